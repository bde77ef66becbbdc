"""The domains, cut into regions in each of which every test of some conditions has one outcome."""

from collections.abc import Iterable, Iterator
from functools import cache, partial
from itertools import islice
from math import prod

import sympy
from sympy.core.relational import Relational

from episym.analysis.algebra.factors import factors
from episym.analysis.algebra.forms import size
from episym.analysis.algebra.interior import Interior, counting_states
from episym.analysis.special import End, Values, ends_of, zero_of
from episym.models.model import Model

MOST = 1024  # regions
LONGEST = 40  # names and numbers in a test whose sign is looked into
Outcomes = dict[sympy.Basic, bool]
Signs = dict[sympy.Expr, int]


class TooMany(Exception):
    """The tests cut the domains into more regions than are worth a look."""


def is_plain(test: sympy.Basic) -> bool:
    """Tell whether it compares short polynomials, and so has an outcome everywhere."""
    if not isinstance(test, Relational) or size(test) > LONGEST:
        return False
    return all(side.is_polynomial() and side.is_real for side in test.args)


class Regions:
    """A set of regions is an integer with a bit for each. Some may be empty, but none is missing.

    `where` maps each test, and each such as x > 0 for the end of a domain, to where it holds.
    """

    def __init__(self, model: Model, tests: Iterable[sympy.Basic]) -> None:
        tests = sorted(set(tests), key=lambda test: (size(test), str(test)))
        self._opaque = [test for test in tests if not is_plain(test)]
        plain = [test for test in tests if is_plain(test)]
        used = sympy.Tuple(*plain).free_symbols
        starts = (model.initial[name] for name in counting_states(model))
        counts = [x >= 0 for x in starts if x.is_Add and len(x.free_symbols & used) > 1]
        self._counts = list(filter(is_plain, counts))
        used |= sympy.Tuple(*self._counts).free_symbols
        self._ends = [end for end in ends_of(model) if end[0] in used]
        inside = [test for _, _, test in self._ends]
        if 1 << len(inside) + len(self._opaque) > MOST:
            raise TooMany
        self._signs, self._zero_of = Interior(model, counts=False), cache(partial(zero_of, model))
        self._narrowed = cache(lambda signs, f: signs.given(sympy.Gt(f, 0, evaluate=False)))
        gaps = {test: test.lhs - test.rhs for test in (*self._counts, *plain)}
        most = MOST >> len(self._opaque)
        if len(found := list(islice(self._at_ends(self._ends, gaps, {}, {}), most + 1))) > most:
            raise TooMany
        for test in self._opaque:
            found = [(at, known | {test: side}) for at, known in found for side in (True, False)]
        self.all = (1 << len(found)) - 1
        self.where = {
            test: sum(known[test] << k for k, (_, known) in enumerate(found))
            for test in (*inside, *tests)
        }
        self._values = [values for values, _ in found]

    def equal(self, first: sympy.Expr, second: sympy.Expr, among: int) -> int:
        """Return those of the regions whose equalities make two values the same."""
        gap, same = first - second, 0
        verdicts: dict[tuple[sympy.Expr, ...], bool] = {}
        names = list(gap.free_symbols)
        for k, values in enumerate(self._values):
            if among >> k & 1:
                if (key := tuple(values.get(x, x) for x in names)) not in verdicts:
                    rest = gap.xreplace(values)
                    verdicts[key] = bool(rest.is_polynomial()) and sympy.expand(rest) == 0
                same |= verdicts[key] << k
        return same

    def _at_ends(
        self, ends: list[End], gaps: Values, values: Values, outcomes: Outcomes
    ) -> Iterator[tuple[Values, Outcomes]]:
        if not ends:
            yield from self._at_thresholds(self._signs, gaps, values, outcomes, {})
            return
        (x, end, inside), *rest = ends
        yield from self._at_ends(rest, gaps, values, outcomes | {inside: True})
        if x not in values:
            at_end = outcomes | {inside: False}
            yield from self._at_ends(rest, _put(gaps, x, end), values | {x: end}, at_end)

    def _at_thresholds(
        self, signs: Interior, gaps: Values, values: Values, outcomes: Outcomes, known: Signs
    ) -> Iterator[tuple[Values, Outcomes]]:
        gaps, outcomes = dict(gaps), dict(outcomes)
        for test, gap in list(gaps.items()):
            number, powers = factors(gap)
            each = {f: known[f] if f in known else _sign(signs, f) for f in powers}
            if unknown := [f for f, sign in each.items() if sign is None]:
                f = unknown[0]
                for side in (1, -1):
                    narrower = self._narrowed(signs, side * f)
                    yield from self._at_thresholds(
                        narrower, gaps, values, outcomes, known | {f: side}
                    )
                for x, root in self._zero_of(f).items():
                    gaps, values = _put(gaps, x, root), _put(values, x, root) | {x: root}
                yield from self._at_thresholds(signs, gaps, values, outcomes, known | {f: 0})
                return
            sign = int(sympy.sign(number)) * prod((each[f] or 0) ** n for f, n in powers.items())
            outcomes[test] = "<=>"[sign + 1] in test.rel_op.replace("!=", "<>")
            if not outcomes[test] and test in self._counts:
                return
            del gaps[test]
        yield values, outcomes


def _sign(signs: Interior, factor: sympy.Expr) -> int | None:
    # The square of what may have either sign is 0 amid its domain, which `signs` passes over.
    signed = all(x.is_nonnegative or x.is_nonpositive for x in factor.free_symbols)
    return signs.sign(factor) if signed else None


def _put(expressions: Values, x: sympy.Symbol, value: sympy.Expr) -> Values:
    return {key: expression.xreplace({x: value}) for key, expression in expressions.items()}
