import pickle
import re
import subprocess
import sys

import pytest
import sympy

import episym
from episym.notation.alphabets import columns

DECAY = "x -> y : k*x\nk = 0.5\nx(0) = 8\ny(0) = 0"


def words(derivation):
    return " ".join(derivation.text(100, ascii=False).split())


def explain(text, **options):
    return episym.explain(episym.solve(episym.parse(text)), **options)


def test_seird_has_each_part_of_the_papers_derivation_in_order(explained):
    text = words(explained("seird"))
    parts = ["S ──▶ E", "Default", "matrix", "characteristic", "eigenvalues", "eigenvector"]
    parts += ["constants", "The result", "assume", "Limiting cases", "example", "Verdict: proved"]
    assert re.search(".*".join(parts), text)


def test_the_worked_example_has_the_papers_numbers(explained):
    text = words(explained("seird"))
    assert "λ₁ ≈ 0.109373" in text and "29539.4·e^(0.109373·t)" in text
    assert " 23333433 " in text  # C(61)


def test_a_limiting_case_is_solved_afresh(explained):
    assert "With b = 0, the same methods give: I(t) = I(0)·e^((a - μ)·t)" in words(
        explained("birth_death")
    )


def test_a_special_function_is_defined_where_it_is_used(explained):
    assert "incomplete gamma function is defined by" in words(explained("birth_death"))
    assert "is defined by" not in words(explained("seird"))


def test_a_model_without_a_closed_form_gets_its_reason_and_what_is_exact(explained):
    text = words(explained("sir"))
    assert "coupled through the product S·I" in text
    assert "reproduction number" in text and "Lambert" in text


@pytest.mark.parametrize("analysis", ["r0", "equilibria", "final_size", "linearize"])
def test_every_step_of_an_analysis_is_printed(analysis):
    result = getattr(episym, analysis)(episym.load("sir"))
    numbers = re.findall(r"^(\d+)\. ", episym.explain(result).text(100), re.MULTILINE)
    assert numbers == [str(n + 1) for n in range(len(result.steps))] and numbers


def test_a_brief_derivation_is_shorter_and_keeps_the_result(explained):
    brief = words(episym.explain(episym.solve(episym.load("seird")), detail="brief"))
    assert len(brief) < 0.8 * len(words(explained("seird")))
    assert "E(t) = c₁·e^(λ₁·t) + c₂·e^(λ₂·t)" in brief


def test_a_worksheet_has_the_answers_in_its_key_alone():
    sheet, key = words(explain(DECAY, worksheet=True)).split("Answer key")
    assert "....." in sheet and "x(0)·e^(-k·t)" not in sheet
    assert "x(0)·e^(-k·t)" in key and "....." not in key


def test_the_example_takes_other_values_and_another_end():
    text = words(explain(DECAY, values={"k": 1}, until=5))
    assert "5 0.0539036 7.9461" in text  # 8·e^(-5)


def test_a_model_without_defaults_gets_an_example_that_says_so():
    t, k = sympy.symbols("t k", positive=True)
    x = sympy.Function("x")
    model = episym.Model([sympy.Eq(x(t).diff(t), -k * x(t))])
    assert "For illustration, take k = 0.5 and x(0) = 1" in words(episym.explain(model))


def test_defaults_that_break_an_assumption_are_not_put_into_the_formula():
    text = words(explain("x -> y : a*x\ny -> : b*y\na = 1\nb = 1\nx(0) = 1\ny(0) = 0", until=5))
    assert "break the assumption a ≠ b" in text
    assert "1 0.367879 0.367879" in text  # t·e^(-t)


def test_the_example_of_a_solution_that_blows_up_ends_before_it_does():
    text = words(explain("x' = x^2\nx(0) = 1"))
    assert "0.5 2 " in text and "inf" not in text


@pytest.mark.parametrize("width", [40, 72])
@pytest.mark.parametrize("name", ["seird", "birth_death", "awkward"])
def test_text_fits_the_window(name, width, explained):
    assert max(map(columns, explained(name).text(width, ascii=False).splitlines())) <= width


@pytest.mark.parametrize("name", ["seird", "sir", "awkward"])
def test_the_fallback_is_ascii(name, explained):
    assert explained(name).text(ascii=True).isascii()


def test_a_derivation_pickles(explained):
    assert pickle.loads(pickle.dumps(explained("seird"))).latex() == explained("seird").latex()


def test_documents_need_no_optional_dependency(tmp_path):
    script = (
        "import sys; sys.modules.update(dict.fromkeys(['matplotlib', 'pandas', 'numba']))\n"
        "import episym; derivation = episym.explain(episym.load('logistic'))\n"
        "for suffix in 'tex', 'md', 'html', 'ipynb': derivation.save('d.' + suffix)"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True, timeout=120)
    assert "<svg" in (tmp_path / "d.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: episym.explain("seird"), "takes a solution"),
        (lambda: explain(DECAY, detail="short"), "brief"),
        (lambda: explain(DECAY, values={"kk": 1}), "Did you mean k"),
        (lambda: explain(DECAY, values={"k": -1}), "k >= 0"),
        (lambda: explain(DECAY, until=-1), "not after the start"),
        (lambda: explain(DECAY, until="soon"), "not after the start"),
        (lambda: explain(DECAY).save("d.docx"), r"\.tex, \.pdf"),
        (lambda: explain(DECAY).save("d.md", fragment=True), "LaTeX"),
        (lambda: episym.explain(episym.parse(DECAY), episym.load("si")), "different models"),
    ],
)
def test_bad_input_gets_a_message(call, message):
    with pytest.raises(episym.EpisymError, match=message):
        call()


def test_a_model_whose_only_formulas_are_definitions_gets_a_document(tmp_path):
    rates = "".join(f"k{i} := {i + 1}*c\n" for i in range(12))
    model = episym.parse(f"S -> I : k0*S*I\nI -> : k1*I\n{rates}c = 0.1\nS(0) = 9\nI(0) = 1")
    episym.explain(episym.solve(model)).save(tmp_path / "page.html")
    assert "The time course." in (tmp_path / "page.html").read_text("utf-8")
