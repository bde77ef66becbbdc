"""The birth-death equations become SIR. How long does a constant infection rate stay close?"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import episym

birth_death, sir = episym.load("birth_death"), episym.load("sir").subs({"R(0)": 0})
link = episym.link(birth_death, sir, {"lambda": "beta*S/N", "M": "N - S", "mu": "gamma"})
derivation = episym.explain(link, title="The birth-death model and SIR")

# While nearly everyone is susceptible, λ = βS/N stays near β: that is the case a = β, b = 0.
t = np.linspace(0, 120, 12001)
rates = {"a": 0.3, "mu": 0.1, "I(0)": 1}
early = episym.compile(episym.solve(birth_death.subs({"b": 0})), backend="numpy")(t, rates)["I"]
exact = episym.compile(episym.solve(sir), backend="numpy")

figure = Figure((6.4, 5.4), layout="constrained")
above, below = figure.subplots(2, sharex=True, height_ratios=[2, 1])
above.semilogy(t, early, "k--", label="birth-death, λ = β")
rows = []
for N, colour in [(10**3, "#0072B2"), (10**5, "#D55E00"), (10**7, "#009E73")]:
    curves = exact(t, beta=0.3, gamma=0.1, N=N)
    excess = 100 * (early / curves["I"] - 1)
    end = np.argmax(excess > 5)
    rows.append(f"| {N:,} | {t[end]:.0f} | {1 - curves['S'][end] / N:.1%} |")
    above.semilogy(t, curves["I"], color=colour, label=f"SIR, N = {N:,}")
    below.plot(t[: np.argmax(excess > 25)], excess[: np.argmax(excess > 25)], color=colour)
above.set(ylabel="infectious, I", ylim=(1, 1e8))
above.legend(frameon=False)
below.axhline(5, color="0.5", linewidth=0.8)
below.set(xlabel="time t", ylabel="excess over SIR, %", ylim=(0, 20))

table = "\n".join(rows)
ending = f"""
## How long the approximation holds

The link is exact, but its rate holds the unknown S. While nearly everyone is susceptible it is
close to the constant β, and the birth-death model has a closed form. With β = 0.3, γ = 0.1 and
one first case, that form stays within 5% of SIR for this long:

| Population | Time | Infected by then |
|--:|--:|--:|
{table}
"""
if sys.argv[1:]:
    path = Path(sys.argv[1])
    derivation.save(path)
    figure.savefig(picture := path.with_name(f"{path.stem}-approximation.png"), dpi=110)
    if path.suffix == ".md":
        with path.open("a", encoding="utf-8", newline="\n") as document:
            document.write(f"{ending}\n![SIR against the birth-death model]({picture.name})\n")
else:
    print(derivation, ending, sep="\n")
