"""The exported module stands alone, keeps the careful routes, and holds a user's text as text."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import episym

CALL = """
import json, sys
sys.modules["sympy"] = sys.modules["episym"] = sys.modules["numba"] = None
from model import evaluate
found = evaluate([1e-9, 2], {"I(0)": 1}, a=0.5, b=0, mu=[0.5, 0])
print(json.dumps({name: found[name].tolist() for name in found}))
"""


def loaded(f):
    names = {"__name__": "model"}
    exec(f.source, names)
    return names


def test_the_exported_module_is_accurate_without_sympy_and_episym(evaluator, tmp_path):
    evaluator("birth_death").export(tmp_path / "model.py")
    found = json.loads(subprocess.check_output([sys.executable, "-c", CALL], cwd=tmp_path))
    assert_allclose(found["R"], [[5e-10, 1], [0, 0]], rtol=1e-12)
    assert_allclose(found["M"][1], np.exp([5e-10, 1]), rtol=1e-12)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("seird", {"R_E": [0.5, 1.0], "T_E": 1e-2}),
        ("sir", {}),
        ("x' = sin(t) - k*x; k = 1e9; x(0) = 0", {}),
        ("I' = (beta(t) - g)*I; g = 0.1; I(0) = 2", {"beta": episym.Table([0, 2], [1, 0])}),
        ("x(t+1) = a*x + 1; a = 1; x(0) = 0", {}),
        ("x' = t^n - k*x; n = 0.5; k = 1; x(0) = 0", {}),
        ("x' = 1/(t^2 - 2*a*t + a^2); a = 4; x(0) = 0", {}),
    ],
)
def test_the_source_gives_what_the_evaluator_gives(evaluator, text, values):
    f = evaluator(text)
    found, expected = loaded(f)["evaluate"]([3, 1], values), f([3, 1], values)
    assert list(found) == list(expected)
    assert_allclose(list(found.values()), list(expected.values()), rtol=1e-14)


def test_the_exported_module_refuses_bad_values_by_name(evaluator):
    with pytest.raises(ValueError, match="alpha = 2 is outside"):
        loaded(evaluator("seird"))["evaluate"](1, alpha=2)


def test_the_source_is_the_same_in_every_process(evaluator):
    script = "import episym; print(episym.compile(episym.solve(episym.load('birth_death'))).source)"
    env = os.environ | {"PYTHONHASHSEED": "7", "PYTHONUTF8": "1"}
    other = subprocess.check_output([sys.executable, "-c", script], env=env, encoding="utf-8")
    assert other == evaluator("birth_death").source + "\n"


def test_a_user_s_names_and_title_cannot_break_the_code():
    text = '# """ \\\nnp -> p : lambda*exp*np\nimport := p + γ₁\nlambda = 1\nexp = 2\nγ₁ = 3'
    f = episym.compile(episym.solve(episym.parse(text)))
    names = loaded(f)
    assert names["TITLE"] == f.model.title
    assert_allclose(names["evaluate"](1, {"np(0)": 1, "p(0)": 0})["import"], 4 - np.exp(-2))


def test_an_unknown_suffix_is_refused(evaluator, tmp_path):
    with pytest.raises(episym.EpisymError, match=r"\.py, \.c and \.R"):
        evaluator("sir").export(tmp_path / "model.f90")
