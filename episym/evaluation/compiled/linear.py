"""The exponential of a small linear system, unrolled, with its zeros left out."""

import json
from collections.abc import Iterable, Sequence
from functools import cached_property
from hashlib import sha256
from math import frexp, ldexp
from typing import Any

import numpy as np

from episym.evaluation.algebra.graph import TIME, Node
from episym.evaluation.algebra.printing import indent
from episym.evaluation.compiled.cache import compiled
from episym.evaluation.compiled.loops import can_hold, hoisted, kernel_source, stores, text_of
from episym.evaluation.dynamics import Dynamics
from episym.evaluation.routes.linear import Matrix
from episym.evaluation.routes.route import accuracy
from episym.evaluation.runtime.batch import Batch, Grid
from episym.evaluation.runtime.linear import ERROR_PER_STEP

MOST_STATES = 16
WIDTH = 8  # of a vector: that of `vectors`, which cannot be imported without Numba
CHUNK = 128  # times whose states are found before the results are read off them
_ARGUMENTS = "p, times, elapsed, step, even, sign, work, out"
_SIGNATURE = "i8(f8[:, ::1], f8[::1], f8[::1], f8, b1, f8, f8[::1], f8[:, :, ::1])"
_IMPORTS = (
    "added, fraction, has_nan, if_digit, load, prefetch, product, quotients, same, scaled, spread, "
    "store, store_some"
)
# The entries of a matrix that are not 0, each with its place in a tuple, or None where it is 1.
Entries = dict[tuple[int, int], int | None]


class CompiledExponential:
    """The method of `runtime.linear`, in vectors: first of eight sets, then of eight times.

    In the code a is A, b is A times a short step h, m is e^b or a power of it, and y is the states.
    A time is a remainder, which the series of y covers, and a binary count of steps. On an even
    grid only the first eight times are found so, and each later vector is m times the one before.
    """

    def __init__(self, dynamics: Dynamics, tests: Sequence[Node]) -> None:
        self.dynamics, self.tests, self.matrix = dynamics, tests, Matrix(dynamics)
        self.most_steps = accuracy(dynamics) / (ERROR_PER_STEP * float(np.finfo(float).eps))
        self.states = range(self.matrix.size)
        self.moving = sorted(set(self.matrix.rows))
        # `work` holds a chunk of each state, of the counts of steps, and of the states on their
        # way. Then come h, b, the series and the powers of m, for eight sets.
        self._counts = CHUNK * len(self.states)
        self._h = self._counts + CHUNK * (1 + len(self.states))
        self._b = self._h + WIDTH
        self._series = self._b + WIDTH * len(self.matrix.entries)
        self._powers = self._series + WIDTH * len(self.states) * (self.matrix.terms + 1)

    def is_small(self) -> bool:
        matrix = self.matrix
        if matrix.size > MOST_STATES or not self.moving:
            return False
        products = sum(map(len, _pairs(self._m, self._m, self._filled)))
        roots = [*matrix.entries.values(), *matrix.initial, *self.dynamics.rows, *self.tests]
        return can_hold(roots, 2 * products + 6 * len(self._filled))

    def __call__(self, batch: Batch, grid: Grid, out: np.ndarray) -> bool:
        work = np.empty(self._room + WIDTH)
        if len(out) > WIDTH:  # vectors are loaded twice as fast from multiples of 64 bytes
            work = work[-work.__array_interface__["data"][0] // 8 % WIDTH :]
        step = WIDTH * (grid.step or 0.0)
        even = len(grid.t) > WIDTH and 0 < WIDTH * grid.span <= step * self.most_steps
        if not even:
            step = ldexp(1, frexp(grid.span)[1])
        if self._kernel(batch.p, grid.t, grid.elapsed, step, even, grid.direction, work, out):
            out[np.isinf(out)] = np.nan
            return False
        return True

    @cached_property
    def _room(self) -> int:
        """No set that is taken on counts more than 2·most_steps short steps."""
        digits = int(4 * self.most_steps).bit_length()
        return self._powers + WIDTH * len(self._filled) * digits

    @cached_property
    def _filled(self) -> list[tuple[int, int]]:
        """The entries of e^A that are not always 0 or 1."""
        links = np.eye(self.matrix.size, dtype=bool)
        links[self.matrix.rows, self.matrix.columns] = True
        reached = np.linalg.matrix_power(links, self.matrix.size)
        return [(i, k) for i, k in np.argwhere(reached).tolist() if i != k or self._cycles(i)]

    def _cycles(self, i: int) -> bool:
        return (i, i) in self.matrix.entries or self.matrix.blocks.count(self.matrix.blocks[i]) > 1

    @cached_property
    def _m(self) -> Entries:
        return {(i, i): None for i in self.states} | _numbered(self._filled)

    @cached_property
    def _y(self) -> Entries:
        return _numbered([(i, 0) for i in self.states])

    def _term(self, term: str) -> str:
        """Return where in `work` a term of the series is."""
        return f"{self._series} + {WIDTH * len(self.states)}*{term}"

    def _power(self, digit: str) -> str:
        """Return where in `work` the power of m is that a binary digit stands for."""
        return f"{self._powers} + {WIDTH * len(self._filled)}*{digit}"

    @cached_property
    def _kernel(self) -> Any:
        each_eight = [
            *("most = 0.0", f"for lane in range({WIDTH}):", indent(self._one_matrix())),
            *self._eight_exponentials(),
            *(f"for lane in range(min(len(out) - sets, {WIDTH})):", indent(self._one_set())),
        ]
        body = [
            "failures, zero = 0, same(0.0)",
            f"zeros = ({'zero, ' * len(self.states)})",
            f"reach = max(step, elapsed[{WIDTH - 1}]) if even else elapsed[-1]",
            *(f"for sets in range(0, len(out), {WIDTH}):", indent(each_eight)),
            "return failures",
        ]
        # A loop in the cache must not outlive the code of the vectors that it was compiled with.
        version = sha256(text_of("compiled/vectors.py").encode()).hexdigest()[:16]
        imports = f"from episym.evaluation.compiled.vectors import {_IMPORTS}  # {version}"
        source = kernel_source(_ARGUMENTS, "x' = Ax, by the exponential of A.", body)
        return compiled(f"{source}\n\n{imports}\n", _SIGNATURE)

    def _one_matrix(self) -> list[str]:
        """Return the lines that put one set's h, b and x(0) in `work`. An h of 0 refuses it."""
        matrix, count = self.matrix, len(self.matrix.entries)
        roots = [*matrix.entries.values(), *matrix.initial]
        printer, setup = hoisted(roots)
        _, texts = printer.write(roots)
        lines = ["s = uint64(min(sets + lane, len(out) - 1))", *setup, "pace = 0.0"]
        lines += [f"a{i}_{k} = {a}" for (i, k), a in zip(matrix.entries, texts, strict=False)]
        for i in self.moving:
            inside = [
                k for j, k in matrix.entries if j == i and matrix.blocks[k] == matrix.blocks[i]
            ]
            if inside:
                lines.append(f"pace = max(pace, {' + '.join(f'abs(a{i}_{k})' for k in inside)})")
        values = ["h", *(f"sign*h*a{i}_{k}" for i, k in matrix.entries), *texts[count:]]
        return [
            *lines,
            # Below the range of normal numbers, halving h would not be exact.
            f"h = step if 2*pace*max(elapsed[-1], 1e-300) <= {self.most_steps:.0f} else 0.0",
            *("while pace*h > 0.5:", "    h *= 0.5"),
            "most = max(most, reach/h if h else 0.0)",
            *(f"work[{self._h + WIDTH * j} + lane] = {value}" for j, value in enumerate(values)),
        ]

    def _eight_exponentials(self) -> list[str]:
        """Return the lines that put the series of the states in `work`, and m, m², m⁴ and so on."""
        terms, b, m, y = self.matrix.terms, _numbered(self.matrix.entries), self._m, self._y
        identity = [[(None, None)] * (i == k) for i, k in self._filled]
        horner = [bm + one for bm, one in zip(_pairs(b, m, self._filled), identity, strict=True)]
        each_term = [
            f"y = scaled({_product('b', 'y', _pairs(b, y, y))}, same(1.0/term))",
            f"store(work, {self._term('term')}, y)",
            f"share = same(1.0/({terms + 1} - term))",
            f"m = {_product('scaled(b, share)', 'm', horner)}",
        ]
        each_digit = [
            f"store(work, {self._power('digit')}, m)",
            f"m = {_product('m', 'm', _pairs(m, m, self._filled))}",
            "digit += 1",
        ]
        return [
            f"b, y = load(work, {self._b}, {len(b)}), load(work, {self._series}, {len(y)})",
            f"m = {_product('y', 'y', identity)}",
            *(f"for term in range(1, {terms + 1}):", indent(each_term)),
            *("digit = 0", "while int(most) >> digit:", indent(each_digit)),
        ]

    def _one_set(self) -> list[str]:
        """Return the lines that fill one set's results, and count what has failed."""
        setup, stored, read_off = self._results()
        blank = ["for i in range(out.shape[1]):", "    for column in range(len(times)):"]
        refuse = [*blank, "        out[s, i, column] = nan", "failures += 1", "continue"]
        size, filled = len(self.states), len(self._filled)
        stepped = _product("m", "y", _pairs(self._m, self._y, self._y))
        counts, states = f"{self._counts} + q", f"{self._counts + CHUNK} + {size}*q"
        each_fresh = f"for q in range(0, fresh, {WIDTH}):"
        remainder = [
            "steps = quotients(elapsed, start + q, count - q, h)",
            "r, y = fraction(steps), zeros",
            f"for term in range({self.matrix.terms}, -1, -1):",
            f"    y = added(scaled(y, r), spread(work, {self._term('term')} + lane, {size}))",
            *(f"store(work, {counts}, (steps,))", f"store(work, {states}, y)"),
        ]
        each_digit = [
            f"m = spread(work, {self._power('digit')} + lane, {filled})",
            each_fresh,
            f"    steps, y = load(work, {counts}, 1)[0], load(work, {states}, {size})",
            f"    store(work, {states}, if_digit(steps, digit, {stepped}, y))",
            "digit += 1",
        ]
        each_vector = [
            f"y = load(work, {states}, {size}) if q < fresh else {stepped}",
            *stored,
            "check = added(scaled(y, zero), check)  # NaN once a state is not finite",
        ]
        each_chunk = [
            f"count = min(len(times) - start, {CHUNK})",
            f"fresh = count if not even else 0 if start else {WIDTH}",
            *(each_fresh, indent(remainder)),
            "digit, last = 0, int(elapsed[start + fresh - 1]/h) if fresh else 0",
            *("while last >> digit:", indent(each_digit)),
            f"m = spread(work, {self._power('leap')} + lane, {filled})",
            *(f"for q in range(0, count, {WIDTH}):", indent(each_vector)),
            *read_off,
        ]
        return [
            f"s, h = sets + lane, work[{self._h} + lane]",
            *("if h == 0:", indent(refuse)),
            *setup,
            *("leap = 0", "while even and h*(1 << leap) < step:", "    leap += 1"),
            "y = check = zeros",
            *(f"for start in range(0, len(times), {CHUNK}):", indent(each_chunk)),
            "failures += has_nan(check)",
        ]

    def _results(self) -> tuple[list[str], list[str], list[str]]:
        """Return the lines that lead from y to the results: for a set, a vector and a chunk."""
        rows, x = self.dynamics.rows, self.dynamics.x
        if not self.tests and set(rows) <= set(x):
            lines = [f"place, left = s*{len(rows)}*len(times) + start + q, count - q"]
            for row in rows:
                lines += [f"store_some(out, place, left, y[{x.index(row)}])"]
                lines += ["prefetch(out, place + ahead)", "place += len(times)"]
            # The next set's rows arrive from memory while its first states are worked out.
            return [f"ahead = min({len(rows)}*len(times), 1024)"], lines[:-1], []
        printer, setup = hoisted([*rows, *self.tests])
        printer.names |= {node: f"x{i}" for i, node in enumerate(x)} | {TIME: "times[k]"}
        point = [
            "k = uint64(start + q)",
            *(f"x{i} = work[{CHUNK * i} + q]" for i in range(len(x))),
            *stores(printer, rows, self.tests, "out[s, {}, k]"),
        ]
        kept = [f"store(work, {CHUNK * i} + q, (y[{i}],))" for i in range(len(x))]
        return setup, kept, ["for q in range(count):", indent(point)]


def _numbered(entries: Iterable[tuple[int, int]]) -> Entries:
    return {entry: place for place, entry in enumerate(entries)}


def _pairs(left: Entries, right: Entries, wanted: Iterable[tuple[int, int]]) -> list[list[Any]]:
    """Return, for each wanted entry of a product, the places of the factors of its terms."""
    return [
        [(place, right[j, k]) for (row, j), place in left.items() if row == i and (j, k) in right]
        for i, k in wanted
    ]


def _product(left: str, right: str, pairs: list[list[Any]]) -> str:
    return f"product({left}, {right}, {json.dumps(pairs)!r})"
