"""Choosing regions, and making one row of the rows that share a time."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from episym.errors import EpisymError, Place
from episym.tables.cells import Cells, Column
from episym.tables.counts import is_running_total
from episym.tables.names import find, fold, listed, matches, one_or_more, shown, warn, words
from episym.tables.times import label

REPEATS = ("sum", "first", "last")

_REMARK = {"note", "notes", "comment", "comments", "remark", "remarks", "url", "link", "flag"}
_REMARK |= {"source", "version", "revision", "updated", "update", "vintage"}
_REGION = {"region", "country", "province", "state", "county", "city", "location", "area", "land"}
_TOTAL = {"total", "totals", "subtotal", "totale", "totaal", "gesamt", "insgesamt"}
_WHOLE = _TOTAL | {"all", "world", "global", "overall", "national", "both", "all ages", "合计"}
_WHOLE |= {"all regions", "both sexes", "sum", "summe", "suma", "mean", "average"}
_RATIO = {"rate", "ratio", "per", "%", "percent", "share", "mean", "average", "median", "index"}


def chosen_rows(cells: Cells, where: Mapping[str, object]) -> np.ndarray:
    """Return the rows in which each column holds its value, or one of its values."""
    named = {column.name: column for column in cells.columns}
    keep = np.ones(len(cells), dtype=bool)
    for name, wanted in where.items():
        column = named[find(str(name), list(named), "column", cells.source)]
        texts = {text for value in one_or_more(wanted) for text in _meant(value, column, cells)}
        holding = column.holds(texts.__contains__)
        last = int(np.flatnonzero(holding)[-1]) if holding.any() else len(cells)
        if holding.sum() == len(texts) and last + 1 < len(cells) and not column[last + 1]:
            warn(cells.place(last), "rows with an empty cell below this one are left out.")
        keep &= holding
    if not keep.any():
        cause = f"no row meets the conditions on {listed(list(map(str, where)))} together"
        raise EpisymError(cause, "Drop one of them.", Place(cells.source))
    return np.flatnonzero(keep)


def _meant(value: str, column: Column, cells: Cells) -> list[str]:
    found = matches(value, column.texts) or [
        find(value, column.texts, f"row whose {column.name} is", cells.source)
    ]
    for text in column.texts:
        if value and text not in found and fold(text).strip(" .,*'") == fold(value):
            warn(cells.place_of(column, text), f"{shown(text)} is not {shown(value)}: left out.")
    return found


@dataclass(frozen=True)
class Panel:
    """Which time and which region each row belongs to."""

    cells: Cells
    times: np.ndarray  # distinct and rising
    time: np.ndarray  # for each row, a position in `times`
    region: np.ndarray  # for each row, a number from 0
    labels: list[Column]  # the columns that tell the regions apart

    @property
    def slot(self) -> np.ndarray:
        return self.region * len(self.times) + self.time

    def name(self, region: int) -> str:
        row = int(np.argmax(self.region == region))
        return "/".join(filter(None, (column[row] for column in self.labels)))


def arrange(cells: Cells, times: np.ndarray, labels: list[Column]) -> Panel:
    """Find the fewest label columns that tell apart the rows of each time."""
    distinct, time = np.unique(times, return_inverse=True)
    region = np.zeros(len(time), dtype=np.int64)
    slots, chosen = len(distinct), []
    # A region has rows at several times: a text that is new in every row names none.
    most = len(time) / min(1.5, len(distinct))
    candidates = [c for c in labels if len(c.texts) <= most or words(c.name) & _REGION]
    candidates = [c for c in candidates if len(c.texts) > 1 and not words(c.name) & _REMARK]
    described = list(candidates)
    while candidates and slots < len(time):
        trials = [
            np.unique(region * len(c.texts) + c.codes, return_inverse=True)[1] for c in candidates
        ]
        counts = [_count_distinct(trial * len(distinct) + time) for trial in trials]
        # Of columns that do equally well, names say more than codes.
        best = max(range(len(trials)), key=lambda n: (counts[n], _clarity(candidates[n])))
        # A column that parts only a stray pair of rows is a remark on them, not a region.
        least = 1 if words(candidates[best].name) & _REGION or len(distinct) == 1 else 2
        if counts[best] - slots < least:
            break
        region, slots = trials[best], counts[best]
        chosen.append(candidates.pop(best))
    for column in described if chosen else ():
        _refuse_totals(cells, column, _WHOLE if any(column is c for c in chosen) else _TOTAL)
    return Panel(cells, distinct, time, region, chosen)


def _refuse_totals(cells: Cells, column: Column, names: set[str]) -> None:
    """Refuse to add regions to a row that is called their total, as "World" or "Italy, total"."""
    worded = [text for text in column.texts if words(text) & _TOTAL]
    named = [text for text in column.texts if fold(text) in names]
    if totals := named or len(worded) < len(column.texts) and worded:
        raise EpisymError(
            f"{shown(totals[0])} is a total of other rows, so a sum would count them twice",
            f"Choose rows with --where (where=), as in {shown(f'{column.name}={totals[0]}')}.",
            cells.place_of(column, totals[0]),
        )


def _count_distinct(values: np.ndarray) -> int:
    return 1 + int(np.count_nonzero(np.diff(np.sort(values))))


def _clarity(column: Column) -> tuple[bool, float]:
    letters = [sum(map(str.islower, text)) for text in column.sample()]
    return bool(words(column.name) & _REGION), sum(letters) / max(1, len(letters))


def combine(
    panel: Panel, series: dict[str, np.ndarray], repeats: str | None, partial: bool
) -> dict[str, np.ndarray]:
    """Return each series with one value for each time: repeats settled, regions summed."""
    slots, series = _without_repeats(panel, series, repeats)
    if not panel.labels:
        return series
    region, time = np.divmod(slots, len(panel.times))
    source, count = panel.cells.source, int(region.max()) + 1
    _warn_of_totals(panel, region, time, series)
    names = listed([panel.name(n) for n in range(min(count, 4))] + [""] * (count - 4))
    by = " and ".join(shown(column.name) for column in panel.labels)
    warn(source, f"summed over {count} values of {by}: {names}. --where chooses among them.")
    if ratios := [name for name in series if words(name) & _RATIO]:
        warn(source, f"a sum of {listed(ratios)} over regions may mean nothing.")

    def tally(times: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        return np.bincount(times, weights, len(panel.times))

    begun = np.cumsum(tally(time[np.unique(region, return_index=True)[1]]))
    sums, gaps, short = {}, [], []
    for name, values in series.items():
        known = ~np.isnan(values)
        sums[name] = np.where(tally(time[known]), tally(time[known], values[known]), np.nan)
        # A region counts from its first row on: before it, publishers leave a region out.
        absent = (tally(time[known]) < begun) & ~np.isnan(sums[name])
        blank = tally(time[~known & np.isin(region, region[known])]) > 0
        rowless = tally(time) < begun
        changes = np.diff(values[known])[np.diff(region[known]) == 0]
        lost = absent & (blank | rowless & is_running_total(name, changes)) & (not partial)
        sums[name][lost] = np.nan
        gaps.append(lost)
        short.append(absent & ~lost)
    for lacking, outcome in (
        (gaps, "is a gap there. --partial-sums adds up what there is"),
        (short, "holds only the others"),
    ):
        if times := [label(t) for t in panel.times[np.any(lacking, axis=0)]]:
            warn(source, f"a region has no value at {listed(times)}, so the sum {outcome}.")
    return sums


def _without_repeats(
    panel: Panel, series: dict[str, np.ndarray], repeats: str | None
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    slots, first, group = np.unique(panel.slot, return_index=True, return_inverse=True)
    if repeats == "sum":
        return slots, {name: np.bincount(group, values) for name, values in series.items()}
    if repeats == "last":
        first = len(group) - 1 - np.unique(group[::-1], return_index=True)[1]
    elif repeats is None and len(slots) < len(group):
        original = first[group]
        for values in series.values():
            differs = (values != values[original]) & ~(
                np.isnan(values) & np.isnan(values[original])
            )
            if differs.any():
                row = int(np.argmax(differs))
                raise EpisymError(
                    f"{label(panel.times[panel.time[row]])} is repeated: line "
                    f"{panel.cells.lines[original[row]]} has it too, with other counts",
                    "Delete one row, choose rows with --where, or give --repeats sum, first or "
                    "last (repeats=).",
                    panel.cells.place(row),
                )
        twice = np.unique(panel.time[original != np.arange(len(group))])
        times = listed([label(time) for time in panel.times[twice]])
        warn(panel.cells.source, f"repeated rows count once, at {times}. --repeats sum adds them.")
    return slots, {name: values[first] for name, values in series.items()}


def _warn_of_totals(
    panel: Panel, region: np.ndarray, time: np.ndarray, series: dict[str, np.ndarray]
) -> None:
    for values in map(np.nan_to_num, series.values()):
        largest = int(np.argmax(np.bincount(region, values)))
        own = np.bincount(time, values * (region == largest))
        if region.max() > 1 and np.ptp(own) and np.allclose(2 * own, np.bincount(time, values)):
            name = shown(panel.name(largest))
            warn(panel.cells.source, f"{name} equals the sum of the others: is it their total?")
            return
