"""Numbers as they were typed, or to six digits where they were computed."""

from decimal import Decimal, localcontext

import sympy

from episym.notation.layout import ONE, Box, Glyph, Word

DIGITS = 6
LONGEST = 24  # characters of a decimal that stands for an exact number


def numeral(x: sympy.Number) -> tuple[Box, Box]:
    """Return the numerator and denominator of a number's size: 157/1000 was typed as 0.157."""
    if x is sympy.nan:
        return Word("undefined"), ONE
    if x.is_infinite:
        return Glyph("∞"), ONE
    if not x.is_Rational:
        rounded = Decimal(f"{Decimal(str(abs(x))):.{DIGITS}g}")
        return Glyph(_decimal(rounded, scientific=rounded.adjusted() >= DIGITS)), ONE
    p, q = abs(x.p), x.q
    terminates = pow(10, q.bit_length(), q) == 0
    if q == 1 or (terminates and q % 5 == 0 and (q >= 1000 or (p > 1 and q >= 10))):
        with localcontext(prec=p.bit_length() + q.bit_length()):  # enough to be exact
            if len(digits := _decimal(Decimal(p) / q)) <= LONGEST:
                return Glyph(digits), ONE
    return Glyph(str(Decimal(p))), Glyph(str(Decimal(q)))


def _decimal(x: Decimal, scientific: bool = False) -> str:
    x = x.normalize()
    zeros = x.adjusted() + 1 - len(x.as_tuple().digits)
    return f"{x:e}".replace("+", "") if scientific or x.adjusted() < -4 or zeros > 6 else f"{x:f}"
