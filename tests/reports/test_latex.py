import shutil

import pytest

import episym
from episym.models.loading import built_in_names

# Counts as a fault any formula that had to be shrunk by more than a tenth to fit its line.
STRICT = r"""\newcommand{\episymmath}[1]{\par\sbox0{\quad\quad$\displaystyle#1$}%
\ifdim\wd0>1.1\linewidth\typeout{Shrunk: \the\wd0}\fi\noindent\episymfit{\usebox0}\par}
\begin{document}"""


def faults(log):
    return [line for line in log.splitlines() if line.startswith(("Overfull", "Shrunk", "Missing"))]


@pytest.mark.parametrize("name", [*built_in_names(), "awkward"])
def test_the_document_compiles_inside_the_margins(name, explained, pdflatex):
    source = explained(name).latex()
    assert source.isascii()
    assert faults(pdflatex(source.replace(r"\begin{document}", STRICT, 1))) == []


def test_fragments_fit_a_paper_in_two_columns(explained, pdflatex, tmp_path):
    explained("seird").save(tmp_path / "one.tex", fragment=True)
    explained("birth_death").save(tmp_path / "two.tex", fragment=True)
    top = r"\documentclass[twocolumn]{article}\usepackage{amsmath, tikz}"
    assert faults(pdflatex(top + r"\begin{document}\input{one}\input{two}\end{document}")) == []


def test_a_worksheet_compiles(pdflatex):
    worksheet = episym.explain(episym.solve(episym.load("logistic")), worksheet=True).latex()
    assert r"\dotfill" in worksheet and faults(pdflatex(worksheet)) == []


def test_a_list_of_conditions_that_spans_lines_compiles(pdflatex):
    decays = "".join(f"x{i}' = 1 - k_absorption_{i}*x{i}\n" for i in range(6))
    source = episym.explain(episym.parse(decays), detail="brief").latex()
    assert source.count(r"\episymfit{${}") > 1 and faults(pdflatex(source)) == []


def test_the_diagram_is_in_tikz_with_a_box_for_each_state(explained):
    picture = explained("seird").latex().split("tikzpicture")[1]
    assert picture.count("rectangle") == 5 and picture.count("-latex") == 4


def test_a_users_commands_stay_text(explained):
    source = explained("awkward").latex()
    assert r"\input" not in source and source.count(r"\end{document}") == 1
    assert r"100\%" in source


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_a_pdf_is_made_by_the_installed_tex(explained, tmp_path):
    explained("logistic").save(tmp_path / "logistic.pdf")
    assert [path.read_bytes()[:5] for path in tmp_path.iterdir()] == [b"%PDF-"]


def test_without_tex_the_message_says_how_to_get_it(explained, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(episym.EpisymError, match="TeX Live"):
        explained("logistic").save(tmp_path / "logistic.pdf")
    assert not list(tmp_path.iterdir())
