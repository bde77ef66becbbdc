"""The exponential of a small linear system, unrolled, with its zeros left out."""

from collections.abc import Callable, Sequence
from functools import cached_property
from math import frexp, ldexp
from typing import Any

import numpy as np

from episym.evaluation.algebra.graph import TIME, Node
from episym.evaluation.algebra.printing import Printer, indent
from episym.evaluation.compiled.cache import compiled
from episym.evaluation.compiled.loops import can_hold, hoisted, kernel_source, stores
from episym.evaluation.dynamics import Dynamics
from episym.evaluation.routes.linear import Matrix
from episym.evaluation.routes.route import accuracy
from episym.evaluation.runtime.batch import Batch, Grid
from episym.evaluation.runtime.linear import ERROR_PER_STEP

MOST_STATES = 16
LANES = 128  # times that are worked on together
TERMS_A_PASS = 4  # of a polynomial, between loading the lanes and storing them
_SHORTENED = ("while pace*h > 0.5:", "    h *= 0.5", "    halvings += 1")
_ARGUMENTS = "p, times, elapsed, step, sign, work, out"
_SIGNATURE = "i8(f8[:, ::1], f8[::1], f8[::1], f8, f8, f8[::1], f8[:, :, ::1])"


class CompiledExponential:
    """The method of `runtime.linear`. In the code a is A, b is A times a short step, m is e^b."""

    def __init__(self, dynamics: Dynamics, tests: Sequence[Node]) -> None:
        self.dynamics, self.tests, self.matrix = dynamics, tests, Matrix(dynamics)
        self.most_steps = accuracy(dynamics) / (ERROR_PER_STEP * np.finfo(float).eps)
        self._terms = -(-self.matrix.terms // TERMS_A_PASS) * TERMS_A_PASS
        self._room = (self.matrix.size + 2) * LANES + self.matrix.size * self._terms
        # A state without a rate has the row of the identity, which needs no arithmetic.
        self.moving = sorted(set(self.matrix.rows))

    def is_small(self) -> bool:
        if self.matrix.size > MOST_STATES or not self.moving:
            return False
        products = sum(len(self._paths(i, k)) for i, k in self._filled)
        return can_hold(self._roots, 2 * products + 6 * len(self._filled))

    def __call__(self, batch: Batch, grid: Grid, out: np.ndarray) -> bool:
        work = np.zeros(self._room + 8)
        if len(out) > 8:  # vectors are loaded twice as fast from multiples of 64 bytes
            work = work[-work.ctypes.data // 8 % 8 :]
        if grid.step is not None and len(grid.t) <= self.most_steps:
            kernel, step = self._even, grid.step
        else:
            kernel, step = self._uneven, ldexp(1, frexp(grid.span)[1])
        return not kernel(batch.p, grid.t, grid.elapsed, step, grid.direction, work, out)

    @cached_property
    def _roots(self) -> list[Node]:
        matrix = self.matrix
        return [*matrix.entries.values(), *matrix.initial, *self.dynamics.rows, *self.tests]

    @cached_property
    def _filled(self) -> list[tuple[int, int]]:
        """The entries of e^A that are not always 0 or 1."""
        links = np.eye(self.matrix.size, dtype=bool)
        links[self.matrix.rows, self.matrix.columns] = True
        reached = np.linalg.matrix_power(links, self.matrix.size)
        return [(i, k) for i, k in np.argwhere(reached).tolist() if i != k or self._cycles(i)]

    def _cycles(self, i: int) -> bool:
        return (i, i) in self.matrix.entries or self.matrix.blocks.count(self.matrix.blocks[i]) > 1

    def _m(self, i: int, k: int) -> str | None:
        return f"m{i}_{k}" if (i, k) in self._filled else "1.0" if i == k else None

    def _paths(self, i: int, k: int) -> list[str]:
        pairs = [(self._m(i, j), self._m(j, k)) for j in range(self.matrix.size)]
        return [_times(left, right) for left, right in pairs if left and right]

    def _a(self, letter: str, i: int, column: Callable[[int], str | None]) -> str:
        """Return row i of a or b, times a column."""
        places = [j for row, j in self.matrix.entries if row == i and column(j)]
        return " + ".join(_times(f"{letter}{i}_{j}", column(j)) for j in places) or "0.0"

    def _exponential(self) -> list[str]:
        """Return the lines that set m to e^(A·h), for a short h."""
        horner = {}
        for i, k in self._filled:
            product = self._a("b", i, lambda j, k=k: self._m(j, k))  # type: ignore[misc]
            horner[f"m{i}_{k}"] = f"share*({product})" + " + 1.0" * (i == k)
        return [
            *(f"b{i}_{k} = a{i}_{k}*h" for i, k in self.matrix.entries),
            *(f"m{i}_{k} = {float(i == k)}" for i, k in self._filled),
            f"for term in range({self.matrix.terms}, 0, -1):",
            indent(["share = 1.0/term", *_at_once(horner)]),
        ]

    def _square(self) -> list[str]:
        return _at_once({f"m{i}_{k}": " + ".join(self._paths(i, k)) for i, k in self._filled})

    def _stepped(self) -> dict[str, str]:
        def row(i: int) -> str:
            order = range(self.matrix.size)
            return " + ".join(_times(self._m(i, k), f"x{k}") for k in order if self._m(i, k))

        return {f"x{i}": row(i) for i in self.moving}

    def _kernel(self, purpose: str, each_set: Callable[[list[str]], list[str]]) -> Any:
        matrix = self.matrix
        printer, setup = hoisted(self._roots)
        _, texts = printer.write([*matrix.entries.values(), *matrix.initial])
        setup += [
            f"a{i}_{k} = sign*({a})" for (i, k), a in zip(matrix.entries, texts, strict=False)
        ]
        setup += [f"x{i} = {x}" for i, x in enumerate(texts[len(matrix.entries) :])]
        setup.append("pace = 0.0")
        for i in self.moving:
            inside = [
                k for j, k in matrix.entries if j == i and matrix.blocks[k] == matrix.blocks[i]
            ]
            if inside:
                setup.append(f"pace = max(pace, {' + '.join(f'abs(a{i}_{k})' for k in inside)})")
        usable = f"2*pace*elapsed[-1] <= {self.most_steps:.0f}"
        blank = ["for i in range(out.shape[1]):", "    for column in range(len(times)):"]
        blank.append("        out[s, i, column] = nan")
        refuse = [f"if not {usable}:", indent([*blank, "failures += 1", "continue"])]
        lines = [*setup, *refuse, *each_set(self._point(printer))]
        body = ["failures = 0", "for s in range(len(out)):", indent(lines), "return failures"]
        kernel = compiled(kernel_source(_ARGUMENTS, purpose, body), _SIGNATURE)

        def finite(*arguments: Any) -> int:
            failures, out = kernel(*arguments), arguments[-1]
            if failures:
                out[np.isinf(out)] = np.nan
            return failures

        return finite

    def _point(self, printer: Printer) -> list[str]:
        printer.names |= {node: f"x{i}" for i, node in enumerate(self.dynamics.x)}
        printer.names[TIME] = "times[k]"
        return stores(printer, self.dynamics.rows, self.tests, "k")

    def _lane(self, i: int, place: str = "q") -> str:
        """`work` has a row of lanes for each state, at offsets that the compiler can see."""
        return f"work[{i * LANES} + {place}]"

    def _loaded(self, place: str = "q") -> list[str]:
        return [f"x{i} = {self._lane(i, place)}" for i in range(self.matrix.size)]

    def _written(self, point: list[str]) -> list[str]:
        """Return the lines that copy the lanes to the result, and count what has overflowed."""
        states = " + ".join(f"x{i}" for i in range(self.matrix.size))
        lines = ["k = uint64(first + q)", *self._loaded(), *point]
        return ["for q in range(count):", indent([*lines, f"failures += not abs({states}) < inf"])]

    @cached_property
    def _even(self) -> Any:
        states = range(self.matrix.size)
        stepped = {f"x{i}": f"x{i}" for i in states} | self._stepped()

        def each_set(point: list[str]) -> list[str]:
            # Leg 0 reaches the first time. Each pass of leg 1 doubles the lanes that are known.
            later = [f"{self._lane(i, 'uint64(known + q)')} = {stepped[f'x{i}']}" for i in states]
            shortened = ["h, halvings = step if leg else reach, 0", *_SHORTENED]
            doubling = [
                "if leg == 0 or known == 1:",
                indent([*shortened, *self._exponential()]),
                *("for _ in range(halvings):", indent(self._square())),
                "for q in range(min(known, count - known + 7 & -8) if leg else 1):",
                indent([*self._loaded(), *later]),
                "known, leg, halvings = max(1, 2*known), 1, 1",
            ]
            chunk = [
                f"count = min(len(times) - first, {LANES})",
                "reach = step if first else elapsed[0]",
                *(f"{self._lane(i, '0')} = {self._lane(i, str(LANES - 1))}" for i in states),
                "known = leg = 1 if reach == 0 else 0",
                *("while known < count:", indent(doubling)),
                *self._written(point),
            ]
            return [
                *(f"{self._lane(i, str(LANES - 1))} = x{i}" for i in states),
                "halvings = 0",
                *(f"m{i}_{k} = 0.0" for i, k in self._filled),
                *(f"for first in range(0, len(times), {LANES}):", indent(chunk)),
            ]

        return self._kernel("Reach the first time, then double the times that are known.", each_set)

    @cached_property
    def _uneven(self) -> Any:
        size, terms, states = self.matrix.size, self._terms, range(self.matrix.size)
        remainder, steps = self._lane(size), self._lane(size + 1)
        lanes = "for q in range(count + 7 & -8):"

        def series(i: int, later: int = 0) -> str:
            return f"work[{(size + 2) * LANES + i * terms + later} + term]"

        def each_set(point: list[str]) -> list[str]:
            derivative = {f"x{i}": f"share*({self._a('a', i, lambda j: f'x{j}')})" for i in states}
            split = [
                "ratio = elapsed[uint64(first + q)]*per_step",
                f"{steps}, {remainder} = floor(ratio), ratio - floor(ratio)",
            ]
            passed = [(i, j) for i in states for j in range(TERMS_A_PASS)]
            horner = [f"r = {remainder}", *self._loaded()]
            horner += [f"x{i} = x{i}*r + c{i}_{j}" for i, j in passed]
            horner += [f"{self._lane(i)} = x{i}" for i in states]
            chosen = [(int(x[1:]), new) for x, new in self._stepped().items()]
            doubling = [
                f"half = floor({steps}*0.5)",
                f"odd, {steps} = {steps} > 2*half, half",
                *self._loaded(),
                *(f"{self._lane(i)} = {new} if odd else x{i}" for i, new in chosen),
            ]
            chunk = [
                f"count = min(len(times) - first, {LANES})",
                *("for q in range(count):", indent(split)),
                *(lanes, indent(f"{self._lane(i)} = 0.0" for i in states)),
                f"for term in range({terms - TERMS_A_PASS}, -1, -{TERMS_A_PASS}):",
                indent(f"c{i}_{j} = {series(i, TERMS_A_PASS - 1 - j)}" for i, j in passed),
                indent([lanes, indent(horner)]),
                *self._exponential(),
                *("for _ in range(halvings):", indent([lanes, indent(doubling), *self._square()])),
                *self._written(point),
            ]
            return [
                *("h, halvings = step, 0", *_SHORTENED, "per_step = 1.0/h"),
                f"for term in range({terms}):",
                indent(f"{series(i)} = x{i}" for i in states),
                indent(["share = h/(term + 1)", *_at_once(derivative)]),
                *(f"for first in range(0, len(times), {LANES}):", indent(chunk)),
            ]

        return self._kernel("Write each time as a remainder and a binary count of steps.", each_set)


def _times(left: str | None, right: str | None) -> str:
    return "*".join(factor for factor in (left, right) if factor and factor != "1.0") or "1.0"


def _at_once(values: dict[str, str]) -> list[str]:
    """Return the lines that assign to all the names, each from their old values."""
    return [*(f"new_{n} = {v}" for n, v in values.items()), *(f"{n} = new_{n}" for n in values)]
