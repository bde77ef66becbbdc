"""Values, times and options: what works, and what is refused by name."""

import pickle

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose, assert_array_equal

import episym
from episym import EpisymError, Table

DECAY = "x' = -x/T; half := x/2; T = 2; x(0) = 3"


def test_seird_gives_li_s_numbers(evaluator, backend):
    found = evaluator("seird", backend)([21, 31, 61])
    assert_allclose(found["C"], [296654.63, 880294.60, 23_333_433], rtol=3e-8)


@pytest.mark.parametrize("t", [1.5, [], [3, 0, 3, 1], [[2, 1], [0, 4]], range(3), np.empty((0, 2))])
@pytest.mark.parametrize("sets", [(), (0,), (2, 1)])
def test_results_have_the_shape_of_the_values_then_of_the_times(evaluator, backend, t, sets):
    times, starts = np.array(t, float), np.arange(3.0).reshape(3, *[1] * len(sets))
    found = evaluator(DECAY, backend)(t, {"x(0)": starts}, T=np.full(sets, 4.0))
    expected = np.multiply.outer(starts * np.ones(sets), np.exp(-times / 4))
    assert found["half"].shape == expected.shape
    assert_allclose(found["half"], expected / 2, rtol=1e-13)


def test_times_that_change_in_place_are_read_again(evaluator):
    f, t = evaluator(DECAY), np.array([0.0, 2.0])
    f(t)
    t *= 2
    assert_allclose(f(t)["x"], [3, 3 * np.exp(-2)])


def test_symbols_work_where_names_do():
    t, k = sympy.symbols("t k", positive=True)
    x = sympy.Function("x")
    solution = episym.solve(episym.Model([sympy.Eq(x(t).diff(t), -k * x(t))]))
    found = episym.compile(solution, [x(t)], "numpy")(1, {k: sympy.Rational(1, 2), x(0): 2})
    assert_allclose([found[x(t)], found[x], found["x"]], 2 * np.exp(-0.5))


def test_a_keyword_is_always_a_name_in_the_model(evaluator):
    f = evaluator("x' = values + self + ϕ; x(0) = 0")
    assert_allclose(f(1, values=1, self=2, ϕ=4)["x"], 7)


def test_only_the_values_that_the_outputs_need_are_required():
    solution = episym.solve(episym.parse("A -> B : a*A\nB -> : b*B\nA(0) = 1"))
    assert_allclose(episym.compile(solution, "A", "numpy")(1, a=2)["A"], np.exp(-2))
    with pytest.raises(EpisymError, match=r"no value for b, B\(0\)"):
        episym.compile(solution, backend="numpy")(1, a=2)


def test_a_model_needs_neither_parameters_nor_states(evaluator):
    assert_allclose(evaluator("x' = 1; x(0) := 0")([1, 2])["x"], [1, 2])
    found = evaluator("y := a*t; c := 2*a; a = 3")([1, 2], a=[1, 2])
    assert_allclose([found["y"], found["c"]], [[[1, 2], [2, 4]], [[2, 2], [4, 4]]])


@pytest.mark.parametrize(
    ("t", "values", "message"),
    [
        (1, {"R_e": 1}, "R_e is not a parameter.*\nDid you mean R_E"),
        (1, {"E": 1}, r"E takes no value\n.*E\(1\)"),
        (1, {"S(1)": 1}, "fixes it"),
        (1, {"alpha": [0.5, 1.5]}, r"alpha\[1\] = 1.5 is outside its domain, 0 <= alpha <= 1"),
        (1, {"T_E": 0}, "T_E = 0 is outside its domain"),
        (1, {"R_E": float("nan")}, "R_E = NaN"),
        (1, {"R_E": float("inf")}, "R_E = inf"),
        (1, {"R_E": 10**400}, "R_E must be real numbers"),
        (1, {"R_E": "1.2"}, "R_E must be real numbers"),
        (1, {"R_E": 1j}, "R_E must be real numbers"),
        (1, {"R_E": None}, "R_E must be real numbers"),
        (1, {"R_E": [[1, 2], [3]]}, "R_E must be real numbers"),
        (1, {"R_E": np.sin}, "R_E is a constant"),
        (1, {"R_E": [1, 2], "R_I": [1, 2, 3]}, r"R_E has shape \(2,\), R_I has shape \(3,\)"),
        (1, [1.2], "values must map names to numbers"),
        ([1, np.nan], {}, r"t\[1\] = NaN"),
        ("1:5", {}, "t must be real numbers"),
    ],
)
def test_bad_arguments_are_refused_by_name(evaluator, t, values, message):
    with pytest.raises(EpisymError, match=message):
        evaluator("seird")(t, values)


def test_a_value_that_leaves_a_rate_undefined_is_refused_by_name(evaluator):
    with pytest.raises(EpisymError, match="T = 0 leaves the rate of x undefined"):
        evaluator(DECAY)(1, T=[1, 0])
    guarded = evaluator("x' = if(T > 0, -x/T, 0); x(0) = 1")
    assert_allclose(guarded(1, T=[0, 1])["x"], [1, np.exp(-1)])


@pytest.mark.parametrize(
    ("beta", "message"),
    [
        (lambda t: np.nan, r"beta\(0\) = NaN"),
        (lambda t: [1, 2], "beta returns an array"),
        (lambda: 1, "beta fails at t = 0"),
    ],
)
def test_a_function_that_gives_no_number_is_refused_by_name(evaluator, beta, message):
    with pytest.raises(EpisymError, match=message):
        evaluator("I' = (beta(t) - g)*I; g = 0.1; I(0) = 2")(1, beta=beta)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0, 1], [1]), "same length"),
        (([0, 0], [1, 2]), "twice"),
        (([0, 1], [1, np.nan]), r"values\[1\] = NaN"),
        (([0], [1], "cubic"), "not an interpolation"),
    ],
)
def test_a_bad_table_is_refused(arguments, message):
    with pytest.raises(EpisymError, match=message):
        Table(*arguments)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"outputs": ["c"]}, "Did you mean C"),
        ({"backend": "nmpy"}, "Did you mean numpy"),
        ({"tolerance": 0}, "tolerance"),
        ({"threads": 0}, "threads"),
    ],
)
def test_bad_options_are_refused(evaluator, options, message):
    with pytest.raises(EpisymError, match=message):
        episym.compile(evaluator("seird").solution, **options)


def test_an_evaluator_and_its_results_pickle(evaluator, backend):
    f = evaluator("seird", backend)
    result = pickle.loads(pickle.dumps(f([2, 3])))
    assert_array_equal(pickle.loads(pickle.dumps(f))([2, 3])["C"], result["C"])


def test_threads_change_no_digit(evaluator, backend):
    t, values = np.linspace(1, 60, 100), {"R_E": np.linspace(0, 3, 2000)}
    alone, together = (evaluator("seird", backend, threads=n)(t, values)["D"] for n in (1, 3))
    assert_array_equal(alone, together)
    assert_allclose(alone[1500], evaluator("seird")(t, R_E=values["R_E"][1500])["D"], rtol=1e-12)
