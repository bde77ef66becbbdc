"""The exported C and R, compiled and run, against the reference solution of the equations."""

import shutil
import subprocess

import numpy as np
import pytest

import episym
from episym import EpisymError
from episym.evaluation.foreign import foreign_source
from episym.evaluation.foreign.listing import Listing
from episym.verification.numerics.reference import Reference

PAIR = "x' = -a*x - b*y; y' = x + u; a = 3; b = 1; u = 0.5; x(0) = 1; y(0) = 2"
CHAIN = "A -> B : a*A; B -> : b*B; a = 1; b = 2; A(0) = 1; B(0) = 0"
NAMES = (
    "# */ system('touch hacked') ??/ \\\n"
    "double -> I : exp*double; I -> NAN : M_PI*I; NAN -> λ₁ : in*NAN; TRUE := I + λ₁;"
    "exp = 1; M_PI = 2; in = 3; double(0) = 1; I(0) = 0; NAN(0) = 1; λ₁(0) = I_0; I_0 = 2"
)
TIMES = [0, 1, 2, 5]


def solved(text):
    return episym.solve(episym.parse(text.replace(";", "\n")) if "=" in text else episym.load(text))


def run(command, folder):
    if not shutil.which(command[0]):
        pytest.skip(f"needs {command[0]}, which is not installed")
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(params=[".c", ".R"])
def exported(request, tmp_path):
    """Export a solution, and return what the code gives: a row for each time, NaN if refused."""

    def evaluate(solution, times, **values):
        suffix, names = request.param, list(solution)
        listing = Listing(solution, names)
        (tmp_path / f"m{suffix}").write_text(foreign_source(solution, names, suffix))
        settings = [f"{listing.name(name)} = {value!r}" for name, value in values.items()]
        listed = ", ".join(map(str, times))
        if suffix == ".R":
            call = f"evaluate({', '.join([f'c({listed})', *settings])})[-1]"
            refused = f"error = function(e) matrix(NaN, {len(times)}, {len(names)})"
            script = f'source("m.R"); cat(sprintf("%.17g", t(tryCatch({call}, {refused}))))'
            out = run(["Rscript", "--default-packages=stats,utils", "-e", script], tmp_path)
        else:
            prints = "".join(f'printf("%.17g ", out.{listing.name(name)});' for name in names)
            (tmp_path / "main.c").write_text(
                '#include "m.c"\n#include <stdio.h>\nint main(void) {'
                f"struct values in = defaults; {''.join(f'in.{s};' for s in settings)}"
                f"double times[] = {{{listed}}}; struct results out;"
                f"for (int k = 0; k < {len(times)}; k++) {{"
                f"evaluate(times[k], &in, &out); {prints} }}}}\n"
            )
            run(["gcc", "-Wall", "-Wextra", "-pedantic", "-Werror", "main.c", "-lm"], tmp_path)
            out = run([str(tmp_path / "a.out")], tmp_path)
        assert not (tmp_path / "hacked").exists()
        return np.array(out.split(), dtype=float).reshape(len(times), len(names))

    evaluate.suffix = request.param
    return evaluate


def reference(solution, times, **values):
    model = solution.model
    course = Reference(model).course({**model.defaults, **values}, np.array(times, dtype=float))
    return np.array([course.values[name] for name in solution]).T


def test_seird_gives_the_papers_digits(exported):
    solution = solved("seird")
    cases = exported(solution, [21, 31])[:, list(solution).index("C")]
    assert cases == pytest.approx([296654.63, 880294.60], abs=0.005)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        (PAIR, {"a": 0.5}),
        ("x' = if(t < T or t > 4, a, -a)*x + 1/3; T = 1.5; a = 1; x(0) = 1", {}),
        ("y' = -k*sqrt(y); k = 1; y(0) = 1", {}),
        ("y' = a + a*t*y - y^2; a = 1; y(0) = 0.5", {}),
        ("x(t+1) = y; y(t+1) = x + y; x(0) = 0; y(0) = 1", {}),
        (NAMES, {"exp": 0.5}),
    ],
    ids=["complex", "switch", "tank", "erf", "discrete", "hostile names"],
)
def test_the_code_solves_the_equations(exported, text, values):
    solution = solved(text)
    expected = reference(solution, TIMES, **values)
    assert exported(solution, TIMES, **values) == pytest.approx(expected, rel=1e-7, abs=1e-9)


@pytest.mark.parametrize(
    ("text", "time", "values"),
    [
        (CHAIN, 1, {"a": 2}),
        (CHAIN, 1, {"a": 2 + 1e-13}),
        (CHAIN, 1, {"a": -1}),
        ("x' = u - k*x; u = 1; k = 1; x(0) = 0", 1, {"k": 1e-20}),
        ("y' = y^2; y(0) = 1", 2, {}),
        ("x(t+1) = 2*x; x(0) = 1", 0.5, {}),
    ],
    ids=["degenerate", "nearly so", "outside the domain", "all digits lost", "blow-up", "mid-step"],
)
def test_where_the_formula_fails_there_is_no_number(exported, text, time, values):
    assert np.isnan(exported(solved(text), [time], **values)).all()


@pytest.mark.parametrize(
    ("text", "lacking"),
    [
        ("birth_death", "gamma"),
        ("x' = z - x; y' = x - y; z' = y - a*z; a = 2; x(0) = 1; y(0) = 0; z(0) = 0", "Root"),
    ],
)
def test_r_has_functions_that_c_is_refused(exported, text, lacking):
    solution = solved(text)
    if exported.suffix == ".R":
        assert exported(solution, TIMES) == pytest.approx(reference(solution, TIMES), rel=1e-7)
    else:
        with pytest.raises(EpisymError, match=f"{lacking}.* C lacks"):
            exported(solution, TIMES)


@pytest.mark.parametrize("suffix", [".c", ".R"])
@pytest.mark.parametrize(
    ("text", "message"),
    [("S' = -S/(K + S)", "LambertW"), ("x' = f(t)*x", "Integral"), ("sir", "S has no formula")],
)
def test_what_a_language_lacks_is_refused_by_name(suffix, text, message):
    solution = solved(text)
    with pytest.raises(EpisymError, match=message):
        foreign_source(solution, list(solution), suffix)


@pytest.mark.parametrize("suffix", [".c", ".R"])
def test_the_header_comment_states_the_conditions(suffix, tmp_path):
    path = tmp_path / f"chain{suffix}"
    episym.compile(solved(CHAIN), backend="numpy").export(path)
    assert "a != b" in path.read_text().split("\n\n")[0]
