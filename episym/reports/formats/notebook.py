"""A document as a Jupyter notebook that ends in a plot with a slider for each parameter."""

import json
from collections.abc import Mapping
from typing import Any

from episym.models.model import Model
from episym.models.writing import model_text
from episym.reports.document import Document
from episym.reports.formats.markdown import embedded, sections

MOST_SLIDERS = 16

_SOLVING = """\
import episym

model = episym.parse(
{text}
)
solution = episym.solve(model)
solution"""

_SLIDING = """\
import ipywidgets
import matplotlib.pyplot as plt

values = {values}


def show(**chosen):
    try:
        episym.plot(solution, values={{**values, **chosen}})
        plt.show()
    except episym.EpisymError as error:
        print(error)


def slider(name, low, high):
    step = (high - low) / 1000
    return ipywidgets.FloatSlider(
        values[name], min=low, max=high, step=step, readout_format=".4g", continuous_update=False
    )


ranges = {ranges}
ipywidgets.interactive(show, **{{name: slider(name, *ends) for name, ends in ranges.items()}})"""


def as_notebook(document: Document, model: Model, values: Mapping[str, float]) -> str:
    # repr makes a Python literal of any text, so nothing of the user's can run as code.
    text = "\n".join(f"    {line!r}" for line in model_text(model).splitlines(keepends=True))
    sliding = [name for name in model.parameters if name in values][:MOST_SLIDERS]
    ranges = {name: _range(model, name, values[name]) for name in sliding}
    given = {name: repr(value) for name, value in values.items()}
    given |= dict.fromkeys(model.functions, "lambda t: 0.3")
    cells = [_cell("markdown", section) for section in sections(document, embedded, github=False)]
    cells += [
        _cell("markdown", "## Try it\n\nThe cells need episym, Matplotlib and ipywidgets."),
        _cell("code", _SOLVING.format(text=text)),
        _cell("code", "episym.verify(solution)"),
        _cell("code", _SLIDING.format(values=_literal(given), ranges=_literal(ranges))),
    ]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    notebook = {
        "cells": [{**cell, "id": f"cell-{index}"} for index, cell in enumerate(cells)],
        "metadata": {"kernelspec": kernel, "language_info": {"name": "python"}},
        "nbformat": 4,
        "nbformat_minor": 5,
    }
    return json.dumps(notebook, indent=1, ensure_ascii=False) + "\n"


def _cell(kind: str, source: str) -> dict[str, Any]:
    cell: dict[str, Any] = {"cell_type": kind, "metadata": {}, "source": source.splitlines(True)}
    return cell | {"execution_count": None, "outputs": []} if kind == "code" else cell


def _literal(entries: Mapping[str, object]) -> str:
    return "{\n" + "".join(f"    {name!r}: {value},\n" for name, value in entries.items()) + "}"


def _range(model: Model, name: str, value: float) -> tuple[float, float]:
    """Return the ends of a slider: about the value, and inside the domain."""
    domain, reach = model.domains[name], 2 * abs(value) or 1
    low, high = max(float(domain.low), value - reach), min(float(domain.high), value + reach)
    low = low if domain.holds(low) else (9 * low + value) / 10
    high = high if domain.holds(high) else (9 * high + value) / 10
    return float(f"{low:.12g}"), float(f"{high:.12g}")
