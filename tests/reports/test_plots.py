import numpy as np
import pytest

import episym
from episym.reports.plots import save_curves

Figure = pytest.importorskip("matplotlib.figure").Figure


def drawn(model, **options):
    ax = Figure().add_subplot()
    assert episym.plot(episym.solve(model), ax, **options) is ax
    ax.figure.draw_without_rendering()
    assert ax.figure.axes[-1].get_xlabel() and ax.get_ylabel()
    return ax


def test_the_time_course_is_the_solution_at_the_given_values():
    ax = drawn(episym.parse("x -> y : k*x\nx(0) = 2\ny(0) = 0"), values={"k": 0.3}, until=7)
    t, x = ax.lines[0].get_data()
    assert t[-1] == 7 and x == pytest.approx(2 * np.exp(-0.3 * t))
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["$x$", "$y$"]
    assert len({(line.get_color()) for line in ax.lines}) == 2


@pytest.mark.parametrize("size", [1e3, 1e9])
def test_the_span_shows_the_whole_epidemic(size):
    infected = drawn(episym.load("sir"), values={"N": size}).lines[1].get_ydata()
    assert infected[-1] < 0.05 * infected.max() and infected.argmax() > len(infected) / 8


def test_the_span_reaches_past_a_late_switch():
    assert drawn(episym.parse("x' = if(t < 80, 1, 0) - x\nx(0) = 0")).lines[0].get_xdata()[-1] > 80


def test_the_error_against_solve_ivp_stands_beneath():
    _, beneath = drawn(episym.load("seird"), kind="error").figure.axes
    assert 1e-15 < max(line.get_ydata().max() for line in beneath.lines) < 1e-8


def test_the_phase_plane_of_sir_keeps_the_invariant():
    S, I = drawn(episym.load("sir"), kind="phase").lines[0].get_data()
    assert S + I - 1000 / 3 * np.log(S / 999) == pytest.approx(np.full_like(S, 1000), rel=1e-6)


def test_r0_of_the_birth_death_model_falls_exponentially():
    t, r0 = drawn(episym.load("birth_death"), kind="r0").lines[0].get_data()
    assert r0 == pytest.approx(1.1008 * np.exp(-0.0617 * t) / 0.0287)


@pytest.mark.parametrize(("suffix", "mark"), [("png", b"PNG"), ("svg", b"<svg"), ("pdf", b"%PDF")])
def test_curves_are_saved_whatever_their_names(suffix, mark, tmp_path):
    t, path = np.array([2.0, 0, 1]), tmp_path / f"curves.{suffix}"
    curves = {"dose_rate": t, "_x": t + 1, "Инф": t + 2, "κ₁₂": t * np.nan}
    save_curves(t, curves, path, episym.load("sir").notation)
    assert mark in path.read_bytes()[:400]


def test_what_is_not_axes_is_refused():
    with pytest.raises(episym.EpisymError, match="Matplotlib axes, not int"):
        episym.plot(episym.solve(episym.load("logistic")), 3)


def test_a_missing_value_is_named():
    with pytest.raises(episym.EpisymError, match="k"):
        drawn(episym.parse("x' = -k*x\nx(0) = 1"))
