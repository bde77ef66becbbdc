import math
import pickle

import numpy as np
import pytest
import sympy
from scipy.integrate import quad

import episym

# x'' + 2·x' + 5·x = 0 has the eigenvalues -1 ± 2i.
AT = {"c": 2.0, "k": 5.0, "t": 0.7}
EXPECTED = math.exp(-0.7) * math.sin(1.4) / 2


@pytest.fixture(scope="module")
def spring():
    model = episym.parse("x' = v\nv' = -k*x - c*v\nx(0) := 0\nv(0) := 1")
    return episym.solve(model)["x"], {model.symbols[name]: x for name, x in AT.items()}, model


@pytest.mark.parametrize(
    "evaluate",
    [
        lambda x, at: x.subs(at),
        lambda x, at: x.evalf(subs=at),
        lambda x, at: (3 * x).subs(at) / 3,
        lambda x, at: x.subs({name: sympy.Rational(str(v)) for name, v in at.items()}),
        lambda x, at: pickle.loads(pickle.dumps(x)).subs(at),
        lambda x, at: sympy.lambdify([*at], x, "mpmath")(*at.values()),
    ],
    ids=["subs", "evalf", "inside a product", "exact", "pickled", "mpmath"],
)
def test_a_formula_is_a_float_where_its_eigenvalues_are_complex(spring, evaluate):
    assert float(evaluate(*spring[:2])) == pytest.approx(EXPECTED, rel=1e-14)


def test_numpy_gives_real_values_on_both_sides_of_critical_damping(spring):
    x, at, _ = spring
    found = sympy.lambdify([*at], x, "numpy")(np.array([2.0, 6.0]), 5.0, 0.7)
    assert found.dtype == float
    assert found == pytest.approx([EXPECTED, (math.exp(-0.7) - math.exp(-3.5)) / 4], rel=1e-14)


def test_it_prints_differentiates_and_is_checked_as_the_bare_formula(spring):
    x, at, model = spring
    assert (str(x), sympy.latex(x)) == (str(x.args[0]), sympy.latex(x.args[0]))
    speed = math.exp(-0.7) * math.cos(1.4) - EXPECTED
    assert float(x.diff(model.t).subs(at)) == pytest.approx(speed, rel=1e-13)
    assert episym.check(model, {"x": x, "v": x.diff(model.t)}).verdict == "proved"


def test_a_formula_with_real_eigenvalues_is_a_plain_sum():
    assert episym.solve(episym.load("seird"))["I"].is_Add


def test_a_value_past_the_end_of_a_solution_is_not_made_real():
    model = episym.parse("x' = x^3\nx(0) := 1")
    assert not episym.solve(model)["x"].subs(model.t, 1.0).is_real


def test_floats_may_go_into_an_exponent_of_a_complex_constant():
    model = episym.parse("x' = t^p*exp((b - a)*t)\nx(0) := 0")
    at = {model.symbols[name]: x for name, x in {"p": 0.337, "a": 0.3, "b": 0.8, "t": 2.0}.items()}
    expected = quad(lambda t: t**0.337 * math.exp(0.5 * t), 0, 2, epsabs=1e-12)[0]
    assert float(episym.solve(model)["x"].subs(at)) == pytest.approx(expected, rel=1e-10)


def test_limits_and_series_see_through_it(spring):
    x, at, model = spring
    t = model.t
    in_time = x.subs({name: int(value) for name, value in at.items() if name != t})
    assert sympy.expand(in_time.series(t, 0, 3).removeO()) == t - t**2
    assert sympy.limit(in_time / t, t, 0) == 1
    overdamped = x.subs({model.symbols["c"]: 3, model.symbols["k"]: 2})
    assert overdamped == sympy.exp(-t) - sympy.exp(-2 * t)
