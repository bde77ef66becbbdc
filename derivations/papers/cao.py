"""Cao, Jiang and Zhao (2020): smoothing, ARIMA and the SEIQDR model

J. Cao, X. Jiang and B. Zhao, Epidemic Prediction of COVID-19, doi:10.19080/AIBM.2020.15.555916.
"""

import warnings

from case_study import CaseStudy, beside

from episym import series

# The paper's Tables 2 and 3: stationary R², R², normalized BIC and the p of Ljung-Box's Q(18).
CHINA = {
    "Brown": "0.245 0.996 11.338 0.787",
    "Brown, logarithms": "0.605 0.992 12.039 0.958",
    "ARIMA(0,1,0)": "0.235 0.961 13.644 0.000",
    "ARIMA(0,2,0)": "0.687 0.997 11.223 0.912",
    "ARIMAX(0,1,0)": "0.977 0.999 10.634 0.987",
    "ARIMAX(0,2,0)": "0.208 0.997 11.793 0.997",
}
HUBEI = {
    "Brown": "0.136 0.994 11.228 0.958",
    "Brown, logarithms": "0.021 0.987 11.928 0.845",
    "ARIMA(0,1,0)": "0.205 0.958 13.141 0.000",
    "ARIMA(0,2,0)": "0.264 0.994 11.200 0.977",
    "ARIMAX(0,0,0)": "0.999 0.999 10.383 0.806",
    "ARIMAX(0,1,0)": "0.973 0.999 10.279 0.655",
}
STATISTICS = ("stationary R²", "R²", "normalized BIC", "Ljung-Box p")

study = CaseStudy(__doc__)
columns = ["confirmed", "deaths", "recovered"]
china = study.read("china_nhc", columns=columns, end="2020-02-09")
hubei = study.read("hubei_hc", columns=columns, end="2020-02-09")


def time_series_models(title, frame, last, table, figure):
    """Print one of the paper's tables, draw its residuals, and return its models."""
    cases, regressors = frame["confirmed"][:last], frame[["deaths", "recovered"]]
    models, rows = {}, []
    for name, printed in table.items():
        if name.startswith("Brown"):
            model = series.brown(cases, log="logarithms" in name)
        else:
            model = series.arima(cases, (0, int(name[-4]), 0), regressors if "X" in name else None)
        ours = model.stationary_r2, model.r2, model.normalized_bic, model.ljung_box(18).p
        for statistic, paper, value in zip(STATISTICS, printed.split(), ours, strict=True):
            rows.append((name, statistic, paper, *beside(paper, value)))
        models[name] = model
    study.table(title, ["model", "statistic", "paper", "ours", "verdict"], rows)
    with study.figure(f"cao-{figure}", columns=3, rows=2) as grid:
        for axes, (name, model) in zip(grid.flat, models.items(), strict=True):
            correlation, noise = model.autocorrelation(), 1.96 / len(model.residuals) ** 0.5
            axes.axhspan(-noise, noise, color="0.9")
            axes.bar(correlation.index, correlation)
            axes.set(title=name, xlabel="lag", ylabel="residual autocorrelation", ylim=(-1, 1))
            axes.set_xticks(range(2, 19, 4))
    return models


def draw_forecast(figure, title, model, steps, reported):
    forecast = model.forecast(steps)
    with study.figure(f"cao-{figure}") as axes:
        axes.plot(reported[: forecast.index[-1]], "o", markersize=3, label="reported")
        axes.plot(model.fitted, label="one day ahead")
        axes.plot(forecast["forecast"], "--", color="C1", label="forecast, with 95% interval")
        axes.fill_between(forecast.index, forecast["low"], forecast["high"], color="C1", alpha=0.2)
        axes.set(title=f"{title}: {model.name}", ylabel="confirmed cases")
        axes.set_ylim(0, 1.8 * reported.max())
    return forecast["forecast"].iloc[-1]


national = time_series_models("Table 2: mainland China", china, "2020-02-01", CHINA, 2)
provincial = time_series_models("Table 3: Hubei", hubei, "2020-02-02", HUBEI, 5)
study.note(
    """Mismatch: the paper does not state the regressors of ARIMAX; ours are deaths and recoveries.
    Its stationary R² for ARIMA(0,d,0) cannot be right, since that model is the very baseline of
    the statistic, which is therefore 0. For Brown's plain smoothing it seems to lack a minus."""
)
study.note(
    """Misprint: Brown's forecast should be 2s₁ − s₂ + m·α/(1 − α)·(s₁ − s₂), with s₂ the smoothing
    of s₁."""
)

draw_forecast(3, "China", national["Brown, logarithms"], 7, china["confirmed"])
with_regressors = draw_forecast(4, "China", national["ARIMAX(0,1,0)"], 7, china["confirmed"])
in_hubei = draw_forecast(6, "Hubei", provincial["ARIMAX(0,0,0)"], 6, hubei["confirmed"])
study.compare(
    "Confirmed cases on 8 February",
    [
        (
            "China, ARIMA(0,2,0)",
            "36,343",
            national["ARIMA(0,2,0)"].forecast(7)["forecast"].iloc[-1],
        ),
        ("China, ARIMAX(0,1,0)", "36,343", with_regressors),
        ("China, as reported later", "36,343", china.at["2020-02-08", "confirmed"]),
        ("Hubei, ARIMAX(0,0,0)", "26,455", in_hubei),
        ("Hubei, as reported later", "26,455", hubei.at["2020-02-08", "confirmed"]),
    ],
)
study.note("Our ARIMAX forecasts use the deaths and recoveries that were reported later.")

with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # that k sits on a bound is said below
    literal = series.fit_seiqdr(china["confirmed"], fixed={"E(0)": 2}, as_printed=True)
    free = {
        name: series.fit_seiqdr(f["confirmed"]) for name, f in (("China", china), ("Hubei", hubei))
    }
fits = {
    "China": series.fit_seiqdr(china["confirmed"], fixed={"k": 0.553}),
    "Hubei": series.fit_seiqdr(hubei["confirmed"], fixed={"k": 0.815}),
}
fit, AHEAD = fits["China"], 70


def final(**changes):
    return fit.simulate(AHEAD, **changes)["confirmed"].iloc[-1]


study.compare(
    "The daily SEIQDR model",
    [
        ("k, China: β as printed, E(0) = 2", "0.553", literal.values["k"]),
        ("k, China: β corrected, E(0) fitted", "0.553", free["China"].values["k"]),
        ("k, Hubei: likewise", "0.815", free["Hubei"].values["k"]),
        ("E(0), China, at the paper's k", "2", fit.values["E(0)"]),
        ("mean R(t), China, at the paper's k", "4.01", fit.reproduction_number.mean()),
        ("final confirmed cases, d_qd = 1/3", "87,701", final()),
        ("final confirmed cases, d_qd = 1/5", "94,731", final(d_qd=1 / 5)),
        ("their change as δ goes from 2% to 10%", "2,000", final(delta=0.1) - final(delta=0.02)),
        ("their change as γ goes from 2% to 10%", "0", final(gamma=0.1) - final(gamma=0.02)),
    ],
)
study.note(
    f"""Mismatch: we cannot reproduce these estimates. The paper does not say how it smooths β(t),
    and it fits 17 days where we fit all 31. With β(t) and E(0) as printed, the best k
    gives {literal.simulate()["confirmed"].iloc[-1]:.0f} cases on 9 February, when
    {china["confirmed"].iloc[-1]:.0f} were reported. In every fit k ends on a bound of the search,
    0.01 or 10, so the figures take the paper's k and fit E(0). In the paper's equations d_qd only
    delays diagnoses, deaths only lower their number, and γ does not touch them."""
)
study.note(
    """Misprints: Table 1 swaps Q (suspected) and D (diagnosed). d_iq is d_id, and the 1/1000 is δ.
    The first sum in β(t) should end at d₂ − 1: as printed it counts the latent twice. R(t) has
    undefined symbols; the next-generation matrix gives β·(k + ε/(d_id + δ))/(ε + d_eq)."""
)
study.note("Hubei stands in for Wuhan, whose series lacks 20 to 22 January.")

for figure, ahead in ((7, 0), (8, AHEAD)):
    with study.figure(f"cao-{figure}", columns=2) as pair:
        for axes, (name, regional) in zip(pair, fits.items(), strict=True):
            axes.plot(regional.observed, "o", markersize=3, label="reported")
            axes.plot(regional.simulate(ahead)["confirmed"], label="SEIQDR")
            axes.set(title=name, ylabel="confirmed cases")

with study.figure("cao-9", columns=2) as (left, right):
    for name, regional in fits.items():
        left.plot(regional.beta, label=name)
        right.plot(regional.reproduction_number, label=name)
    left.set(ylabel="transmission rate β(t), per day")
    right.set(ylabel="reproduction number R(t)")


def draw_sensitivity(axes, name, symbol, values):
    for value, line in zip(values, ("-", "--", ":"), strict=True):
        cases = fit.simulate(AHEAD, **{name: value})["confirmed"]
        axes.plot(cases, line, label=f"{symbol} = {value:.2g}")
    axes.set(title=f"China: sensitivity to {symbol}", ylabel="confirmed cases")


with study.figure("cao-10") as axes:
    draw_sensitivity(axes, "d_qd", "d_qd", (1 / 3, 1 / 4, 1 / 5))
with study.figure("cao-11", columns=2) as (left, right):
    draw_sensitivity(left, "delta", "δ", (0.02, 0.06, 0.1))
    draw_sensitivity(right, "gamma", "γ", (0.02, 0.06, 0.1))
