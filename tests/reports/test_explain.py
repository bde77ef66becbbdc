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
    assert words(explained("sir")).count("Lambert's W function is defined by") == 1


def test_a_model_without_a_closed_form_gets_its_reason_and_what_is_exact(explained):
    text = words(explained("sir"))
    assert "coupled through the product S·I" in text
    assert "reproduction number" in text and "Lambert" in text


@pytest.mark.parametrize("analysis", ["r0", "equilibria", "final_size", "linearize"])
def test_every_step_of_an_analysis_is_printed(analysis):
    result = getattr(episym, analysis)(episym.load("sir"))
    numbers = re.findall(r"^(\d+)\. ", episym.explain(result).text(100), re.MULTILINE)
    assert numbers == [str(n + 1) for n in range(len(result.steps))] and numbers


def test_a_brief_derivation_has_each_formula_once_in_under_half_the_length(explained):
    brief = words(episym.explain(episym.solve(episym.load("seird")), detail="brief"))
    assert len(brief) < 0.45 * len(words(explained("seird")))
    parts = ["E(t) = c₁·e^(λ₁·t) + c₂·e^(λ₂·t)", "C(t) =", "c₂ =", "λ₁ ≠ λ₂", "proved"]
    assert [brief.count(part) for part in parts] == [1] * len(parts)
    assert "order of solving" in words(explained("seird")) and "order of solving" not in brief


def test_a_brief_derivation_joins_the_pieces_that_its_steps_leave_apart():
    brief = words(explain("x' = if(t < 2, -1, -3)*x", detail="brief"))
    assert "The result" in brief and "otherwise" in brief.partition("The result")[2]


def test_an_analysis_does_not_define_the_solutions_quantities_again():
    solution = episym.solve(episym.load("seird"))
    text = words(episym.explain(solution, episym.asymptote(solution, "C"), detail="brief"))
    assert "asymptote" in text and text.count("c₂ =") == 1


def test_a_worksheet_blanks_the_conditions_in_its_sentences():
    text = words(episym.explain(episym.equilibria(episym.load("sis")), worksheet=True))
    sheet, key = text.split("Answer key")
    assert "γ > β" in key and "γ > β" not in sheet


def test_a_limiting_case_lies_inside_the_domain():
    # The eigenvalues coincide only at s = -p²/(4·f), which a survival rate cannot be.
    leslie = "J(t+1) = f*A\nA(t+1) = s*J + p*A\n"
    assert "s = -p²/(4·f)" not in words(explain(leslie))
    assert "s = -p²/(4·f)" in words(explain(leslie + "s real"))


def test_a_limiting_case_gives_no_name_a_second_meaning(explained):
    case = words(explained("seird")).partition("Limiting cases")[2].partition("A worked")[0]
    assert "R_I = 1 - R_E" in case and "λ̃₁ =" in case and "λ₁ =" not in case


def test_a_formula_that_rounding_would_cancel_is_not_given_in_numbers():
    text = words(explain("x' = -x\ny' = x - k*y\nk = 1.000000001\nx(0) = 1\ny(0) = 0", until=5))
    assert "x(t) ≈ e^(-t)" in text and "y(t) ≈" not in text and "y(t) nearly cancel" in text
    assert "1 0.367879 0.367879" in text  # t·e^(-t)


@pytest.mark.parametrize(
    ("limit", "parts"),
    [
        ("content.limits", ["the limiting cases"]),
        ("content.numbers", ["the formulas in numbers"]),
        ("content.example", ["the formulas in numbers", "the plot of the error"]),
        ("courses", ["the search for a time by which the curves have settled"]),
    ],
)
def test_what_is_left_out_for_time_is_named(limit, parts, monkeypatch):
    monkeypatch.setattr(f"episym.reports.{limit}.SECONDS", 0)
    derivation = explain(DECAY.replace("x -> y : k*x", "x' = -k*x\ny' = x"))
    assert re.findall(r"lack of time: (.*?)\.", words(derivation)) == parts
    assert "The time course" in derivation.latex() or "The closed form (" in derivation.latex()


def test_an_analysis_that_ran_out_of_time_says_how_to_get_more(monkeypatch):
    monkeypatch.setattr("episym.reports.explain.UNASKED_SECONDS", 0)
    gaps = words(episym.explain(episym.load("sir"), until=1)).partition("What was not derived")[2]
    assert gaps.split()[1] == "R0:" and "--analysis allows more time" in gaps


def test_the_end_of_a_solution_is_typeset():
    result = explain("x' = k*x^2").latex().partition("The result")[2]
    assert r"t &= \frac{1}{k\,x(0)}" in result


def test_a_flow_that_takes_two_at_a_time_says_so():
    assert "at the rate k·A² changes A by -2" in words(explain("2*A -> B : k*A^2", until=1))


def test_a_default_is_shown_with_all_its_digits():
    text = words(explain("x' = -a*b*x\na = 0.002\nb = 0.123456789012345", until=1))
    assert "a 0.002 b 0.123456789012345" in text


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
    assert "For illustration, take k = 0.5, x(0) = 1" in words(episym.explain(model))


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


def test_a_table_of_numbers_keeps_its_columns_in_a_narrow_window(explained):
    assert len(re.findall(r"^ +61( +\d+){3}$", explained("seird").text(60), re.MULTILINE)) == 2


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
        (lambda: explain(DECAY, values=[1]), "a mapping"),
        (lambda: explain(DECAY).text("wide"), "whole number"),
        (lambda: explain(DECAY).save(None), "path"),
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
