import sympy
from hypothesis import given
from hypothesis import strategies as st

from episym.analysis.algebra.factors import factors
from episym.analysis.algebra.forms import shortest, tidy

SYMBOLS = sympy.symbols("a b c", positive=True)
TERMS = st.builds(
    lambda k, xs: k * sympy.Mul(*xs),
    st.sampled_from([-2, -1, 1, 3]),
    st.lists(st.sampled_from(SYMBOLS), max_size=2),
)
POLYNOMIALS = st.lists(TERMS, min_size=1, max_size=3).map(sum).filter(lambda p: p != 0)


@given(POLYNOMIALS, POLYNOMIALS, POLYNOMIALS)
def test_the_factors_are_those_of_sympy(p, q, r):
    product = sympy.expand(p * q * r)
    number, powers = factors(product)
    assert sympy.expand(number * sympy.Mul(*(f**n for f, n in powers.items()))) == product
    assert sorted(powers.values()) == sorted(n for _, n in sympy.factor_list(product)[1])


@given(POLYNOMIALS, POLYNOMIALS, POLYNOMIALS)
def test_a_shorter_form_has_the_same_value(p, q, r):
    total = p / q - r / p + q
    assert sympy.cancel(tidy(total) - total) == sympy.cancel(shortest(total) - total) == 0
