"""Tong (2020): the growth constant of Germany's daily cases

Y. C. Tong, Mathematical Analysis, Model and Prediction of COVID-19 Data.
"""

import numpy as np
import pandas
from case_study import CaseStudy

from episym import series

FIRST, LAST = "2020-02-26", "2020-07-03"
INTERVENTIONS = pandas.to_datetime(["2020-03-07", "2020-03-16", "2020-03-24"])
PRINTED_K = {
    "03-15": "0.269",
    "03-20": "0.102",
    "03-29": "0.036",
    "04-06": "-0.035",
    "07-03": "-0.012",
}

study = CaseStudy(__doc__)
daily = study.read("germany_worldometer", columns=["confirmed", "deaths"], daily=True)
daily = daily.shift(1, freq="D")
study.note("Mismatch: the paper's dates are one day later than Worldometer's. Ours follow them.")

whole = series.centred_mean(daily["confirmed"])
cases, k = whole[FIRST:LAST], series.growth_constant(whole)[FIRST:LAST]
rebuilt = series.reconstruct(cases, k)
study.compare(
    "The growth constant and the reconstruction",
    [
        (f"maximum of C, on {cases.idxmax():%d %B} (paper: 31 March)", "5837", cases.max()),
        *((f"k on 2020-{day}", paper, k[f"2020-{day}"]) for day, paper in PRINTED_K.items()),
        ("NRMSD, %", "1.24", series.nrmsd(cases, rebuilt)),
    ],
)

rates = series.sir_rates(0.087, removal=1 / 8)
study.compare(
    "The discrete SIR model at k = 0.087 and A = 1/8",
    [
        ("doubling time, days", "8", series.doubling_time(0.087)),
        ("growth factor G in 8 days", "2", series.growth_factor(0.087, 8)),
        ("B − A = e^k − 1", "0.091", rates.growth),
        ("B", "0.216", rates.spreading),
        ("G′ = e^(k/A)", "2", rates.period_growth),
    ],
)
study.note(
    f"""Mismatch: the paper calls G′ = {rates.period_growth:.3f} the effective reproduction number.
    It is the growth in one infectious period; one case causes B/A =
    {rates.reproduction_number:.2f} infections."""
)

scenario = np.linspace(k.iloc[-1], 0.2, 21)[1:]
projected = series.project(rebuilt, scenario)
ratio = series.death_ratio(series.centred_mean(daily["deaths"])[:LAST], cases, delay=14)
deaths = series.project_deaths(pandas.concat([rebuilt, projected]), ratio, delay=14)
study.table(
    "If k rises to 0.2 in 20 days (the paper prints no numbers)",
    ["date", "k", "cases", "deaths"],
    [
        (f"{day:%d %B}", f"{rate:.3f}", f"{projected[day]:.0f}", f"{deaths[day]:.1f}")
        for day, rate in zip(projected.index[4::5], scenario[4::5], strict=True)
    ],
)
study.note(f"Deaths are {ratio:.2%} of the cases 14 days before. That delay is our choice.")

with study.figure("tong-1", rows=2) as (top, bottom):
    top.plot(cases, "^", markersize=3, label="observed C(t), 7-day mean")
    top.plot(rebuilt, label="reconstructed E(t)")
    top.plot(projected, "--", color="C1", label="projected")
    top.set(title="Tong, Figure 1: Germany", ylabel="confirmed cases a day")
    bottom.plot(k, label="estimated")
    bottom.plot(projected.index, scenario, "--", color="C0", label="scenario")
    bottom.plot(k[INTERVENTIONS + pandas.Timedelta(days=13)], "o", label="13 days after a measure")
    bottom.axhline(0, color="grey", linewidth=0.5)
    bottom.set(ylabel="growth constant k(t), per day")
