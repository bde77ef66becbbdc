"""The same value in as few and as short cases as the domains allow."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import reduce
from itertools import combinations, groupby, product
from operator import and_, or_

import sympy

from episym.analysis.algebra.forms import size
from episym.analysis.cases import Cases, joined
from episym.analysis.regions import LONGEST, Regions, TooMany, is_plain
from episym.models.model import Model

MOST_TESTS = 12  # among which the shortest condition is sought
Tests = tuple[sympy.Basic, ...]  # all of which hold
Branch = tuple[sympy.Expr, Tests]


def in_fewest_cases(model: Model, values: Mapping[str, Cases]) -> dict[str, sympy.Expr]:
    """Return each value as one expression in the user's symbols, its first case still first."""
    split = {name: list(_branches(cases)) for name, cases in values.items()}
    regions: dict[frozenset[sympy.Basic], Regions] = {}
    found = {}
    for name, branches in split.items():
        tests, cases = frozenset(t for _, some in branches for t in some), values[name]
        with suppress(TooMany):
            if not (cut := next((cut for known, cut in regions.items() if tests <= known), None)):
                cut = regions[tests] = Regions(model, tests)
            cases = [
                (value, sympy.Or(*(sympy.And(*some) for _, some in group)))
                for value, group in groupby(_fewest(cut, branches), lambda branch: branch[0])
            ]
        found[name] = model.restore(joined(cases))
    return found


def _branches(cases: Cases) -> Iterator[Branch]:
    """Yield the cases without those that stand within them, and without any "or"."""
    for value, condition in cases:
        whole = (part for part in value.atoms(sympy.Piecewise) if part.args[-1].cond is sympy.true)
        if inner := max(whole, key=size, default=None):
            yield from _branches(
                [(value.xreplace({inner: one}), condition & test) for one, test in inner.args]
            )
        else:
            yield from ((value, tests) for tests in _ways(condition))


def _ways(condition: sympy.Basic) -> list[Tests]:
    if isinstance(condition, sympy.Or):
        return [way for part in condition.args for way in _ways(part)]
    if isinstance(condition, sympy.And):
        return [sum(ways, ()) for ways in product(*map(_ways, condition.args))]
    return [()] * bool(condition) if condition in (sympy.true, sympy.false) else [(condition,)]


def _fewest(regions: Regions, branches: list[Branch]) -> list[Branch]:
    def taken(branches: list[Branch]) -> list[int]:
        """Return where each branch is the first to hold, and then where none does."""
        left, shares = regions.all, []
        for _, tests in branches:
            shares.append(left & _where(regions, tests))
            left &= ~shares[-1]
        return [*shares, left]

    *shares, nowhere = taken(branches)
    waiting = list(zip(branches, shares, strict=True))
    right = {
        value: reduce(or_, (_agree(regions, value, old, share) for (old, _), share in waiting))
        for value in dict(branches)
    }
    kept, left = [], regions.all
    while waiting := [(branch, share & left) for branch, share in waiting if share & left]:
        value, own = waiting[0][0]
        alike = [(tests, share) for (_, tests), share in waiting if not share & ~right[value]]
        for tests, share in [(own, reduce(or_, (share for _, share in alike))), *alike]:
            found = _shortest(regions, (value, tests), share & left, left & ~right[value])
            if share & left and found is not None:
                kept.append((value, found))
                left &= ~_where(regions, found)
    for branch in kept[:0:-1]:
        others = [other for other in kept if other is not branch]
        *shares, left = taken(others)
        pairs = zip(others, shares, strict=True)
        if left == nowhere and not any(share & ~right[value] for (value, _), share in pairs):
            kept = others
    return kept


def _shortest(regions: Regions, branch: Branch, needed: int, wrong: int) -> Tests | None:
    """Return the fewest tests that hold in the needed regions and in no wrong one."""
    value, own = branch
    # A formula that may raise an error keeps the tests that guard it.
    delicate = value.has(sympy.Max) or not all(map(is_plain, own))
    guards = tuple(filter(is_plain, own)) * delicate
    if needed & ~_where(regions, guards):
        return None
    wrong &= _where(regions, guards)
    useful = [
        test
        for test, where in regions.where.items()
        if not needed & ~where and wrong & ~where and (test in own or is_plain(test))
    ]
    if wrong & _where(regions, tuple(useful)):
        return None
    useful = list({regions.where[test]: test for test in reversed(useful)}.values())[::-1]
    for count in range(len(useful) + 1) if len(useful) <= MOST_TESTS else ():
        enough = [x for x in combinations(useful, count) if not wrong & _where(regions, x)]
        if enough:
            return guards + min(
                enough, key=lambda x: (sum(map(size, x)), -_where(regions, x).bit_count())
            )
    return None if wrong & _where(regions, own) or needed & ~_where(regions, own) else own


def _agree(regions: Regions, value: sympy.Expr, other: sympy.Expr, among: int) -> int:
    if value == other or not among:
        return among
    plain = value.is_polynomial() and value.is_finite and size(other) < LONGEST
    return regions.equal(value, other, among) if plain else 0


def _where(regions: Regions, tests: Tests) -> int:
    return reduce(and_, (regions.where[test] for test in tests), regions.all)
