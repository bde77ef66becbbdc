"""From the cases of the elimination to points, and whether each exists and is stable."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial

import sympy

from episym.analysis.algebra.elimination import Case, Elimination, is_polynomial
from episym.analysis.algebra.factors import (
    coefficients,
    denominator,
    factored,
    is_defined,
    is_zero,
    numerator,
    product,
)
from episym.analysis.algebra.forms import oriented, sides, size, tidy
from episym.analysis.algebra.interior import Interior, counting_states
from episym.analysis.infection.infected import infected_states
from episym.analysis.infection.terms import Ledger
from episym.analysis.rest.certain import Terms
from episym.analysis.rest.stability import decay
from episym.analysis.result import fresh, symbols
from episym.analysis.totals import settling, totals, with_totals
from episym.errors import EpisymError
from episym.models.model import Model
from episym.solving.invariants import first_integrals
from episym.solving.roots import Root

LONG = 80  # names and numbers, past which an expression is not worth much algebra
Point = dict[sympy.Symbol, sympy.Expr]


@dataclass(frozen=True)
class Rest:
    """One equilibrium in the model's symbols. Values may read the unknown of `polynomial`."""

    case: Case
    values: Point
    free: tuple[sympy.Symbol, ...]
    exists: sympy.Basic
    # The unknown that is a root, the polynomial's coefficients (highest first) and that root.
    root: tuple[sympy.Symbol, tuple[sympy.Expr, ...], sympy.Expr] | None = None
    index: int = 0  # which root, from 0
    jacobian: sympy.Matrix | None = None
    stable: sympy.Basic | None = None
    remark: str = ""
    nonzero: tuple[sympy.Expr, ...] = ()  # what `stable` takes not to be 0
    late: bool = False  # time ran out for its inequalities

    @cached_property
    def exists_and_is_stable(self) -> sympy.Basic | None:
        if self.stable is None or not self.root:
            return None if self.stable is None else self.exists & self.stable
        return self.exists & self.stable.xreplace({self.root[0]: _real(self.root[2])})

    def unfold(self, expression: sympy.Basic) -> sympy.Basic:
        return expression.xreplace({self.root[0]: self.root[2]}) if self.root else expression


class Search:
    """Finds the equilibria within the totals that the initial values fix."""

    def __init__(self, model: Model, longest: float) -> None:
        self.model, self._longest = model, longest
        self.changes = with_totals(model)
        self.laws = [(law, tidy(model.at_start(law))) for law in totals(model)]
        self.counts = symbols(model, counting_states(model))
        self.stars = {x: fresh(model, f"{x}*", real=True) for x in self.changes}
        positive = [*self.counts, *(self.stars[x] for x in self.counts)]
        self.signs = Interior(model, positive)
        self._shares = Interior(model, positive).with_shares()
        self.unsolved: list[Case] = []
        try:
            self.infected = infected_states(Ledger(model))
        except EpisymError:
            self.infected = []  # they only choose the forms in which things are written
        last = [*reversed(self.changes)]
        # Each law fixes its last state, so that the motion which it forbids is not judged. So does
        # each total that settles by itself, whose one eigenvalue is known.
        self.fixed: Point = {}
        self.settling = {} if self.laws or len(self.changes) < 3 else settling(model, self.changes)
        if self.settling:
            last.sort(key=self.infected.__contains__)
        for law, total in (*self.laws, *((total, 0) for total in self.settling)):
            rest = sympy.expand((law - total).xreplace(self.fixed))
            x = next(x for x in last if not is_zero(rest.diff(x)))
            value = x - rest / rest.diff(x)
            self.fixed = {y: v.xreplace({x: value}) for y, v in self.fixed.items()} | {x: value}
        self.moving = [x for x in self.changes if x not in self.fixed]

    def __iter__(self) -> Iterator[Rest]:
        equations = [*self.changes.values(), *(law - total for law, total in self.laws)]
        elimination = Elimination(list(self.changes), self.signs, self.infected, self._longest)
        cases = elimination.cases(equations)
        for case in cases:
            values = {x: x for x in self.changes} | case.values()
            if any(
                _contains(other, values) for other in cases if len(other.solved) < len(case.solved)
            ):
                continue
            values = {
                x: oriented(tidy(value), self.signs.looks_negative).xreplace(self.stars)
                for x, value in values.items()
            }
            free = [self.stars[x] for x in self.changes if x not in case.solved]
            for rest in self._points(case, values, free):
                if rest.exists is not sympy.false and self._has_rates(rest):
                    yield self._judged(rest)

    def divisors(self, rests: list[Rest]) -> list[sympy.Basic]:
        """Return that the formulas' divisors are not 0, where their signs do not show it."""
        found = [f for rest in rests for value in rest.values.values() for f in denominator(value)]
        found += [f for rest in rests if rest.root for f in numerator(rest.root[1][0])]
        doubtful = [f for f in dict.fromkeys(found) if not f.has(*self.stars.values())]
        return [sympy.Ne(*sides(f), evaluate=False) for f in doubtful if not self.signs.sign(f)]

    def _points(self, case: Case, values: Point, free: list[sympy.Symbol]) -> Iterator[Rest]:
        if not case.equations:
            yield Rest(case, values, tuple(free), self._exists(case, values, free))
            return
        equation = case.equations[0].xreplace(self.stars)
        unknowns = [x for x in free if equation.has(x) and is_polynomial(equation, x)]
        if len(case.equations) > 1 or not unknowns:
            self.unsolved.append(case)
            return
        x = min(unknowns, key=lambda x: len(coefficients(equation, x)))
        free = [y for y in free if y != x]
        polynomial = list(coefficients(equation, x))[::-1]
        if self.signs.split(polynomial[0])[0] < 0:
            polynomial = [-c for c in polynomial]
        polynomial = [tidy(c) for c in polynomial]
        others = self._exists(case, values, free)
        for k, (root, valid) in enumerate(self._roots(x, polynomial)):
            rest = others.xreplace({x: _real(root)})
            yield Rest(
                case,
                values,
                tuple(free),
                valid & rest,
                (x, tuple(polynomial), root),
                k,
            )

    def _roots(
        self, x: sympy.Symbol, polynomial: list[sympy.Expr]
    ) -> Iterator[tuple[sympy.Expr, sympy.Basic]]:
        """Yield each root, with the condition that it is real, and positive if it must be."""
        counts, positive = x in self.signs.domains, self.signs.positive
        if len(polynomial) > 3:
            for k in range(1, len(polynomial)):
                root = Root(k, *polynomial)
                real = sympy.Eq(sympy.im(root, evaluate=root.is_number), 0, evaluate=root.is_number)
                above = sympy.StrictGreaterThan(_real(root), 0, evaluate=root.is_number)
                yield root, real & above if counts else real
            return
        a, b, c = polynomial
        spread = b**2 - product(sympy.Integer(4), a, c)
        if spread.is_number or (size(spread) <= 2 * LONG and self.signs.sign(spread) is not None):
            real = positive(spread)
        else:
            real = sympy.StrictGreaterThan(b**2, product(sympy.Integer(4), a, c), evaluate=False)
        both = real & positive(-a * b) & positive(a * c)
        for side in (1, -1):
            root = (side * sympy.sqrt(spread) - b) * tidy(1 / (2 * a))
            one = positive(-a * c) & positive(side * a)
            yield root, (one | both if counts else real)

    def _exists(self, case: Case, values: Point, free: list[sympy.Symbol]) -> sympy.Basic:
        needs = [need.xreplace(case.values()).xreplace(self.stars) for need in case.needs]
        conditions = [self.signs.positive(need) for need in needs]
        conditions += [
            sympy.GreaterThan(x, 0, evaluate=False) for x in free if x in self.signs.domains
        ]
        for x in sorted(self.counts, key=lambda x: size(values[x])):
            if values[x] != 0 and values[x] not in free:
                # At 0 a point merges with another, unless a share is 0. A line may end there.
                known = self.signs.given(sympy.And(*conditions))
                share = self._shares.given(sympy.And(*conditions)).sign(values[x]) == 1
                conditions.append(known.positive(values[x], strict=not (free or share)))
        return self.signs.fewest(conditions)

    def _has_rates(self, rest: Rest) -> bool:
        return all(
            is_defined(self.signs.settled(rate.xreplace(rest.values)))
            for rate in self.changes.values()
        )

    def _judged(self, rest: Rest) -> Rest:
        def slope(x: sympy.Symbol, y: sympy.Symbol) -> sympy.Expr:
            rate = self.changes[x]
            through = (rate.diff(z) * value.diff(y) for z, value in self.fixed.items())
            entry = self.signs.settled(sympy.Add(rate.diff(y), *through).xreplace(rest.values))
            if not is_defined(entry):
                return entry
            return tidy(entry) if size(factored(entry)) <= LONG else factored(entry)

        jacobian = sympy.Matrix([[slope(x, y) for y in self.moving] for x in self.moving])
        if not is_defined(jacobian):
            return self._by_flow(rest, "the rates have no derivative there")
        rest = replace(rest, jacobian=jacobian)
        inside = rest.exists if rest.free else rest.exists.replace(sympy.Ge, sympy.Gt)
        signs, root = self.signs.given(inside), rest.root and (rest.root[0], rest.root[2])
        in_terms = partial(self._in_terms, rest, signs)
        whole = sympy.diag(jacobian, *self.settling.values())
        verdict = decay(whole, signs, self.model.discrete, root, in_terms)
        if verdict.condition is not sympy.false and verdict.neutral > len(rest.free):
            if (
                not rest.free
                and not self.model.discrete
                and first_integrals(self.changes, self.model.t, quadratic=True)
            ):
                return replace(
                    rest,
                    stable=sympy.false,
                    remark="a conserved quantity keeps solutions away, as at a centre",
                )
            return self._by_flow(rest, "an eigenvalue stands for neither growth nor decay")
        return replace(rest, stable=verdict.condition, nonzero=verdict.nonzero, late=verdict.late)

    def _in_terms(self, rest: Rest, signs: Interior, rows: list[int]) -> Iterator[Terms]:
        """Yield the Jacobian of some states, term by term.

        Where x is not 0, its change divided by x is 0 and may be taken from its own slope. That
        takes out its losses, as papers do for the infected.
        """

        def entry(x: sympy.Symbol, y: sympy.Symbol, reduced: bool) -> list[sympy.Expr]:
            slopes = []
            for term in sympy.Add.make_args(self.changes[x]):
                slopes.append(term.diff(y) - term / x if reduced else term.diff(y))
                slopes += [term.diff(z) * value.diff(y) for z, value in self.fixed.items()]
            values = (factored(slope).xreplace(rest.values) for slope in slopes if slope != 0)
            return [value for value in values if not is_zero(value)]

        def matrix(reduced: list[sympy.Symbol]) -> Terms:
            return [[entry(x, y, x == y and x in reduced) for y in states] for x in states]

        states = [self.moving[k] for k in rows if k < len(self.moving)]
        present = [x for x in states if rest.values[x] != 0]
        mixed = [x for x in present if any(signs.sign(t) != -1 for t in entry(x, x, False))]
        if present and not rest.root and not rest.free:
            yield matrix(mixed)
            yield matrix([x for x in present if x in mixed or x in self.infected])

    def _by_flow(self, rest: Rest, obstacle: str) -> Rest:
        """Judge a single equation by the sign of its rate on either side."""
        if (
            len(self.moving) == 1
            and not self.settling
            and not rest.root
            and not self.model.discrete
        ):
            (x,), h = self.moving, sympy.Dummy(positive=True)
            rate = self.changes[x].xreplace(self.fixed)
            sides = [1] if rest.values[x] == 0 and x in self.counts else [1, -1]
            # SymPy finds no leading term among powers whose order it cannot tell, as in h^p - h.
            with suppress(NotImplementedError, ValueError, sympy.PoleError):
                leads = [
                    factored(rate.xreplace({x: rest.values[x] + s * h})).leadterm(h)[0] * -s
                    for s in sides
                ]
                if not any(lead.has(h) for lead in leads):
                    stable = sympy.And(*map(self.signs.positive, leads))
                    return replace(rest, stable=stable, nonzero=tuple(leads))
        return replace(rest, remark=obstacle)


def _real(root: sympy.Expr) -> sympy.Expr:
    # Where a root is not real, SymPy would refuse to compare it.
    return sympy.re(root, evaluate=root.is_number)


def _contains(family: Case, point: Point) -> bool:
    """Tell whether a point lies on a line of equilibria that another case has found."""
    gaps = [(x - value).xreplace(point) for x, value in family.values().items()]
    return not family.equations and all(is_defined(gap) and is_zero(gap) for gap in gaps)
