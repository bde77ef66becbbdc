"""Cao, Jiang and Zhao's SEIQDR model, while nearly everyone is susceptible."""

import sys

import episym

model = episym.load("seiqdr_linear")
derivation = episym.explain(episym.solve(model), episym.r0(model), until=30)

if sys.argv[1:]:
    derivation.save(sys.argv[1])
else:
    print(derivation)
