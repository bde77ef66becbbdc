"""Whatever is printed, on however many lines, reads back as the expression that it came from."""

import re
from random import Random
from xml.etree import ElementTree

import sympy
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import episym

model = episym.parse("x' = a*b*c*x")
notation = model.notation
a, b, c, x, t = (model.symbols[name] for name in "abcxt")
POINT = dict(zip((a, b, c, x, t), map(sympy.Float, (0.7, 1.3, 0.45, 1.9, 0.6)), strict=True))
NUMBERS = [sympy.Rational(n) for n in ("2", "-1", "-3", "1/2", "-1/2", "2/3", "0.157")]


def grown(random, depth):
    if depth == 0 or random.random() < 0.15:
        return random.choice([a, b, c, x, t] * 3 + NUMBERS)
    u, v, w = (grown(random, depth - 1) for _ in range(3))
    exponent = random.choice([*NUMBERS, a, -a, a / b])
    choices = [lambda: u + v - w, lambda: u * v * w, lambda: -u - v, lambda: u / v]
    choices += [lambda: u**exponent, lambda: sympy.exp(u * t), lambda: sympy.log(u)]
    # Steps hold the quadratic formula, and products that SymPy must not multiply out.
    choices += [lambda: (u - sympy.sqrt(v)) / 2, lambda: sympy.Mul(u, -v - w, evaluate=False)]
    return random.choice(choices)()


expressions = st.integers().map(lambda seed: grown(Random(seed), 3))
widths = st.integers(12, 60)


def value_of(expression):
    value = expression.xreplace(POINT).evalf()
    assume(value.is_real and abs(value) < 1e30)
    # SymPy brings these in by itself, and the readers below do not know their signs.
    assume(not expression.has(sympy.I, sympy.E, sympy.pi, sympy.Abs, sympy.zoo))
    return value


def assert_means(text, expression):
    expected = value_of(expression)
    found = model.expression(" ".join(text.split())).xreplace(POINT).evalf()
    assert abs(found - expected) <= 1e-9 * (1 + abs(expected)), text


def from_unicode(text):
    plain = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda power: f"^({power[0].translate(plain)})", text)
    return re.sub(r"√([a-z]|[0-9.]+)", r"√(\1)", text).replace("√", "sqrt")


def from_latex(latex):
    text = re.sub(r"&|\\quad|\\left|\\right|\\bigg?|\\mathrm", "", latex)
    text = re.sub(r"\\,|\\cdot|\\times", "*", text).replace("{exp}", "exp").replace("{ln}", "ln")
    text = text.replace("}{", ")/(").replace("\\sqrt", "sqrt")
    return text.replace("\\frac", "").replace("{", "(").replace("}", ")")


def from_mathml(element):
    parts = [from_mathml(child) for child in element]
    match element.tag:
        case "mfrac":
            return "(({})/({}))".format(*parts)
        case "msup":
            return "{}^({})".format(*parts)
        case "msqrt":
            return f"sqrt({parts[0]})"
        case "mspace":
            return "*" if "width" in element.attrib else ""
    return (element.text or "").translate(str.maketrans("−⋅×", "-**")) + "".join(parts)


@settings(max_examples=60)
@given(expressions, widths)
def test_text_latex_and_mathml_all_mean_the_expression(expression, width):
    value_of(expression)
    assert_means(notation.text(expression, ascii=True), expression)
    assert_means(notation.text(expression, width, ascii=True), expression)
    assert_means(from_unicode(notation.text(expression, width)), expression)
    assert_means(from_latex(notation.latex(expression, flat=True)), expression)
    assert_means(from_latex(" ".join(notation.aligned([expression], width / 3))), expression)
    page = notation.mathml(expression, width / 3).replace("<wbr>", "")
    assert_means(from_mathml(ElementTree.fromstring(f"<p>{page}</p>")), expression)


@given(st.lists(expressions, min_size=3, max_size=6), st.integers(40, 80))
def test_a_long_formula_fits_the_width(terms, width):
    assert max(map(len, notation.text(sympy.Add(*terms), width).splitlines())) <= width
