"""A fit says when its values cannot be trusted."""

import re

import numpy as np
import pytest

import episym

T = np.arange(20.0)
DECAY = 100 * np.exp(-0.3 * T) + np.random.default_rng(0).normal(size=20)


def test_rates_that_only_act_as_a_sum_cannot_be_told_apart_but_their_sum_is_known(growth):
    model = episym.parse("I -> : recovery*I\nI -> : death*I")
    with pytest.warns(episym.EpisymWarning, match="cannot tell recovery and death apart"):
        fit = episym.fit(model, T, {"I": DECAY})
    assert fit.intervals["death"] == fit.intervals["recovery"] == (0, np.inf)
    assert fit.estimate("death/recovery").high == np.inf
    one_rate = episym.fit(growth, T, {"X": DECAY})
    total = fit.estimate("-(death + recovery)")
    assert (total.low, total.high) == pytest.approx(one_rate.intervals["r"], rel=1e-5)
    assert fit.intervals["I(0)"] == pytest.approx(one_rate.intervals["X(0)"], rel=1e-5)


def test_a_value_that_the_data_push_out_of_its_domain_sits_on_the_bound(birth_death):
    t = T + 1
    faster_and_faster = np.exp(0.1 * t + 0.002 * t**2)
    with pytest.warns(episym.EpisymWarning, match="b = 0 sits on a bound"):
        fit = episym.fit(birth_death, t, {"M": faster_and_faster}, fixed={"mu": 0}, loss="log")
    slope, intercept = np.polyfit(t, np.log(faster_and_faster), 1)
    assert fit.values == pytest.approx({"a": slope, "b": 0, "mu": 0, "I(0)": np.exp(intercept)})
    assert fit.converged and fit.intervals["b"][0] == 0


@pytest.mark.parametrize("domain", ["0.1 <= k <= 0.2", "0.1 < k < 0.2", "k <= 0.2"])
def test_an_upper_bound_holds_and_is_reported(domain):
    model = episym.parse(f"X' = -k*X\n{domain}")
    with pytest.warns(episym.EpisymWarning, match="k = 0.2 sits on a bound"):
        fit = episym.fit(model, T, {"X": DECAY})
    shape = np.exp(-0.2 * T)
    assert fit.values == pytest.approx({"k": 0.2, "X(0)": shape @ DECAY / (shape @ shape)})
    assert model.domains["k"].holds(fit.values["k"])


def test_a_switch_after_the_data_leaves_the_later_rate_at_its_default():
    model = episym.parse("X' = if(t < T, rise, -fall)*X\nfall = 0.07")
    with pytest.warns(episym.EpisymWarning, match="cannot tell the value of fall"):
        fit = episym.fit(model, T, {"X": 3 * np.exp(0.1 * T)}, fixed={"T": 50})
    assert fit.values == pytest.approx({"T": 50, "rise": 0.1, "fall": 0.07, "X(0)": 3})
    assert fit.estimate("X", 40).high == pytest.approx(3 * np.exp(4))
    assert fit.estimate("X", 60).high == np.inf


def test_a_fit_whose_time_runs_out_says_so_and_is_not_converged(birth_death, outbreak):
    with pytest.warns(episym.EpisymWarning):
        fit = episym.fit(birth_death, outbreak.t, {"I": outbreak.I, "M": outbreak.M}, seconds=1e-9)
    assert not fit.converged
    assert "has not converged" in repr(fit) and "ran out of time" in repr(fit)


def test_a_curve_through_every_observation_has_open_intervals(growth):
    fit = episym.fit(growth, [1, 2], {"X": [2, 6]})
    assert fit.values == pytest.approx({"r": np.log(3), "X(0)": 2 / 3})
    assert fit.intervals == {"r": (-np.inf, np.inf), "X(0)": (0, np.inf)}


def test_a_total_that_levels_off_has_no_peak(birth_death, outbreak):
    fit = episym.fit(birth_death, outbreak.t, {"I": outbreak.I, "M": outbreak.M})
    assert fit.estimate("peak_height(I)").value == pytest.approx(20 * np.exp(7.5 - 2.5 * np.log(4)))
    with pytest.raises(episym.EpisymError, match="M has no peak"):
        fit.estimate("peak_time(M)")


def test_two_stages_whose_rates_can_swap_are_reported():
    model = episym.parse("A -> B : u*A\nB -> : v*B\nB(0) := 0")
    t = np.arange(1.0, 13)
    B = 100 * 1.5 / (1.5 - 0.1) * (np.exp(-0.1 * t) - np.exp(-1.5 * t))
    # With the rates swapped, A(0) = 1500 gives the same curve.
    with pytest.warns(episym.EpisymWarning, match=r"apart from u = 0.1, v = 1.5 and A\(0\) = 1500"):
        fit = episym.fit(model, t, {"B": B}, guess={"u": 1, "v": 0.2, "A(0)": 90})
    assert fit.values == pytest.approx({"u": 1.5, "v": 0.1, "A(0)": 100})


def test_shares_under_a_loss_for_counts_get_a_note(growth):
    fit = episym.fit(growth, range(4), {"X": [0.1, 0.2, 0.4, 0.8]}, loss="poisson")
    assert "not whole numbers" in fit.notes[0]


def test_both_minima_are_found_where_a_free_factor_hides_the_size_of_a_state():
    model = episym.parse("A -> B : u*A\nB -> : v*B\nc := B/V\nA(0) := 100\nB(0) := 0")
    t = np.array([0.25, 0.5, 1, 2, 4, 8, 12, 24])
    c = 100 / 30 * 1.5 / (1.5 - 0.1) * (np.exp(-0.1 * t) - np.exp(-1.5 * t))
    with pytest.warns(episym.EpisymWarning, match="these values apart") as caught:
        fit = episym.fit(model, t, {"c": c})
    other = float(re.search(r"V = (\d+)", str(caught[0].message))[1])
    assert sorted([fit.values["V"], other]) == pytest.approx([2, 30])
