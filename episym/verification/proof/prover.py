"""Proves identities case by case."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

import sympy

from episym.verification.formulas import Formulas
from episym.verification.identities import Identity, switches
from episym.verification.proof.algebra import BRANCHING, Algebra
from episym.verification.proof.ring import Unproved


class Prover:
    """Proves identities about one set of formulas, and remembers those that it has proved."""

    def __init__(self, formulas: Formulas) -> None:
        self._formulas = formulas
        # That two things differ excludes no case, unless one of them depends on the case.
        self._premises = [
            c for c in formulas.assumptions if not isinstance(c, sympy.Ne) or c.has(*BRANCHING)
        ]
        self._proved: set[Identity] = set()
        # An algebra in which no sign was chosen holds in every case, and serves again.
        self._general: dict[tuple[sympy.Expr, bool], Algebra] = {}
        self.stops_at_a_zero = False  # a proof holds only until the base of a power changes sign
        self.by_chance = False  # see residues.py

    def prove(self, identity: Identity) -> None:
        """Return if the identity is proved, and raise `Unproved` with the reason if it is not."""
        if identity in self._proved:
            return
        if identity.kind == "slope" and None in self._switches(identity).values():
            raise Unproved(f"the time of a switch in {identity.name} has no formula")
        try:
            self._in_every_case(identity, by_cases=False)
        except Unproved:
            self._in_every_case(identity, by_cases=True)
        self._proved.add(identity)

    def open(self, identities: Iterable[Identity]) -> list[Identity]:
        """Return the identities that numbers could still refute."""
        return [i for i in identities if self.stops_at_a_zero or i not in self._proved]

    def _in_every_case(self, identity: Identity, by_cases: bool) -> None:
        origin = identity.time if identity.onward else self._formulas.model.start
        paths: list[list[int]] = [[]]
        ties: dict[tuple[sympy.Expr, sympy.Expr], None] = {}
        while paths:
            path = paths.pop()
            algebra = None if path else self._general.pop((origin, by_cases), None)
            algebra = algebra or Algebra(self._formulas, origin, path, by_cases)
            try:
                difference = algebra.folded(identity.left) - algebra.folded(identity.right)
                if not algebra.ring.vanishes(difference):
                    raise Unproved(f"the identity for {identity.name} does not reduce to 0 = 0")
            except Unproved:
                if not self._is_excluded(identity, algebra, by_cases):
                    raise
            choices = algebra.signs.choices
            paths += [[*choices[:k], -1] for k in range(len(path), len(choices))]
            self.stops_at_a_zero |= algebra.stays_real
            self.by_chance |= algebra.ring.by_chance
            ties |= algebra.ties
            if not choices and not algebra.ties:
                self._general[origin, by_cases] = algebra
        for old, new in ties:
            self.prove(self._on_tie(identity, old, new))

    def _on_tie(self, identity: Identity, old: sympy.Expr, new: sympy.Expr) -> Identity:
        t, premise = self._formulas.model.t, sympy.And(identity.premise, *self._premises)
        if old == t:
            premise = sympy.And(premise, sympy.Gt(t, identity.time))
        parts = [self._formulas.unfold(e) for e in (identity.left, identity.right, premise)]
        left, right, premise = (part.xreplace({old: new}) for part in parts)
        if (left, right) == (identity.left, identity.right):
            raise Unproved("an assumption may turn on a whole number")
        return replace(identity, left=left, right=right, premise=premise)

    def _is_excluded(self, identity: Identity, algebra: Algebra, by_cases: bool) -> bool:
        """Tell whether the formulas claim nothing in the algebra's present case."""
        model = self._formulas.model
        for premise in [identity.premise, *self._premises]:
            with suppress(Unproved):
                if not algebra.holds(premise):
                    return True
        if algebra.is_empty:
            return True
        if not (by_cases and identity.kind == "slope"):
            return False
        # Past a pole, or past the zero of a root's base, a formula has ended.
        for form in self._forms_in(identity):
            times = [s for s in switches(form, model.t).values() if s is not None]
            passed = [s for s in times if algebra.holds(sympy.Lt(s, model.t, evaluate=False))]
            begin = sympy.Max(model.start, *passed, evaluate=False) if passed else model.start
            for base in _singular_bases(form, algebra):
                with suppress(Unproved):
                    now, then = (algebra.flat(b) for b in (base, base.xreplace({model.t: begin})))
                    if algebra.signs.of(now) * algebra.signs.of(then) < 0:
                        self.stops_at_a_zero = True
                        return True
        return False

    def _forms_in(self, identity: Identity) -> list[sympy.Expr]:
        read = {identity.name, *self._formulas.model.reads(identity.name)}
        return [form for x, form in self._formulas.states.items() if x.name in read]

    def _switches(self, identity: Identity) -> dict[sympy.Basic, sympy.Expr | None]:
        model = self._formulas.model
        form = self._formulas.states[model.symbols[identity.name]]
        if any(r.free_symbols & self._formulas.unknown for r in form.atoms(sympy.Rel, sympy.sign)):
            return {form: None}
        return switches(form, model.t)


def _singular_bases(e: sympy.Expr, algebra: Algebra) -> Iterator[sympy.Expr]:
    """Yield what must not pass through 0 for the present piece of a formula to go on."""
    if isinstance(e, BRANCHING):
        yield from _singular_bases(algebra.branch(e), algebra)
    elif e.is_Add or e.is_Mul or e.is_Pow or isinstance(e, sympy.exp | sympy.log):
        singular = isinstance(e, sympy.log) or (e.is_Pow and not (e.exp.is_Integer and e.exp > 0))
        if singular and e.args[0].has(algebra.model.t):
            yield e.args[0]
        for argument in e.args:
            yield from _singular_bases(argument, algebra)
