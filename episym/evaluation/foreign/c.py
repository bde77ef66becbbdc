"""The formulas as C99."""

import re
from collections.abc import Mapping

import sympy

from episym.evaluation.foreign.listing import ABSOLUTE, RELATIVE, TROUBLES
from episym.evaluation.foreign.writer import Writer, wrapped

USAGE = """\
Use:
    struct values in = defaults;
    struct results out;
    enum status status = evaluate(10.0, &in, &out);
Unless the status is EPISYM_OK, every result is NaN. Link with -lm, and avoid -ffast-math."""
SUPPORT = {
    "real": """\
// A complex value on the way to a real result has only rounding in its imaginary part.
static double real(double complex z) {
    return fabs(cimag(z)) <= 1e-6*fabs(creal(z)) ? creal(z) : NAN;
}""",
    "sign": "static double sign(double x) { return x > 0 ? 1 : x < 0 ? -1 : x; }",
    "smaller": "static double smaller(double x, double y) { return x < y || isnan(x) ? x : y; }",
    "larger": "static double larger(double x, double y) { return x > y || isnan(x) ? x : y; }",
    "modulo": "static double modulo(double x, double y) { return x - y*floor(x/y); }",
}
SHAKEN_SUM = """\
// A sum with a pseudo-random error, a few times as large as its rounding.
static {number} shaken_sum(unsigned long *shake, int count, const {number} *terms) {{
    {number} sum = 0;
    double size = 0;
    for (int k = 0; k < count; k++) {{
        sum += terms[k];
        size += {abs}(terms[k]);
    }}
    *shake = (*shake*75 + 74) % 65537;
    return sum + size*2e-16*(1 + *shake/32768.0)*(*shake % 2 ? 1 : -1);
}}
#define SUM(count, ...) shaken_sum(&shake, count, (const {number}[]){{__VA_ARGS__}})"""
EVALUATE = """\
static double largest_of(const struct results *out) {{
    double largest = 0;
{largest}
    return largest;
}}

enum status evaluate(double t, const struct values *in, struct results *out) {{
    struct results other;
    enum status status = validity(t, in);
    if (status == EPISYM_OK) {{
        at_start(in, out);
        other = *out;
        const double first = largest_of(out);
        if (t > {start}) {{
            formulas(t, in, out);
            shaken_formulas(t, in, &other);
        }}
        const double largest = fmax(first, largest_of(out));
{compared}
    }}
    if (status != EPISYM_OK) {{
{blanked}
    }}
    return status;
}}"""
AGREE = f"""\
static int agree(double x, double y, double largest) {{
    return isfinite(x) && fabs(x - y) <= {RELATIVE}*fabs(x) + {ABSOLUTE}*largest;
}}"""


class CWriter(Writer):
    language = "C"
    constants = {sympy.true: "1", sympy.false: "0", sympy.I: "_Complex_I"}
    constants |= {sympy.oo: "INFINITY", -sympy.oo: "-INFINITY", sympy.nan: "NAN"}
    functions = {name: name for name in ("floor", "erf", "erfc", "sign", "atan2")}
    functions |= {"Abs": "fabs", "ceiling": "ceil", "gamma": "tgamma"}
    functions |= {"Min": "smaller", "Max": "larger", "Mod": "modulo"}

    def number(self, value: float) -> str:
        return repr(float(value))

    def power(self, base: sympy.Expr, exponent: sympy.Expr, is_complex: bool) -> str:
        return self.call("cpow" if is_complex else "pow", map(self.code, (base, exponent)))

    def analytic(self, name: str, argument: sympy.Expr, is_complex: bool) -> str:
        return self.call("c" * is_complex + name, [self.code(argument)])

    def choice(self, condition: str, then: str, otherwise: str) -> str:
        return f"{condition} ? {then} : {otherwise}"

    def shaken_sum(self, terms: list[str], is_complex: bool) -> str:
        code = self.call("SUM", [str(len(terms)), *terms])
        return f"creal({code})" if self.has_complex and not is_complex else code

    def declaration(self, symbol: sympy.Symbol, code: str) -> str:
        kind = "double complex" if self.is_complex(symbol) else "double"
        return f"const {kind} {self.listing.names[symbol]} = {code};"

    def input(self, name: str) -> str:
        return f"in->{self.listing.name(name)}"


def c_source(writer: CWriter) -> str:
    listing = writer.listing
    outputs = [listing.name(name) for name in listing.forms]
    with_time = "double t, const struct values *in, struct results *out"
    functions = [
        _results(writer, f"void formulas({with_time})", listing.forms),
        _results(
            writer, "void at_start(const struct values *in, struct results *out)", listing.starts
        ),
        _validity(writer),
    ]
    with writer.shaking():
        shaken = _results(writer, f"void shaken_formulas({with_time})", listing.forms)
    kind = ("double complex", "cabs") if writer.has_complex else ("double", "fabs")
    evaluate = EVALUATE.format(
        start=writer.code(listing.model.start),
        largest="\n".join(f"    largest = fmax(largest, fabs(out->{x}));" for x in outputs),
        compared="\n".join(
            wrapped(f"if (!agree(out->{x}, other.{x}, largest)) status = EPISYM_INACCURATE;", 8)
            for x in outputs
        ),
        blanked="\n".join(f"        out->{x} = NAN;" for x in outputs),
    )
    parts = [
        listing.header("//", USAGE),
        "#include <math.h>" + "\n#include <complex.h>\n#undef I" * writer.has_complex,
        *_types(writer),
        *(code for name, code in SUPPORT.items() if name in writer.called),
        *functions,
        SHAKEN_SUM.format(number=kind[0], abs=kind[1]) * ("SUM" in writer.called),
        "// The formulas once more. How far their results move shows how much they cancel.\n"
        + shaken,
        AGREE,
        evaluate,
    ]
    return "\n\n".join(filter(None, parts)) + "\n"


def _types(writer: CWriter) -> list[str]:
    listing = writer.listing

    def block(head: str, lines: list[str]) -> str:
        return "\n".join([f"{head} {{", *(f"    {line}" for line in lines), "};"])

    def fields(names: list[str]) -> list[str]:
        return [f"double {listing.name(name)};{listing.remark(name, '//')}" for name in names]

    inputs = list(listing.model.inputs)
    values = {name: listing.default(name) for name in inputs}
    defaults = [f".{listing.name(n)} = {'NAN' if v is None else v}," for n, v in values.items()]
    troubles = [f"EPISYM_{name.upper()},  // {meaning}" for name, meaning in TROUBLES.items()]
    return [
        block("struct values", fields(inputs) or ["char none;"]),
        block("const struct values defaults =", defaults or ["0"]),
        block("struct results", fields(list(listing.forms))),
        block("enum status", ["EPISYM_OK,", *troubles]),
    ]


def _results(writer: CWriter, head: str, values: Mapping[str, sympy.Expr]) -> str:
    lines = writer.preamble(list(values.values()))
    lines += [f"out->{writer.listing.name(x)} = {writer.real(v)};" for x, v in values.items()]
    if any("SUM(" in line for line in lines):
        lines.insert(0, "unsigned long shake = 1;")
    return _function(head, lines)


def _validity(writer: CWriter) -> str:
    tests = writer.listing.tests()
    lines = writer.preamble([test for _, test in tests])
    finite = [f"isfinite({writer.input(name)})" for name in writer.listing.inputs]
    lines += [f"if (!{test}) return EPISYM_BAD_VALUE;" for test in finite]
    lines += [f"if (!({writer.code(test)})) return EPISYM_{why.upper()};" for why, test in tests]
    head = "enum status validity(double t, const struct values *in)"
    return _function(head, [*lines, "return EPISYM_OK;"])


def _function(head: str, lines: list[str]) -> str:
    words = set(re.findall(r"\w+", " ".join(lines)))
    unused = [f"(void){x};" for x in ("t", "in") if x in set(re.findall(r"\w+", head)) - words]
    return "\n".join([f"static {head} {{", *map(wrapped, [*unused, *lines]), "}"])
