"""How long a fit of Viswanath's model to Italy takes, beside least_squares around solve_ivp.

Usage: python benchmarks/fitting.py DATA_FOLDER, which holds italy_worldometer_to_11june.csv.
"""

import argparse
import time
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

import episym

NAMES = ("a", "b", "mu", "I(0)")
STARTS = ((0.5, 0.05, 0.05, 1.0), (1.0, 0.1, 0.1, 1.0), (0.3, 0.02, 0.02, 3.0))


def timed(work, repeats):
    """Return the least processor time of several runs, in milliseconds, and the result."""
    times = []
    for _ in range(repeats):
        began = time.process_time()
        result = work()
        times.append(1000 * (time.process_time() - began))
    return min(times), result


def by_hand(t, observed, start):
    """Fit as one would without episym, in the logarithms, and return the sum of squares."""

    def residuals(logarithms):
        a, b, mu, first = np.exp(logarithms)

        def rates(t, y):
            births = a * np.exp(-b * t) * y[0]
            return births - mu * y[0], births

        solved = solve_ivp(rates, (0, t[-1]), [first, first], "DOP853", t, rtol=1e-8, atol=1e-10)
        return solved.y.ravel() - data if solved.success else np.full(len(data), np.inf)

    data = np.concatenate([observed["I"], observed["M"]])
    with np.errstate(all="ignore"):
        return 2 * least_squares(residuals, np.log(start)).cost


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    file = next(parser.parse_args().data.rglob("italy_worldometer_to_11june.csv"), None)
    if file is None:
        parser.error("that folder does not hold italy_worldometer_to_11june.csv")
    frame = episym.read(file, columns=["active", "confirmed"], end="2020-04-10")
    t = np.arange(1.0, len(frame) + 1)
    observed = {"I": frame["active"].to_numpy(), "M": frame["confirmed"].to_numpy()}
    # Without the built-in model's defaults, which are the answer.
    model = episym.parse("-> I + M : a*exp(-b*t)*I\nI -> R : mu*I\nM(0) := I(0)\nR(0) := 0")

    print("| Work | episym, ms | sum of squares | by hand, ms | sum of squares | ratio |")
    print("|---|---|---|---|---|---|")
    for title, repeats in (("first fit, with compiling", 1), ("from no starting values", 5)):
        ms, fit = timed(lambda: episym.fit(model, t, observed), repeats)
        print(f"| {title} | {ms:.0f} | {fit.misfit:.7g} | | | |")
    for start in STARTS:
        guess = dict(zip(NAMES, start, strict=True))
        ms, fit = timed(
            lambda guess=guess: episym.fit(model, t, observed, guess=guess, starts=1), 9
        )
        theirs, misfit = timed(lambda start=start: by_hand(t, observed, start), 3)
        ours = f"{ms:.1f} | {fit.misfit:.7g}"
        print(f"| from {start} | {ours} | {theirs:.0f} | {misfit:.7g} | {theirs / ms:.0f} |")
    for method in ("profile", "bootstrap"):
        ms, fit = timed(lambda method=method: episym.fit(model, t, observed, intervals=method), 1)
        print(f"| from none, with {method} intervals | {ms:.0f} | {fit.misfit:.7g} | | | |")


if __name__ == "__main__":
    main()
