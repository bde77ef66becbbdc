import pickle

import mpmath
import pytest
import sympy

import episym
from episym.solving.where import Where

STAGES = 16


@pytest.fixture(scope="module")
def chain():
    """The last stage of a chain with the rates 1, 2, 3, ... has a binomial closed form."""
    flows = [f"X{k} -> X{k + 1} : k{k}*X{k}" for k in range(1, STAGES + 1)]
    empty = [f"X{k}(0) := 0" for k in range(2, STAGES + 2)]
    model = episym.parse("\n".join([*flows, *empty, "X1(0) := 1"]))
    rates = {model.symbols[f"k{k}"]: k for k in range(1, STAGES + 1)}
    return episym.solve(model)[f"X{STAGES}"], rates, model.t


def yule(t):
    """The chance that a Yule process has `STAGES` members."""
    return sympy.exp(-t) * (1 - sympy.exp(-t)) ** (STAGES - 1)


def test_a_long_chain_keeps_its_quantities_inside(chain):
    form, rates, t = chain
    assert isinstance(form, Where)
    assert form.free_symbols == {*rates, t}
    assert sympy.count_ops(form) < 6 * STAGES**2


def test_it_has_all_its_digits_where_the_terms_cancel(chain):
    form, rates, t = chain
    early = sympy.Rational(1, 1000)
    assert abs(form.subs({**rates, t: early}).evalf(30) / yule(early).evalf(40) - 1) < 1e-29
    floats = {k: float(x) for k, x in rates.items()} | {t: 0.001}
    assert float(form.evalf(subs=floats)) == pytest.approx(float(yule(early)), rel=1e-12, abs=0)
    assert float((2 * form).subs(floats)) == pytest.approx(float(2 * yule(early)), rel=1e-12, abs=0)


def test_it_is_zero_where_all_terms_cancel(chain):
    form, rates, t = chain
    assert form.subs({**rates, t: 0}).evalf() == 0


def test_it_has_a_derivative(chain):
    form, rates, t = chain
    slope = form.diff(t).subs({**rates, t: 2})
    assert float(slope) == pytest.approx(float(yule(t).diff(t).subs(t, 2)), rel=1e-14)
    # Scaling all rates alike is scaling time.
    scale = sympy.Symbol("scale", positive=True)
    scaled = form.subs({k: scale * x for k, x in rates.items()}).diff(scale)
    assert float(scaled.subs({scale: 1, t: 2})) == pytest.approx(2 * float(slope), rel=1e-14)


def test_it_prints_pickles_and_lambdifies(chain):
    form, rates, t = chain
    assert r"\text{where}" in sympy.latex(form)
    assert pickle.loads(pickle.dumps(form)) == form
    with mpmath.workdps(50):
        found = sympy.lambdify([t, *rates], form, "mpmath")(*map(mpmath.mpf, [2, *rates.values()]))
    assert float(found) == pytest.approx(float(yule(2)), rel=1e-14)
