"""Li's linear SEIRD model: its closed forms, derived and verified, and the paper's Table 2.

K. Li, Transmission Dynamics of the Global COVID-19 Epidemic, doi:10.21203/rs.3.rs-21448/v1.
With a file's name, this saves the whole derivation instead.
"""

import io
import sys

import sympy

import episym

# Table 2, the analytical columns: t is the day of March 2020.
DAYS = range(21, 32)
PAPER = {
    "C": [296654, 330674, 368612, 410921, 458107, 510736, 569438, 634914, 707949, 789417, 880294],
    "D": [13865, 15518, 17366, 19431, 21738, 24314, 27190, 30402, 33986, 37988, 42453],
}
PAPER_ASYMPTOTES = {"C": "29539.4430255 * 1.1155783^t", "D": "1454.9810657 * 1.1155783^t"}

model = episym.load("seird")
solution = episym.solve(model)
asymptotes = {name: episym.asymptote(solution, name) for name in PAPER}
ours = episym.compile(solution, backend="numpy")(DAYS)

table = [
    "|  t | C, paper |   C, ours | D, paper |  D, ours |",
    "|---:|---------:|----------:|---------:|---------:|",
]
for row, day in enumerate(DAYS):
    cases, deaths = PAPER["C"][row], PAPER["D"][row]
    table.append(
        f"| {day} | {cases:8} | {ours['C'][row]:9.2f} | {deaths:8} | {ours['D'][row]:8.2f} |"
    )
same = sum(
    int(x) == printed for name in PAPER for x, printed in zip(ours[name], PAPER[name], strict=True)
)
table += [
    "",
    f"{same} of the paper's {2 * len(DAYS)} numbers are ours, cut off at the point.",
]

if sys.argv[1:]:
    episym.explain(solution, *asymptotes.values()).save(sys.argv[1])
    if sys.argv[1].endswith(".md"):
        with open(sys.argv[1], "a", encoding="utf-8", newline="\n") as document:
            print("\n## Beside Table 2 of the paper\n", *table, sep="\n", file=document)
else:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    report = episym.verify(solution)
    print(solution, "", report, "", "Asymptotes, while λ₁ > 0", sep="\n")
    for name, asymptote in asymptotes.items():
        at = sympy.lambdify(model.t, model.at_defaults(asymptote.value))
        formula = asymptote.summary[0].equations[0]
        print(model.notation.text(formula).partition(" ≈")[0])
        print(f"  ours   {at(0):.7f} * {at(1) / at(0):.7f}^t\n  paper  {PAPER_ASYMPTOTES[name]}")
    print("\nTable 2: confirmed cases C and deaths D in the world, March 2020", *table, sep="\n")
    sys.exit(0 if report.ok and same == 2 * len(DAYS) else 1)
