"""A solution's formulas as source code in C or R."""

from collections.abc import Sequence

from episym.errors import EpisymError
from episym.evaluation.foreign.c import CWriter, c_source
from episym.evaluation.foreign.listing import Listing
from episym.evaluation.foreign.r import RWriter, r_source
from episym.solving.solution import Solution


def foreign_source(solution: Solution, outputs: Sequence[str], suffix: str) -> str:
    """Return a self-contained file, for the suffix ".c" or ".R", that evaluates the outputs."""
    if suffix not in (".c", ".R"):
        raise EpisymError(f"{suffix} is not the suffix of C or R", "Choose .c or .R.")
    listing = Listing(solution, outputs)
    return c_source(CWriter(listing)) if suffix == ".c" else r_source(RWriter(listing))
