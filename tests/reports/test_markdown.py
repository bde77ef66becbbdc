import ast
import json
import re
from xml.etree import ElementTree

import pytest

import episym
from episym.models.loading import built_in_names

INLINE = r"\$`([^`]*)`\$"


def markdown(derivation, tmp_path):
    derivation.save(tmp_path / "page.md")
    return (tmp_path / "page.md").read_text("utf-8")


def formulas(text):
    return re.findall(INLINE, text) + re.findall(r"```math\n([^`]*)```", text)


def cost(text):
    """What GitHub charges a page: one for each formula, and one for each opening brace."""
    return sum(1 + formula.count("{") for formula in formulas(text))


def test_markdown_has_githubs_mathematics_a_diagram_and_its_plots(explained, tmp_path):
    explained("seird").save(tmp_path / "my model.md")
    text = (tmp_path / "my model.md").read_text("utf-8")
    assert "```math\n\\begin{aligned}" in text and r"$`\lambda_1`$" in text
    assert 's1 -->|"E/T_E"| s2' in text
    assert re.findall(r"!\[.*\]\((.*)\)", text) == ["my%20model-time-course.svg"]
    assert ElementTree.parse(tmp_path / "my model-time-course.svg").getroot().tag.endswith("svg")


@pytest.mark.parametrize("name", [*built_in_names(), "awkward"])
def test_the_mathematics_keeps_to_githubs_rules(name, explained, tmp_path):
    text = markdown(explained(name), tmp_path)
    assert "plain text" not in text and cost(text) <= 2000
    assert not re.search(r"[<>]|operatorname|phantom|unicode", "".join(formulas(text)))
    # An inline formula opens only after a space or a bracket, and no letter may follow it.
    marked = re.sub(INLINE, "\0", text)
    assert not re.search(r"[^\s(]\0|\0\w", marked) and "$" not in marked


def test_past_githubs_limit_the_formulas_go_on_as_text(explained, tmp_path, monkeypatch):
    monkeypatch.setattr("episym.reports.formats.markdown.MOST_IN_PAGE", 100)
    typeset, plain = markdown(explained("seird"), tmp_path).split("it is plain text")
    assert 50 < cost(typeset) <= cost(typeset + plain) <= 100
    assert "\n    E(t) = c₁·e^(λ₁·t) + c₂·e^(λ₂·t)\n" in plain


def test_a_users_markup_stays_text(explained, tmp_path):
    text = markdown(explained("awkward"), tmp_path)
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
