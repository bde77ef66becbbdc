import ast
import json
import re
from xml.etree import ElementTree

import pytest

import episym


def test_markdown_has_githubs_mathematics_a_diagram_and_its_plots(explained, tmp_path):
    explained("seird").save(tmp_path / "my model.md")
    text = (tmp_path / "my model.md").read_text("utf-8")
    assert "```math\n\\begin{aligned}" in text and r"$`\lambda_{1}`$" in text
    assert 's1 -->|"E/T_E"| s2' in text
    assert r"\operatorname" not in text  # which GitHub refuses
    assert re.findall(r"!\[.*\]\((.*)\)", text) == ["my%20model-time-course.svg"]
    assert ElementTree.parse(tmp_path / "my model-time-course.svg").getroot().tag.endswith("svg")


def test_a_users_markup_stays_text(explained, tmp_path):
    explained("awkward").save(tmp_path / "page.md")
    text = (tmp_path / "page.md").read_text("utf-8")
    assert "<script>" not in text and "<b>" not in text
    assert r"\[link\](x) \*\*bold\*\* \`code\` \|" in text


def test_a_notebook_holds_the_model_as_a_literal(explained, tmp_path):
    explained("awkward").save(tmp_path / "awkward.ipynb")
    cells = json.loads((tmp_path / "awkward.ipynb").read_text("utf-8"))["cells"]
    code = next("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    (text,) = ast.parse(code).body[1].value.args
    assert episym.parse(text.value).states == ("Инф", "感染", "naïve")


def test_a_notebook_runs_from_top_to_bottom_and_its_sliders_redraw(explained, tmp_path):
    for module in ("matplotlib", "ipywidgets", "ipykernel"):
        pytest.importorskip(module)
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    explained("birth_death").save(tmp_path / "model.ipynb")
    notebook = nbformat.read(tmp_path / "model.ipynb", 4)
    nbformat.validate(notebook)
    notebook.cells.append(nbformat.v4.new_code_cell("show(b=0.0)"))
    nbclient.NotebookClient(
        notebook, timeout=120, resources={"metadata": {"path": tmp_path}}
    ).execute()
    (widgets,) = notebook.metadata.widgets.values()
    states = [widget["state"] for widget in widgets["state"].values()]
    sliders = {
        s["description"]: s["value"] for s in states if s["_model_name"] == "FloatSliderModel"
    }
    assert sliders == {"a": 1.1008, "b": 0.0617, "mu": 0.0287}
    assert "image/png" in notebook.cells[-1].outputs[-1].data
