"""Li (2020): exponential regression and the linear SEIRD model

K. Li, Transmission Dynamics of the Global COVID-19 Epidemic, doi:10.21203/rs.3.rs-21448/v1.
"""

import numpy as np
from case_study import CaseStudy, beside

import episym
from episym import series

# The paper's Tables 1 and 2, for 21 to 31 March: each curve, then its adjusted relative error.
TABLES = {
    ("regression", "C"): (
        "304874 336362 372070 412565 458490 510571 569634 636614 712575 798718 896410",
        "-0.012 -0.128 -0.787 -1.166 -1.461 -2.481 -3.114 -3.089 -1.260 1.629 4.431",
    ),
    ("regression", "D"): (
        "12931 14465 16225 18244 20560 23217 26264 29759 33769 38369 43645",
        "-0.189 -0.414 -0.682 -1.541 -1.712 -2.031 -2.559 -2.612 -0.701 1.415 3.557",
    ),
    ("SEIRD", "C"): (
        "296654 330674 368612 410921 458107 510736 569438 634914 707949 789417 880294",
        "-0.970 -0.790 -1.190 -1.358 -1.506 -2.462 -3.137 -3.287 -1.799 0.545 2.553",
    ),
    ("SEIRD", "D"): (
        "13865 15518 17366 19431 21738 24314 27190 30402 33986 37988 42453",
        "2.026 2.083 2.024 1.274 1.082 0.572 -0.363 -1.089 -0.187 0.510 0.728",
    ),
}
TITLES = {"C": "confirmed cases", "D": "deaths"}

study = CaseStudy(__doc__)
world = study.read("world_worldometer_march2020", columns=["confirmed", "deaths"])
observed = {"C": world["confirmed"], "D": world["deaths"]}
t = np.arange(1, 62)  # 1 March to 30 April

fits = {
    name: series.exponential_regression(observed[name], c)
    for name, c in (("C", 70000), ("D", 2500))
}
study.compare(
    "Regression a·b^t + c (section 2.2)",
    [
        ("cases: a", "16729.4550655", fits["C"].a),
        ("cases: b", "1.1340597", fits["C"].b),
        ("deaths: a", "584.4834711", fits["D"].a),
        ("deaths: b", "1.1470922", fits["D"].b),
    ],
)

model = episym.load("seird")
solution = episym.solve(model)
exact = episym.compile(solution, backend="numpy")(t)
rows = []
for name, factor in (("C", "29539.4430255"), ("D", "1454.9810657")):
    asymptote = model.at_defaults(episym.asymptote(solution, name).value)
    at_0, at_1 = (float(asymptote.subs(model.t, day)) for day in (0, 1))
    rows += [(f"{name}*: factor", factor, at_0), (f"{name}*: base", "1.1155783", at_1 / at_0)]
study.compare("The asymptotes of the SEIRD model (section 3.4)", rows)
study.note("Misprint: D_E and D_I in section 3.4 are T_E and T_I.")

curves = {("regression", name): fit(t) for name, fit in fits.items()}
curves |= {("SEIRD", name): exact[name] for name in fits}
for (method, name), (values, errors) in TABLES.items():
    march = curves[method, name][:31]
    whole = np.floor(march) if method == "SEIRD" else march
    ours = series.adjusted_relative_error(observed[name], whole)
    days = zip(range(20, 31), values.split(), errors.split(), strict=True)
    study.table(
        f"Table {1 if method == 'regression' else 2}: {TITLES[name]} by {method}",
        ["t", "reported", "paper", "ours", "verdict", "ARE %, paper", "ours", "verdict"],
        [
            (t[n], int(observed[name].iloc[n]), value, *beside(value, march[n]), error)
            + beside(error, ours.iloc[n])
            for n, value, error in days
        ],
    )
study.note(
    """Misprint: Table 2 holds the exact C and D, not the C* and D* that the text gives. It takes
    their errors after cutting them to whole people, and so do we."""
)

study.compare(
    "Forecasts for 30 April, in millions (section 4)",
    [
        (f"{TITLES[name]} by {method}", paper, curves[method, name][-1] / 1e6)
        for (method, name), paper in zip(
            TABLES, ("36.068", "2.528", "23.333", "1.148"), strict=True
        )
    ],
)
study.note(
    """Misprint: the abstract and section 4 swap the two methods' forecasts; they are put right
    above. The model never runs out of susceptibles, so it holds only early in an epidemic."""
)

for number, name in enumerate(TITLES, 2):
    with study.figure(f"li-{number}") as axes:
        for method, line in (("regression", "-"), ("SEIRD", "--")):
            axes.plot(t[31:] - 31, curves[method, name][31:] / 1e6, line, label=method)
        axes.set(title=f"Li, Figure {number}", xlabel="day of April 2020")
        axes.set_ylabel(f"{TITLES[name]} in the world (millions)")
