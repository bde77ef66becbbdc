import contextlib
import math
import pickle
import warnings

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import episym
from episym import EpisymError, EpisymWarning
from episym.models.loading import built_in_names
from episym.models.writing import model_text

SIR = """# SIR
S -> I : β*S*I/N
I -> R : gamma*I
total := S + I - R
0 <= gamma <= 1
β = 0.3
gamma = 1/7
N = 1e3
I(0) = 10
S(0) := N - I(0)
R(0) := 0
"""


def value(formula, **numbers):
    rate = episym.parse(f"y' = {formula}").rates["y"]
    return float(rate.subs({s: numbers[s.name] for s in rate.free_symbols}))


def test_flows_add_up_to_rates():
    model = episym.parse("2*A -> B : k*A^2\n-> A + B : u\nB -> : d*B")
    assert model.states == ("A", "B")
    assert model.rates["A"] == model.expression("u - 2*k*A^2")
    assert model.rates["B"] == model.expression("k*A^2 + u - d*B")


@pytest.mark.parametrize(
    "left", ["I'", "dI/dt", "dI(t)/dt", "I'(t)", "d(I)/dt", "d/dt I", "d I / dt", "I′"]
)
def test_a_derivative_has_many_spellings(left):
    assert episym.parse(f"{left} = -k*I(t)") == episym.parse("I' = -k*I")


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("-x^2", -9),
        ("2^x^2", 512),
        ("2**-x", 1 / 8),
        ("12/x/2", 2),
        ("1 - x - 1", -3),
        ("x²·2", 18),
        ("e^-x^2", math.exp(-9)),
        ("sin(pi/2*x)", -1),
        ("pi()*exp(1)", math.pi * math.e),
        ("if(1 < x <= 3 and not x == 2 or x > 9, 1, 0)", 1),
        ("piecewise(1, x < 1, 2, x < 4, 3)", 2),
        ("mod(-x, 2) + 10*rem(-x, 2) + 100*quotient(-x, 2)", 1 - 10 - 100),
        ("root(3, -9*x) + log10(1000) + ceil(x/2)", 2),
        ("arccosh(x) + sech(x)", math.acosh(3) + 1 / math.cosh(3)),
        ("24^0.623456789*x", 24**0.623456789 * 3),
    ],
)
def test_formulas_mean_what_they_do_on_paper(formula, expected):
    assert value(formula, x=3) == pytest.approx(expected, rel=1e-14)


def test_numbers_are_exact():
    model = episym.parse("x' = 0.1*k\nk = 1e-3")
    assert model.rates["x"] == model.symbols["k"] / 10
    assert model.defaults["k"] == sympy.Rational(1, 1000)


def test_every_name_is_the_users():
    names = ["I", "E", "N", "lambda", "γ₁", "exp", "if", "pi", "e", "感染", "दर", "__class__"]
    model = episym.parse(f"x' = {' + '.join(names)} + gamma(t)\npi = 20\ne > 0")
    assert sorted(model.parameters) == sorted(names)
    assert list(model.functions) == ["gamma"]


def test_a_domain_is_non_negative_unless_said_or_shown_otherwise():
    model = episym.parse("x' = a + b + c + d + f\nb = -1\nc real\n1 > d > 0\nf <= 2")
    described = [model.domains[name].describe(name) for name in "abcdf"]
    assert described == ["a >= 0", "b real", "c real", "0 < d < 1", "0 <= f <= 2"]


def test_a_definition_has_a_value_at_the_start():
    model = episym.parse("S' = -S/N(2)\nI' = 1\nN := S + I*t\nI(2) := 3")
    assert model.start == 2
    assert model.rates["S"] == model.expression("-S/(S(2) + 6)")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_a_file_opens_as_it_was_saved_and_pasted(tmp_path, encoding):
    text = SIR.replace("->", "→").replace("<=", "≤").replace(" - ", "\u00a0−\t").replace("*", "×")
    path = tmp_path / "sir.epi"
    path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert episym.load(path) == episym.parse(SIR)


def test_a_file_opens_in_windows_1252(tmp_path):
    (path := tmp_path / "m.epi").write_bytes("é’ = –µ·é".encode("cp1252"))
    assert episym.load(path) == episym.parse("é' = -μ*é")


def test_statements_come_in_any_order():
    assert episym.parse("\n".join(reversed(SIR.splitlines()))) == episym.parse(SIR)


def test_an_error_shows_the_place_the_cause_and_the_way_out(tmp_path):
    (path := tmp_path / "sir.epi").write_text("# SIR\nS -> I : beta S*I/N")
    with pytest.raises(EpisymError) as caught:
        episym.load(path)
    assert str(caught.value).splitlines() == [
        f"{path}, line 2: two names stand side by side",
        "    S -> I : beta S*I/N",
        "                  ^",
        "Write beta*S to multiply them.",
    ]
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


DOUBLING = "x' = a40\na0 := x\n" + "\n".join(f"a{i + 1} := sin(a{i}) + a{i}^2" for i in range(40))
BAD = [
    ("N = 1,000,000", "Write 1000000 without a separator"),
    ("N = 1_000", "without spaces or separators"),
    ("x' = 2 if t < 1 else 3", r"Write if\(t < T"),
    ("x' = Heaviside(t - 1)", r"Write if\(t < T"),
    ("x(t) = r*x(t-1)", r"write x\(t\+1\) ="),
    ("0 < k < inf", "Leave out an infinite end"),
    ("x' = 0,3*x", "Write 0.3"),
    ("x' = exp(-0,3*t)", "Write 0.3"),
    ("x' = (x", "never closed"),
    ("x' = x +", "missing"),
    ("x' = 2x", r"Write 2\*x"),
    ("x' = k(1 - x)", r"Write k\*"),
    ("x' = epx(x)", "did you mean exp"),
    ("x' = x(t - 1)", "Delays"),
    ("x'' = -x", "first derivatives"),
    ("x' = e*x", r"exp\(1\)"),
    ("x' = pi*x", r"pi\(\)"),
    ("x' = x < 1", "condition"),
    ("x' = 1\nx' = 2", "line 2: x is declared twice"),
    ("x -> y : 1\nx' = 2", "flows or an equation"),
    ("x' = 1\nx = 2", r"write x\(0\)"),
    ("x' = a\na := b\nb := a + 1", "circle"),
    ("x' = 1\ny' = 1\nx(0) = 1\ny(1) = 1", "two start times"),
    ("x' = 1\ny(t+1) = y", "discrete"),
    ("Inf' = 1\ninf(0) = 1", "Did you mean Inf"),
    ("x' = 1\ny' = 1\nx(0) := 5 - y", r"Write y\(0\)"),
    ("x' = p\n0 <= p <= 1\np = 2", "outside its domain"),
    ("x' = p\n1 < p < 0", "empty"),
    ("x' = k(t)\nk = 1", "function of time"),
    ("S -> I", "no rate"),
    ("t' = 1", "t is the time"),
    ("k = 1", "no flow and no equation"),
    ("x' = 1/0", "no finite real value"),
    ("x' = x/k\nk := 0", "no finite real value"),
    ("x' = sqrt(-1)", "no finite real value"),
    ("x' = __import__('os')", "missing"),
    ("x' = 9^9^9", "1,000 digits"),
    ("x' = 1e999999999", "1,000 digits"),
    ("x' = " + "9" * 5000, "1,000 digits"),
    ("x' = a^999\na := 10^999", "1,000 digits"),
    ("x' = floor(exp(exp(exp(100))))", "1,000 digits"),
    ("x' = exp(1e99*log(2))", "1,000 digits"),
    ("x' = factorial(10^9)", "1,000 digits"),
    ("x' = " + "(" * 101 + "x" + ")" * 101, "100 levels"),
    ("x' = " + "-" * 5000 + "x", "100 levels"),
    ("\n".join(f"x{i}' = 1" for i in range(1001)), "1,000 states"),
    ("x' = 1\n#" + "x" * 10**6, "1 MB"),
    (DOUBLING, "too large"),
]


@pytest.mark.parametrize(("text", "message"), BAD, ids=[text[:24] for text, _ in BAD])
def test_bad_text_is_refused_with_its_cause(text, message):
    with pytest.raises(EpisymError, match=message):
        episym.parse(text)


def test_a_model_at_the_limits_opens():
    assert (
        len(episym.parse("\n".join(f"x{i} -> x{i + 1} : x{i}" for i in range(999))).states) == 1000
    )
    assert value("(1 + " * 100 + "x" + ")" * 100, x=1) == 101


def test_an_unused_default_is_met_with_the_nearest_name():
    with pytest.warns(EpisymWarning, match="line 2: nothing uses gama. Did you mean gamma"):
        episym.parse("I' = -gamma*I\ngama = 0.1")


def test_a_default_such_as_i0_is_taken_for_a_slip_for_the_initial_value():
    with pytest.warns(EpisymWarning, match=r"nothing uses I0. Did you mean I\(0\)"):
        episym.parse("I' = -k*I\nI0 = 10")


@pytest.mark.parametrize("left", ["dx", "dxdt", "dx_dt", "xdot", "ẋ"])
def test_a_derivative_that_is_spelt_as_in_a_program_gets_a_warning(left):
    with pytest.warns(EpisymWarning, match="so x is a constant. For an equation, write x' ="):
        episym.parse(f"{left} = -k*x")


def test_a_byte_that_is_no_text_is_found(tmp_path):
    (path := tmp_path / "m.epi").write_bytes(b"\xef\xbb\xbfx' = -x\n# C\xf4te")
    with pytest.raises(EpisymError, match="line 2: this is not text in UTF-8, at the byte 0xf4"):
        episym.load(path)


def test_a_misspelt_model_is_met_with_the_nearest():
    with pytest.raises(EpisymError, match="Did you mean birth_death"):
        episym.load("birth-death")


@pytest.mark.parametrize("name", built_in_names())
def test_a_built_in_model_survives_writing_and_pickling(name):
    model = episym.load(name)
    written = episym.parse(model_text(model))
    assert written == model == pickle.loads(pickle.dumps(model))
    assert (written.states, written.title) == (model.states, model.title)


WORDS = [*"x y k t e pi 0 1 2.5 1e999 exp if max sqrt log and not real dx dt".split()]
WORDS += [*"+ - * / ^ ( ) , < >= == = := : -> ' # « ² (t) (0)".split(), "\n", " "]
FORMULAS = st.recursive(
    st.sampled_from(["x", "y", "k", "t", "0", "1", "-2", "0.5", "1e300", "x(0)", "u(t)"]),
    lambda inner: st.builds(
        str.format,
        st.sampled_from(
            ["({}+{})", "({}-{})", "({}*{})", "({}/{})", "({})^({})", "max({},{})", "mod({},{})"]
            + ["if({}<{} or k>1,{},1)", "log({})", "atanh({})", "floor({})", "uppergamma({},{})"]
        ),
        *[inner] * 3,
    ),
    max_leaves=6,
)
TEXTS = st.one_of(
    st.text(),
    st.lists(st.sampled_from(WORDS), max_size=12).map("".join),
    st.lists(st.sampled_from(WORDS), max_size=8).map(lambda words: "x' = " + " ".join(words)),
    st.builds("x' = {}\ny -> : {}\nk := {}".format, FORMULAS, FORMULAS, FORMULAS),
    st.builds("x' = {}".format, FORMULAS),
)


@settings(max_examples=20 * settings().max_examples)
@given(TEXTS)
def test_any_text_gives_a_model_or_an_episym_error(text):
    model = None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EpisymWarning)
        with contextlib.suppress(EpisymError):
            model = episym.parse(text)
        assert model is None or episym.parse(model_text(model)).states == model.states
