"""Viswanath's birth-death model: closed forms for his integrals, the peak, and R0(t)."""

import sys

import episym

model = episym.load("birth_death")
solution = episym.solve(model)
derivation = episym.explain(solution, episym.peak(solution, "I"), episym.r0(model), until=200)

if sys.argv[1:]:
    derivation.save(sys.argv[1])
else:
    print(derivation)
