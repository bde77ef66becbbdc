"""The code for a constant linear system, and the structure that its exponential depends on."""

from functools import cached_property

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from episym.evaluation.algebra.graph import ONE, ZERO, Node, substitute
from episym.evaluation.algebra.printing import function, literal
from episym.evaluation.algebra.removable import with_common_factors
from episym.evaluation.dynamics import Dynamics
from episym.evaluation.routes.route import Code, accuracy

SPARE_TERMS = 14  # 2⁻¹⁵/15! is below the roundoff
MOST_TERMS = 160  # 1/k! underflows soon after


class Matrix:
    """x' = Ax, where a last state that stays 1 carries the constant terms, if there are any."""

    def __init__(self, dynamics: Dynamics) -> None:
        slopes = with_common_factors(dynamics.slopes.values())
        self.entries: dict[tuple[int, int], Node] = dict(zip(dynamics.slopes, slopes, strict=True))
        self.initial = list(dynamics.initial)
        forcing = with_common_factors(substitute(dynamics.rates, dict.fromkeys(dynamics.x, ZERO)))
        if any(term is not ZERO for term in forcing):
            last = len(self.initial)
            self.entries |= {(i, last): term for i, term in enumerate(forcing) if term is not ZERO}
            self.initial.append(ONE)
        self.size = len(self.initial)
        self.rows, self.columns = ([key[side] for key in self.entries] for side in (0, 1))

    @cached_property
    def blocks(self) -> list[int]:
        """The strongly connected block of each state."""
        places = np.array([self.rows, self.columns], np.int32)
        links = coo_array((np.ones(len(self.rows)), tuple(places)), (self.size, self.size))
        return connected_components(links, connection="strong")[1].tolist()

    @cached_property
    def terms(self) -> int:
        """The series for an entry of e^A starts only at the length of the path that it spans."""
        sizes = np.bincount(self.blocks).tolist()
        links = {(self.blocks[i], self.blocks[k]) for i, k in self.entries}
        longest, changed = sizes.copy(), True
        while changed and max(longest) < MOST_TERMS:
            changed = False
            for target, source in links:
                if target != source and longest[target] < longest[source] + sizes[target]:
                    longest[target], changed = longest[source] + sizes[target], True
        return min(max(longest) - 1 + SPARE_TERMS, MOST_TERMS)


def exponential(dynamics: Dynamics, careful: bool) -> Code:
    matrix = Matrix(dynamics)
    statements = [
        function(
            "matrix(p, one)",
            "Return the entries of A, and x at the start.",
            list(matrix.entries.values()),
            matrix.initial,
            dialect="exact" if careful else "array",
        ),
        literal("rows", matrix.rows)
        + literal("columns", matrix.columns)
        + literal("blocks", matrix.blocks)
        + f"system = LinearSystem(matrix, rows, columns, blocks, terms={matrix.terms})",
    ]
    purpose = "x' = Ax, by the exponential of A" + (
        ", for stiff or huge values." if careful else "."
    )
    return Code(purpose, statements, f"Exponential(system, {accuracy(dynamics)}, {careful=})")
