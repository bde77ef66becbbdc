import pytest
import sympy
from sympy import Eq, Function, Rational

import episym
from episym import EpisymError, Model
from episym.models.signs import is_nonnegative, is_positive
from episym.models.writing import model_text

t, a, b, mu = sympy.symbols("t a b mu", positive=True)
I, M = Function("I"), Function("M")
BIRTHS = a * sympy.exp(-b * t) * I(t)


def test_equations_mappings_and_text_declare_the_same_model():
    text = episym.parse("I' = a*exp(-b*t)*I - mu*I\na > 0\nb > 0\nmu > 0\nI(0) = 10")
    rate = BIRTHS - mu * I(t)
    assert Model([Eq(I(t).diff(t), rate), Eq(I(0), 10)]) == text
    assert Model([rate - I(t).diff(t)], defaults={"I(0)": 10}) == text
    assert Model({I(t): rate}, initial={I: 10.0}) == text
    domains = ["a > 0", "b > 0", "mu > 0"]
    assert Model({"I": "a*e^(-b*t)*I - mu*I"}, initial={"I": 10}, domains=domains) == text


def test_keywords_say_all_that_a_file_can():
    model = Model(
        flows=["-> I + M : lambda*I", ("I", "R", "mu*I")],
        definitions={"lambda(t)": "a*exp(-b*t)", "R(0)": 0},
        defaults={"a": 1.1008, "b": 0.0617, "mu": "0.0287"},
        initial={"I": 0.015, "M": "I(0)"},
    )
    assert model == episym.load("birth_death")


def test_a_derivative_may_be_given_through_those_of_other_states():
    R = Function("R")
    balance = Eq(I(t).diff(t), M(t).diff(t) - R(t).diff(t))
    model = Model([balance, Eq(M(t).diff(t), BIRTHS), Eq(R(t).diff(t), mu * I(t))])
    written_out = Model({I(t): BIRTHS - mu * I(t), M(t): BIRTHS, R(t): mu * I(t)})
    assert model == written_out
    assert model.states == ("I", "M", "R")
    assert Model([Eq(I(t).diff(t), -I(t)), (I(t) + 2 * M(t)).diff(t)]) == episym.parse(
        "I' = -I\nM' = I/2"
    )


def test_an_equation_between_matrices_declares_its_rows():
    x = sympy.Matrix([I(t), M(t)])
    system = Eq(x.diff(t), sympy.Matrix([[-1, 0], [1, -2]]) * x)
    assert Model(system) == episym.parse("I' = -I\nM' = I - 2*M")


def test_a_start_needs_no_initial_value():
    assert Model({"x": "-x"}, start=0.5).inputs == ("x(0.5)",)


def test_a_step_declares_discrete_time():
    assert Model([Eq(I(t + 1), I(t) / 2)]) == episym.parse("I(t+1) = 0.5*I")


def test_results_come_back_in_the_users_own_symbols():
    s, k = sympy.symbols("s k")
    u = Function("u")
    solution = episym.solve(Model([Eq(I(s).diff(s), -k * I(s)), Eq(M(s).diff(s), u(s))]))
    assert solution["I"] == solution.model.symbols["I(0)"] * sympy.exp(-k * s)
    assert solution[M(s)].diff(s) == u(s)


@pytest.mark.parametrize(
    ("equation", "message"),
    [
        (Eq(I(t).diff(t, 2), -I(t)), "first derivative"),
        (Eq(I(t).diff(t), I(t - 1)), "Delays"),
        (Eq(I(t).diff(t), sympy.I), "imaginary unit"),
        (Eq(I(t).diff(t), sympy.DiracDelta(t - 1)), "DiracDelta"),
        (Eq(I(t).diff(t) ** 2, 1), "not linear"),
        (Eq(I(t).diff(t), M(t).diff(t)), "exactly one derivative"),
        (3, "not an equation"),
    ],
)
def test_what_is_no_first_order_system_is_refused(equation, message):
    with pytest.raises(EpisymError, match=message):
        Model([equation])


def test_a_special_case_is_exact_and_leaves_the_original_alone():
    model = episym.load("birth_death")
    special = model.subs({"b": 0, "I(0)": 0.1})
    assert special.rates["M"] == special.expression("a*I")
    assert special.initial == {"I": Rational(1, 10), "M": Rational(1, 10), "R": 0}
    assert special.inputs == ("a", "mu")
    assert model == episym.load("birth_death")


def test_values_are_put_in_at_once():
    swapped = episym.parse("x' = p - 2*q").subs({"p": "q", "q": "p"})
    assert swapped == episym.parse("x' = q - 2*p")


def test_a_definition_and_an_arbitrary_function_can_change_places():
    general = episym.load("birth_death").subs({"lambda": "lambda(t)"})
    assert list(general.functions) == ["lambda"]
    again = general.subs({"lambda(t)": "a*exp(-b*t)"})
    assert again.rates == episym.load("birth_death").rates


def test_a_positive_symbol_may_take_its_limit_zero():
    assert Model({I(t): BIRTHS}).subs({b: 0}) == episym.parse("I' = a*I\na > 0")


def test_a_branch_that_is_not_taken_may_be_undefined():
    assert episym.parse("x' = if(k > 0, 1/k, 7)").subs(k=0).rates["x"] == 7


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"alpha": 1.5}, "outside its domain"),
        ({"T_E": 0}, "T_E > 0"),
        ({"RE": 1}, "Did you mean R_E"),
        ({"E(0)": 1}, r"Did you mean E\(1\)"),
        ({"E": 1}, r"initial value is E\(1\)"),
        ({"N": float("nan")}, "not a finite number"),
        ({"N": [1, 2]}, "not a formula"),
    ],
)
def test_a_bad_special_case_is_refused(values, message):
    with pytest.raises(EpisymError, match=message):
        episym.load("seird").subs(values)


def test_a_value_that_leaves_a_rate_undefined_is_named():
    with pytest.raises(EpisymError, match="with T = 0"):
        episym.parse("x' = -x/T").subs(T=0)


def test_any_symbol_name_survives_a_model_file():
    odd = sympy.symbols(r"\beta R_{0} a#b x**2 e and")
    model = Model({I(t): sum(odd) ** 2 * sympy.Heaviside(t - 2) + sympy.pi * sympy.E})
    assert episym.parse(model_text(model)) == model


def test_signs_follow_from_the_domains():
    model = episym.parse("x' = p + q + r\n0 <= p <= 1\nq > 2\nr real")
    shown = [
        (is_positive(value, model), is_nonnegative(value, model))
        for value in map(model.expression, ["1 - p", "(q - 1 - p)/q", "p - q + 2", "r", "r^2"])
    ]
    assert shown == [(False, True), (True, True), (False, False), (False, False), (False, True)]


def test_a_product_that_is_pasted_from_a_paper_is_recognised():
    with pytest.raises(EpisymError, match=r"Did you mean c\*t"):
        episym.parse("V' = -c*V + T").expression("exp(-ct)")
