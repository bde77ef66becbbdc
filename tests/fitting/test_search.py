"""The best minimum is found from no starting values."""

import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

import episym

pytestmark = pytest.mark.filterwarnings("ignore:.*(falls by|rows are missing)")

# The best of 40 random starts, computed independently of episym: a, b, mu, I(0).
COUNTRIES = {
    "italy_worldometer_to_11june": ("active", "04-10", 1.100870, 0.0616968, 0.0286512, 0.0149693),
    "china_worldometer": ("active", "04-10", 2.297571, 0.1536007, 0.0482713, 0.0682663),
    "india_worldometer": ("active+deaths", "06-15", 0.193004, 0.0082954, 0.0421430, 10.68154),
    "germany_worldometer": ("active+deaths", "06-15", 1.181548, 0.0522191, 0.0551178, 0.00070254),
    "canada_worldometer": ("active+deaths", "06-15", 0.375898, 0.0271191, 0.0262127, 1.375583),
}


@pytest.mark.parametrize("file", COUNTRIES)
def test_each_of_viswanaths_countries_reaches_its_best_minimum(shared, birth_death, file):
    column, end, *expected = COUNTRIES[file]
    frame = episym.read(shared / "data" / "clean" / f"{file}.csv", end=f"2020-{end}")
    fit = episym.fit(birth_death, frame, {"I": column, "M": "confirmed"}, first_time=1)
    assert list(fit.values.values()) == pytest.approx(expected, rel=2e-5)
    assert fit.converged and not fit.warnings


def test_bombay_gives_viswanaths_table_1(birth_death):
    t = np.arange(1, 31)
    I = 890 / np.cosh(0.2 * t - 3.4) ** 2
    fit = episym.fit(birth_death, t, {"I": I, "M": I.cumsum()})
    assert list(fit.values.values()) == pytest.approx([2.5561, 0.0542, 1.0132, 0.0116], abs=1e-4)
    assert fit.intervals["a"] == pytest.approx((2.46, 2.65), abs=0.005)
    assert fit.estimate("log(a/mu)/b").value == pytest.approx(17.06, abs=0.005)


@pytest.mark.parametrize(("days", "people"), [(1, 1), (1e-3, 1e-7), (1e4, 1e6)])
def test_the_units_of_time_and_counts_do_not_matter(birth_death, outbreak, days, people):
    observed = {"I": outbreak.I * people, "M": outbreak.M * people}
    fit = episym.fit(birth_death, outbreak.t * days, observed)
    expected = np.array(list(outbreak.truth.values())) * [1 / days, 1 / days, 1 / days, people]
    assert list(fit.values.values()) == pytest.approx(expected, rel=1e-7)


def test_a_guess_that_is_far_off_does_no_harm(birth_death, outbreak):
    guess = {"a": 900, "b": 0, "mu": 1e-9, "I(0)": 1e12}
    fit = episym.fit(birth_death, outbreak.t, {"I": outbreak.I, "M": outbreak.M}, guess=guess)
    assert fit.values == pytest.approx(outbreak.truth, rel=1e-7)


def test_the_same_seed_gives_the_same_digits(birth_death, outbreak):
    observed = {"I": outbreak.I.round(-2), "M": outbreak.M.round(-2)}
    first, second = (episym.fit(birth_death, outbreak.t, observed, seed=5) for _ in range(2))
    assert first.values == second.values and first.intervals == second.intervals


def sir_by_hand(t, observed, start):
    """Fit beta, gamma, S(0) and I(0) with solve_ivp, from a start that is close."""

    def residuals(logarithms):
        beta, gamma, *first = np.exp(logarithms)

        def rates(_, y):
            return -beta * y[0] * y[1], (beta * y[0] - gamma) * y[1]

        S, I = solve_ivp(rates, (0, t[-1]), first, "DOP853", t, rtol=1e-11, atol=1e-11).y
        return np.concatenate([{"S": S, "I": I}[name] - y for name, y in observed.items()])

    return np.exp(least_squares(residuals, np.log(start), diff_step=1e-6, ftol=1e-12).x)


@pytest.mark.parametrize(
    ("file", "columns", "start"),
    [
        ("boarding_school_flu_1978", {"I": "in_bed"}, (0.0022, 0.48, 800, 2.4)),
        ("eyam_plague_1666", {"S": "susceptible", "I": "infectious"}, (0.02, 3.1, 255, 5.4)),
    ],
)
def test_sir_without_defaults_agrees_with_a_fit_around_solve_ivp(shared, file, columns, start):
    frame = episym.read(shared / "data" / "clean" / f"{file}.csv")
    fit = episym.fit(episym.parse("S -> I : beta*S*I\nI -> : gamma*I"), frame, columns)
    expected = sir_by_hand(fit.data.times, fit.data.series, start)
    assert list(fit.values.values()) == pytest.approx(expected, rel=1e-3)


def test_a_discrete_model_recovers_the_values_of_plain_iteration():
    counts = [3.0]
    for _ in range(25):
        counts.append(counts[-1] + 0.45 * counts[-1] * (1 - counts[-1] / 5200))
    model = episym.parse("X(t+1) = X + r*X*(1 - X/K)")
    fit = episym.fit(model, range(26), {"X": counts})
    assert fit.values == pytest.approx({"r": 0.45, "K": 5200, "X(0)": 3}, rel=1e-7)


def test_the_day_of_a_lockdown_is_found_and_dated():
    t = np.arange(60)
    counts = 5 * np.exp(0.25 * np.minimum(t, 23.4) - 0.08 * np.maximum(t - 23.4, 0))
    model = episym.parse("X' = if(t < T, rise, -fall)*X")
    fit = episym.fit(model, np.datetime64("2020-03-01") + t, {"X": counts})
    assert fit.values == pytest.approx({"T": 23.4, "rise": 0.25, "fall": 0.08, "X(0)": 5}, rel=1e-7)
    assert "2020-03-24" in repr(fit)


def test_sympy_symbols_work_wherever_their_names_do():
    t, r = sympy.symbols("t r", real=True)
    X = sympy.Function("X")
    model = episym.Model([sympy.Eq(X(t).diff(t), r * X(t))])
    times = np.arange(8.0)
    fit = episym.fit(model, times, {X(t): 7 * np.exp(-times / 4)}, free=[r], fixed={X(0): 7})
    assert fit.values == pytest.approx({"r": -0.25, "X(0)": 7})
    assert fit.values[X(0)] == 7 and fit.intervals[r] == pytest.approx((-0.25, -0.25))
    assert fit.estimate(-sympy.log(2) / r).value == pytest.approx(4 * np.log(2))
    assert fit.predict(4)[X(t)] == pytest.approx(7 / np.e)
