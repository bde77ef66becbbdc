"""What the case studies share: their arguments, their Markdown tables and their figures."""

import argparse
import sys
import textwrap
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Any

import matplotlib.style
import pandas
from matplotlib.figure import Figure

import episym


class CaseStudy:
    def __init__(self, description: str | None) -> None:
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument("data", type=Path, help="the folder that holds the data files")
        parser.add_argument(
            "--figures", type=Path, default=Path("figures"), help="where the figures are saved"
        )
        arguments = parser.parse_args()
        clean = arguments.data / "clean"
        self.data, self.figures = clean if clean.is_dir() else arguments.data, arguments.figures
        sys.stdout.reconfigure(encoding="utf-8")  # type: ignore[union-attr]
        print(f"# {(description or '').splitlines()[0]}")

    def read(self, name: str, **options: Any) -> pandas.DataFrame:
        """Read a data file, printing what is odd about it as a note."""
        try:
            with warnings.catch_warnings(record=True) as remarks:
                warnings.simplefilter("always", episym.EpisymWarning)
                frame = episym.read(self.data / f"{name}.csv", **options)
        except episym.EpisymError as error:
            print(f"{error}\ndocs/data.md says where the data are published.", file=sys.stderr)
            sys.exit(2)
        for remark in remarks:
            self.note(str(remark.message).replace(str(self.data / name), name))
        return frame

    def note(self, text: str) -> None:
        print("\n" + textwrap.fill(" ".join(text.split()), 100, break_on_hyphens=False))

    def table(self, title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        cells = [list(header), *([str(cell) for cell in row] for row in rows)]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        cells.insert(1, ["-" * width for width in widths])
        print(f"\n## {title}\n")
        for row in cells:
            print("| " + " | ".join(map(str.ljust, row, widths)) + " |")

    def compare(self, title: str, rows: Iterable[tuple[str, str, float]]) -> None:
        """Print each quantity with the paper's digits, ours, and whether they are the same."""
        lines = [(what, paper, *beside(paper, ours)) for what, paper, ours in rows]
        self.table(title, ["quantity", "paper", "ours", "verdict"], lines)

    @contextmanager
    def figure(self, name: str, columns: int = 1, rows: int = 1) -> Iterator[Any]:
        """Give axes to draw on, and save them as a PNG file afterwards."""
        with matplotlib.style.context(["tableau-colorblind10", {"date.converter": "concise"}]):
            figure = Figure((1.5 + 4.5 * columns, 0.8 + 3 * rows), layout="constrained")
            yield figure.subplots(rows, columns)
            for axes in figure.axes:
                if len(axes.get_legend_handles_labels()[1]) > 1 and not axes.get_legend():
                    axes.legend(frameon=False)
            self.figures.mkdir(parents=True, exist_ok=True)
            figure.savefig(self.figures / f"{name}.png", dpi=110)
        print(f"\n![{name}]({(self.figures / name).as_posix()}.png)")


def beside(paper: str, ours: float) -> tuple[str, str]:
    """Return our number to the paper's last digit, and the verdict on the two."""
    printed = Decimal(paper.replace(",", ""))
    decimals = max(0, -int(printed.as_tuple().exponent))
    text = f"{ours:z{',' if ',' in paper else ''}.{decimals}f}"
    if Decimal(text.replace(",", "")) == printed:
        return text, "same"
    if 0 <= abs(ours) - abs(float(printed)) < 10**-decimals and ours * float(printed) >= 0:
        return text, "same, cut short"
    ratio = ours / float(printed) if printed else 0
    return text, f"differs by {100 * (ratio - 1):+.2g}%" if 0.1 < ratio < 1.9 else "differs"
