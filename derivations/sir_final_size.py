"""SIR has no closed time course, and yet its peak and its final size are exact."""

import sys

import episym

model = episym.load("sir")
solution = episym.solve(model)
derivation = episym.explain(
    solution,
    episym.final_size(model),
    episym.peak(solution, "I"),
    title="The final size of the SIR epidemic",
)

if sys.argv[1:]:
    derivation.save(sys.argv[1])
else:
    print(derivation)
