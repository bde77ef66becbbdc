"""Writing a frame as CSV that a spreadsheet opens safely."""

import csv
import io
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import pandas


def csv_text(frame: "pandas.DataFrame") -> str:
    """Return the index, as ISO dates or numbers, and then the columns. A gap is an empty cell."""
    series = [(str(name), values.to_numpy(float)) for name, values in frame.items()]
    return csv_columns([(str(frame.index.name or "t"), frame.index.to_numpy()), *series])


def csv_columns(columns: list[tuple[str, np.ndarray]]) -> str:
    """Return named columns of dates or numbers as CSV."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_inert(name) for name, _ in columns)
    writer.writerows(zip(*(_cells(values) for _, values in columns), strict=True))
    return text.getvalue()


def _inert(name: str) -> str:
    """Keep a spreadsheet from running a name such as =1+1 as a formula."""
    name = "".join(c if c.isprintable() else " " for c in name)
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name


def _cells(values: np.ndarray) -> list[str]:
    if values.dtype.kind == "M":
        return np.datetime_as_string(values, "D").tolist()
    # Adding zero turns -0.0 into 0.0.
    texts = map(repr, (values + 0.0).tolist())
    return ["" if text == "nan" else text.removesuffix(".0") for text in texts]
