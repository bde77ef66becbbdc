"""Viswanath: a birth-and-death model fitted to active and total cases

N. C. Viswanath, Analysis and Prediction of COVID-19 Characteristics Using a Birth-and-Death Model.
Every fit is by least squares, from no starting values, with the first day of data at t = 1.
"""

import warnings
from pathlib import Path

import numpy as np
import pandas
from case_study import CaseStudy, beside

import episym

BOTH = {"I": "active", "M": "confirmed"}
WITH_DEAD = {"I": "active+deaths", "M": "confirmed"}
VIEWS = {"joint": BOTH, "I alone": {"I": "active"}, "M alone": {"M": "confirmed"}}
# The paper's moving t_s, by the last day of the data.
MOVING = {
    "China": {"02-11": "32.03", "02-13": "49.4", "02-17": "41.2", "02-21": "33.6", "02-27": "29.1"},
    "Italy": {"03-21": "78.1", "03-25": "64.8", "03-31": "59.4", "04-05": "58.5", "04-10": "59.1"},
    "Italy with deaths": {
        "03-21": "90.7",
        "03-25": "73.97",
        "03-31": "66.8",
        "04-05": "65.0",
        "04-10": "65.03",
    },
}
# Annexure Tables 5 to 7: total, active, and active + dead cases as predicted for 20 June.
ENDS = ["2020-04-20", "2020-05-20", "2020-06-03"]
PREDICTED = {
    "Italy": ["209461 30324 69218", "227266 32481 63546", "229936 29782 59051"],
    "India": ["75527 26214 33882", "287805 129296 140072", "372956 165831 176837"],
    "USA": ["1651967 794008 1077341", "1868508 1013826 1153689", "1969403 1025353 1175225"],
    "Germany": ["159288 3035 4124", "171275 1887 3244", "176272 1995 3724"],
    "Canada": ["57710 5098 7378", "98150 17338 24246", "102870 22529 30372"],
}

study = CaseStudy(__doc__)
model = episym.load("birth_death")
printed = pandas.read_csv(Path(__file__).with_name("viswanath_printed.csv"), dtype=str).fillna("")
t_s = episym.peak(episym.solve(model), "I").time
r0 = episym.r0(model).value
warnings.simplefilter("ignore", episym.EpisymWarning)  # each table is followed by its fit's own


def compared(title, frame, observed):
    """Fit, and print each number that the paper gives for that fit beside ours."""
    fit = episym.fit(model, frame, observed, first_time=1)
    rows = []
    for _, name, day, paper, low, high in printed[printed.fit == title].values:
        ours = fit.estimate({"t_s": t_s, "R0": r0}.get(name, name), float(day) if day else None)
        label = f"R0({day})" if day else name
        if name == "t_s" and fit.data.calendar:
            label += f", on {ours.dates[0]}"
        bounds = [low and f"{low} to {high}", f"{ours.low:.4g} to {ours.high:.4g}"]
        rows.append([label, paper, *beside(paper, ours.value), *bounds])
    study.table(title, ["quantity", "paper", "ours", "verdict", "paper's 95%", "our 95%"], rows)
    for warning in fit.warnings:
        study.note(warning)
    return fit


def draw(place, fits):
    """Draw the joint fit, the fits of one curve each, and R0(t) of them all."""
    with study.figure(f"viswanath-{place.lower()}", columns=min(len(fits) + 1, 3)) as axes:
        for view, fit in fits.items():
            ax = episym.plot(fit, axes[0 if view == "joint" else 1])
            ax.set_title(f"{place}: {'joint fit' if view == 'joint' else 'each curve alone'}")
            axes[-1].plot(fit.data.times, fit.estimate(r0, fit.data.times).value, label=view)
        axes[-1].axhline(1, color="grey", linewidth=0.8)
        axes[-1].set(xlabel="t", ylabel="R0(t)")


weeks = np.arange(1, 31)
plague = 890 / np.cosh(0.2 * weeks - 3.4) ** 2
frames = {
    "Bombay": pandas.DataFrame({"week": weeks, "active": plague, "confirmed": plague.cumsum()}),
    "China": study.read("china_worldometer", end="2020-04-10"),
    "Italy": study.read("italy_worldometer_to_11june", end="2020-04-10"),
}
for place, frame in frames.items():
    fits = {view: compared(f"{place} {view}", frame, seen) for view, seen in VIEWS.items()}
    draw(place, fits)
    for view, fit in fits.items():
        theirs = printed[(printed.fit == f"{place} {view}") & (printed.low != "")]
        values = dict(zip(theirs.quantity, theirs.paper.astype(float), strict=True))
        if abs(fit.values["a"] / values["a"] - 1) > 0.05:
            again = episym.fit(model, frame, VIEWS[view], first_time=1, guess=values, starts=1)
            study.note(
                f"Mismatch: the paper's {place} {view} is no minimum of the squared error. From "
                f"its a = {values['a']}, the descent goes on to a = {again.values['a']:.4g}."
            )

compared("Italy to 21 March", frames["Italy"][:"2020-03-21"], BOTH)
compared("Italy to 25 March", frames["Italy"][:"2020-03-25"], BOTH)
for title, papers in MOVING.items():
    observed, ends = WITH_DEAD if "deaths" in title else BOTH, [f"2020-{day}" for day in papers]
    fits = episym.rolling_fit(model, frames[title.split()[0]], observed, ends, first_time=1)
    ours = [fit.estimate(t_s).value for fit in fits.values()]
    study.compare(f"{title}: t_s as the data grow", zip(ends, papers.values(), ours, strict=True))

frames = {
    place: study.read(f"{place.lower()}_worldometer", end="2020-06-20") for place in PREDICTED
}
for place in ("India", "USA", "Germany", "Canada"):
    draw(place, {"joint": compared(place, frames[place][:"2020-06-15"], WITH_DEAD)})
    compared(f"{place} without deaths", frames[place][:"2020-06-15"], BOTH)
study.note("Mismatch: no fit for the USA is the paper's, because its data have been revised since.")

tables = [[], [], []]
for place, papers in PREDICTED.items():
    active, dead = (
        episym.backtest(model, frames[place], observed, ENDS, at="2020-06-20", first_time=1)
        for observed in (BOTH, WITH_DEAD)
    )
    for i, (rows, paper) in enumerate(zip(tables, papers, strict=True)):
        ours = {"total": dead[2 * i + 1], "active": active[2 * i], "active + dead": dead[2 * i]}
        for (cases, forecast), theirs in zip(ours.items(), paper.split(), strict=True):
            rows.append(
                [
                    place,
                    cases,
                    f"{forecast.actual:.0f}",
                    theirs,
                    *beside(theirs, forecast.predicted),
                ]
            )
for number, (end, rows) in enumerate(zip(ENDS, tables, strict=True), start=5):
    title = f"Annexure Table {number}: 20 June, from the data up to {end}"
    study.table(title, ["country", "cases", "actual", "paper", "ours", "verdict"], rows)
study.note(
    """Mismatches: Table 5 for India and Germany, for no known reason, and the USA throughout. The
    actual values of Italy and the USA have been revised since the paper (238275 and 2330578 cases).
    Misprints: the text on Tables 5 to 7 says June 15 for June 20, and N(0) stands for I(0). We
    give t_s the nearest date, as the paper does for China; its annexure takes the day that follows.
    Some of the paper's intervals reach below 0, where ours end."""
)
