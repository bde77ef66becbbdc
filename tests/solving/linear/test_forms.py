"""Each form is held against solve_ivp by the fixture `solved`."""

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import episym
from episym.solving.roots import Root

SHAPES = {
    "branches that join": "A -> B : a*A; A -> C : b*A; B -> D : c*B; C -> D : d*C",
    "a cycle": "A -> B : a*A; B -> C : b*B; C -> A : c*C",
    "a cycle of six": ";".join(f"X{k} -> X{(k + 1) % 6} : k{k}*X{k}" for k in range(6)),
    "a defective pair": "x' = -2*k*x + k*y; y' = -k*x",
    "a repeated complex pair": "a' = b; b' = c; c' = d; d' = -w^4*a - 2*w^2*c",
    "two equal blocks": "a' = b - k*a; b' = a - m*b; c' = d - k*c + a; d' = c - m*d",
    "polynomial input": "x' = a*t^3 + b - k*x; y' = x + t*y(0)",
    "products of sines": "x' = sin(w*t + p)*cos(u*t)*exp(-a*t) + sinh(a*t) - k*x",
    "a late start": "x' = A*sin(w*t) + t*exp(-a*(t - 7)) - k*x + y; y' = x - m*y; x(7) = 1",
    "a negative start": "x' = y + t; y' = a*x - y; x(-2) = 1; C := x + 2*y",
    "the square of a state": "x' = y - k*x; y' = x - m*y; z' = x*y + x^2 - z",
    "a power of a number": "x' = 2^t - k*x",
    "a rate that is a state": "N' = 0; x' = -b*x/N + y; y' = x - y",
    "a rate chosen by a parameter": "x' = if(p > 2, -a*x, -b*x + y); y' = x - y",
    "an input beyond the exponentials": "x' = b*y - a*x + exp(-t^2); y' = a*x - b*y",
    "a common time factor": "A -> B : a*t*A; B -> A : b*t*B; B -> C : t*B; -> A : t",
}


@pytest.mark.parametrize("text", SHAPES.values(), ids=SHAPES)
def test_a_linear_system_is_closed(solved, text):
    assert solved(text, elapsed=(0, 2)).closed


def symbols(solution, names):
    return [solution.model.symbols[name] for name in names.split()]


def test_equal_rates_give_the_erlang_density(solved):
    solution = solved("A -> B : k*A; B -> C : k*B; C -> : k*C; A(0) := 1; B(0) := 0; C(0) := 0")
    k, t = symbols(solution, "k t")
    assert solution["C"] == (k * t) ** 2 * sympy.exp(-k * t) / 2
    assert solution.conditions == ()


def test_equal_rates_are_found_however_they_are_written(solved):
    solution = solved("x' = -k*(1 - p)*x - k*p*x; y' = x - (k^2 - k)/(k - 1)*y")
    assert solution.conditions == ()


def test_rates_that_differ_far_behind_the_point_are_not_equal():
    solution = episym.solve(episym.parse("x' = -k*x\ny' = x - (k + 1e-300)*y"))
    assert len(solution["y"].atoms(sympy.exp)) == 2


@pytest.mark.parametrize(("rate", "other"), ["ab", "ba"])
def test_a_maximum_is_not_taken_for_either_of_its_arguments(solved, rate, other):
    assert solved(f"x' = -max(a, b)*x; y' = x - {rate}*y", **{rate: 1, other: 2}).conditions


def test_resonance_gives_a_growing_sine(solved):
    solution = solved("x' = v; v' = F*cos(w*t) - w^2*x; x(0) := 0; v(0) := 0")
    force, w, t = symbols(solution, "F w t")
    assert solution["x"] == force * t * sympy.sin(w * t) / (2 * w)


def test_a_pair_known_to_be_complex_has_sine_and_cosine(solved):
    form = solved("A -> B : k*A; B -> C : k*B; C -> A : k*C")["A"]
    assert form.has(sympy.sin) and form.has(sympy.cos) and not form.has(sympy.I)


@pytest.mark.parametrize("damping", [0.1, 3])
def test_one_formula_serves_real_and_complex_eigenvalues(solved, damping):
    assert solved("x' = v; v' = 1 - k*x - d*v; z' = x - z", d=damping).closed


@pytest.mark.parametrize("c", [0.01, 5])
def test_an_irreducible_cubic_gives_named_roots(solved, c):
    assert solved("x' = -a*x + c*z; y' = x - 2*y; z' = y - 4*z", c=c)["x"].has(Root)


def test_many_patches_that_are_alike_have_two_rates(solved):
    everyone = " + ".join(f"X{k}" for k in range(7))
    solution = solved(";".join(f"X{k}' = b*({everyone}) - g*X{k}" for k in range(7)), (1,))
    assert len(solution["X0"].atoms(sympy.exp)) == 2


def test_a_conserved_sum_is_its_initial_value(solved):
    solution = solved("A -> B : a*A; B -> C : b*B; C -> A : c*C; N := A + B + C")
    assert solution["N"] == sum(symbols(solution, "A(0) B(0) C(0)"))


def test_an_arbitrary_input_to_a_block_leaves_an_integral(value):
    text = "x' = y - 2*x + u(t)\ny' = x - 2*y\nx(0) := 0\ny(0) := 0"
    solution = episym.solve(episym.parse(text))
    assert set(solution.kinds.values()) == {"quadrature"}
    constant = solution["y"].replace(lambda e: e.func.__name__ == "u", lambda _: sympy.S.One)
    expected = 1 / 3 - sympy.exp(-1.0) / 2 + sympy.exp(-3.0) / 6
    assert value(constant, {"t": 1}) == pytest.approx(float(expected))


DEGENERATE = [
    ("x' = -a*x; y' = a*x - b*y; z' = b*y + x", [{"a": 1, "b": 1}, {"a": 0}]),
    ("x' = A*sin(w*t) - k*x", [{"w": 0, "k": 0}]),
    ("x' = v; v' = -k*x - d*v + 1", [{"k": 1, "d": 2}, {"k": 0}]),
    ("x' = y; y' = z; z' = 3*y - a*x", [{"a": 2}]),
    ("x(t+1) = r*x; y(t+1) = x + r*y; z(t+1) = z + y", [{"r": 0}, {"r": 1}]),
]


@pytest.mark.parametrize(("text", "points"), DEGENERATE)
def test_a_condition_fails_at_a_degenerate_point_whose_own_model_is_solved(solved, text, points):
    general = solved(text)
    for point in points:
        values = {
            s: point.get(name, sympy.Rational(7, 9)) for name, s in general.model.symbols.items()
        }
        assert sympy.false in [condition.subs(values) for condition in general.conditions]
        assert solved(";".join([text, *(f"{name} := {x}" for name, x in point.items())])).closed


entries = st.sampled_from(["0", "0", "0", "1", "-1", "2", "a", "-a", "-b"])
inputs = st.sampled_from(["0", "0", "1", "t", "exp(-a*t)", "cos(t)", "t*exp(t)", "sin(a*t)"])


@settings(max_examples=settings.default.max_examples // 3)
@given(
    st.lists(st.tuples(entries, entries, entries, inputs), min_size=3, max_size=3), st.booleans()
)
def test_any_small_matrix_with_any_input_is_closed(solved, rows, discrete):
    lines = [
        f"{state}{'(t+1)' if discrete else chr(39)} = ({a})*x + ({b})*y + ({c})*z + {given}"
        for state, (a, b, c, given) in zip("xyz", rows, strict=True)
    ]
    assert solved(";".join(lines), elapsed=(0, 2)).closed


def test_an_oral_dose_gives_batemans_function_with_one_amplitude(solved):
    solution = solved("G -> C : a*G; C -> : k*C; C(0) := 0")
    a, k, t, dose = (solution.model.symbols[name] for name in ("a", "k", "t", "G(0)"))
    assert solution["C"] == dose * a / (k - a) * (sympy.exp(-a * t) - sympy.exp(-k * t))


@pytest.mark.parametrize(("rate", "count"), [("g", 1), ("s", 0)])
def test_a_rate_that_cancels_is_not_assumed_to_differ_from_zero(solved, rate, count):
    solution = solved(f"E -> I : s*E; I -> R : {rate}*I; I(0) := 0")
    assert len(solution.conditions) == count
