import pytest
import sympy
from sympy import Eq, Function, Integral, Matrix, Piecewise, Rational, Symbol, exp, sqrt, symbols

from episym.notation import Notation
from episym.solving.roots import Root
from episym.steps import Equation

t, S, I, N, beta, gamma, alpha, a, b = symbols("t S I N beta gamma alpha a b")
c1, c2, l1, l2 = symbols("c_1 c_2 lambda_1 lambda_2")
notation = Notation(("S", "I"), ("beta", "N", "gamma", "alpha", "a", "b"))


@pytest.mark.parametrize(
    ("name", "text", "latex"),
    [
        ("R_E", "R_E", "R_{E}"),
        ("beta_1", "β₁", r"\beta_{1}"),
        ("k12", "k₁₂", "k_{12}"),
        ("κ₁₂", "κ₁₂", r"\kappa_{12}"),
        ("lambda", "λ", r"\lambda"),
        ("Lambda", "Λ", r"\Lambda"),
        ("Beta", "Beta", r"\mathrm{Beta}"),
        ("dose_rate", "dose_rate", r"\mathrm{dose\_rate}"),
        ("k_out", "k_out", r"k_{\mathrm{out}}"),
        ("betaH", "β_H", r"\beta_{H}"),
        ("I(0)", "I(0)", "I(0)"),
        ("x1(-2.5)", "x₁(-2.5)", "x_{1}(-2.5)"),
        ("beta_prime", "β'", r"\beta^{\prime}"),
        ("c_1_tilde", "c̃₁", r"\tilde{c}_{1}"),
        (r"\beta_{out}", "β_out", r"\beta_{\mathrm{out}}"),
        ("e_rho1", "e_ρ_1", r"e_{\rho,1}"),
        ("_x", "_x", r"\mathrm{\_x}"),
        ("Инф", "Инф", r"\textsf{Inf}"),
    ],
)
def test_a_name_is_written_as_by_hand(name, text, latex):
    assert (notation.text(Symbol(name)), notation.latex(Symbol(name))) == (text, latex)


@pytest.mark.parametrize(
    ("expression", "text"),
    [
        (I * S * beta / N - gamma * I, "β·S·I/N - γ·I"),
        (-1 + t, "t - 1"),
        (I * (-alpha + 1), "(1 - α)·I"),
        (exp(l2 * t) * c2 + exp(t * l1) * c1, "c₁·e^(λ₁·t) + c₂·e^(λ₂·t)"),
        (exp(-a * t) * t**2 * b, "b·t²·e^(-a·t)"),
        (b - a * l1 + l1**2, "λ₁² - a·λ₁ + b"),
        (a**2 + l1**2, "λ₁² + a²"),
        (t**2 + 2 * t + 5, "5 + 2·t + t²"),
        ((a - sqrt(b)) / 2, "(a - √b)/2"),
        (-((a - b) / N), "(b - a)/N"),
        (sqrt(Symbol("I(0)")), "√(I(0))"),
        (2.5 * sympy.I - 0.5, "-0.5 + 2.5·i"),
        (1 / (-a - b), "-1/(a + b)"),
        (Rational("0.157") * I, "0.157·I"),
        (10**300 * I, "1e300·I"),
        (Rational(10**40 + 1, 10**40), f"{10**40 + 1}/{10**40}"),
        (I / 7, "I/7"),
        (3 * 2**t, "3·2^t"),
        (sympy.Gt(a, t), "t < a"),
        (Equation(Function("I")(t).diff(t), Equation(a, 0.25, "≈")), "dI/dt = a ≈ 0.25"),
        (Root(2, 1, 0, -a, b), "root₂(z³ - a·z + b)"),
        (Integral(a * Function("f")(b), (b, 0, t)), "∫[0..t] a·f(b) db"),
        (Piecewise((a, Eq(t, 1)), (0, True)), "{a  if t = 1; 0  otherwise}"),
    ],
)
def test_terms_keep_their_natural_order(expression, text):
    assert notation.text(expression) == text


@pytest.mark.parametrize(
    "names", [("k1", "k_1", "k₁"), ("beta", "β"), ("betaH", "beta_H"), ("a", "а"), ("ε", "ϵ")]
)
def test_different_names_never_look_alike(names):
    own = Notation((), names)
    writers = [own.latex, own.mathml, own.text, lambda x: own.text(x, ascii=True)]
    for write in writers:
        assert len({write(Symbol(name)) for name in names}) == len(names)


def test_a_scratch_symbol_is_told_from_the_parameter_that_it_resembles():
    own = Notation((), ("c1", "s"))
    assert own.latex(Symbol("c1") * Symbol("c_1")) == r"c_{1}\,\tilde{c}_{1}"
    assert own.latex(sympy.Dummy("s")) == r"\tilde{s}"


def test_a_parameter_called_e_is_not_taken_for_the_exponential():
    assert Notation((), ("e",)).text(Symbol("e") * exp(t)) == "e·exp(t)"


def test_roots_are_joined_only_where_their_names_are_not_negative():
    g, m, c = symbols("g m c", positive=True)
    assert notation.text(sqrt(g * m / c) * t) == "√(g·m/c)·t"
    assert notation.text(t / sqrt(g * m)) == "t/√(g·m)"
    assert notation.text(sqrt(a) * sqrt(b)) == "√a·√b"


def test_a_starred_name_does_not_make_a_power_in_ascii():
    assert notation.text(Symbol("S*") * Symbol("I*"), ascii=True) == "S_star*I_star"


def test_an_inverse_that_does_not_commute_keeps_its_sign():
    inverse = 1 / (-sympy.UnevaluatedExpr(a) - b)
    assert notation.text(N * inverse, ascii=True) in ("N*(-a - b)^(-1)", "N*(-b - a)^(-1)")


def test_a_command_is_not_fused_with_the_next_letter():
    assert notation.latex(sympy.Derivative(N, a)) == r"\frac{\partial N}{\partial a}"


def test_a_displayed_matrix_stands_in_rows():
    shown = notation.text(Equation(Symbol("A"), Matrix([[a, 0], [-b, gamma]])), 40)
    assert shown.splitlines() == ["A = ⎡ a    0 ⎤", "    ⎣ -b   γ ⎦"]


def test_a_short_divisor_does_not_stand_alone_on_a_line():
    shown = notation.text(beta * (S + I + N + alpha + a + b + gamma) / N, 24).splitlines()
    assert len(shown) > 1 and shown[-1].endswith(")/N")


def test_cases_within_cases_keep_every_value_and_condition_when_broken():
    inner = Piecewise((alpha * beta * gamma + N * S, t < a), (alpha * N - gamma * I, True))
    shown = notation.text(Piecewise((b * inner, t < b), (0, True)), 30)
    joined = " ".join(shown.translate(dict.fromkeys(map(ord, "⎧⎨⎩"))).split())
    assert "if t < a; N·α - γ·I otherwise} if t < b 0 otherwise" in joined


def test_a_matrix_too_wide_for_the_window_lists_its_entries():
    shown = notation.text(sympy.diag(*[a] * 30), 60)
    assert "(30, 30): a" in shown and "0 elsewhere" in shown
    assert max(map(len, shown.splitlines())) <= 60


def test_a_name_cannot_send_commands_to_the_terminal():
    assert "\x1b" not in notation.text(Symbol("a\x1b[2J"))
