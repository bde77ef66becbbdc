import pickle

import mpmath
import numpy as np
import pytest
import sympy

from episym.solving.roots import Root

a = sympy.Symbol("a", positive=True)


def cube_root(k):
    return Root(k, 1, 0, 0, -a)


def test_roots_are_ordered_by_real_and_then_imaginary_part():
    turn = (-1 + sympy.sqrt(3) * sympy.I) / 2
    for k, unit in enumerate([1, turn, turn.conjugate()], 1):
        error = cube_root(k).subs(a, 2).evalf(200) - (sympy.cbrt(2) * unit).evalf(200)
        assert abs(error) < 1e-198


def test_roots_with_one_real_part_are_ordered_by_imaginary_part():
    # (z + √2)((z + √2)² + 1)
    z = sympy.Symbol("z")
    coefficients = sympy.Poly((z + sympy.sqrt(2)) ** 3 + z + sympy.sqrt(2), z).all_coeffs()
    heights = [complex(Root(k, *coefficients)).imag for k in (1, 2, 3)]
    assert heights == pytest.approx([1, 0, -1])


def test_a_multiple_root_is_counted_each_time_and_compares_equal():
    roots = [Root(k, 1, 0, -3, a).subs(a, 2) for k in (1, 2, 3)]  # (z − 1)²(z + 2)
    assert roots == [1, 1, -2]


def test_relations_between_complex_roots_are_decided():
    second, third = (cube_root(k).subs(a, 2) for k in (2, 3))
    assert sympy.Ne(second, third) == sympy.true
    assert sympy.Eq(sympy.im(second), 0) == sympy.false
    assert sympy.im(cube_root(1).subs(a, 2.0)) == 0


def test_a_triple_root_of_inexact_coefficients_keeps_its_digits():
    r = sympy.sqrt(2)
    assert abs(Root(2, 1, -3 * r, 6, -2 * r).evalf(30) - r.evalf(30)) < 1e-28
    assert Root(3, 1, -1.5, 0.75, -0.125).evalf() == 0.5


def test_a_tiny_root_is_accurate_relative_to_itself():
    tiny = sympy.Rational(1, 10**60)
    assert float(Root(1, 1, 3, 2, tiny) / tiny) == pytest.approx(-0.5, rel=1e-15)


def test_the_derivative_is_that_of_the_cube_root():
    assert float(cube_root(1).diff(a).subs(a, 5)) == pytest.approx(5 ** (-2 / 3) / 3)


def test_lambdify_takes_arrays_and_mpmath_numbers():
    assert sympy.lambdify(a, cube_root(1))(np.array([8.0, 27.0])) == pytest.approx([2, 3])
    with mpmath.workdps(50):
        value = sympy.lambdify(a, cube_root(1), "mpmath")(mpmath.mpf(2))
        assert abs(value - mpmath.cbrt(2)) < 1e-48


def test_a_root_prints_and_pickles():
    assert sympy.latex(cube_root(2) ** 2) == r"\operatorname{root}_{2}\left(z^{3} - a\right)^{2}"
    assert pickle.loads(pickle.dumps(cube_root(2))) == cube_root(2)
