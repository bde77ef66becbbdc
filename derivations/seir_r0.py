"""The basic reproduction number of SEIR with births, by the next-generation matrix."""

import sys

import episym

model = episym.load("seir_births")
derivation = episym.explain(episym.r0(model), title="The basic reproduction number of SEIR")

if sys.argv[1:]:
    derivation.save(sys.argv[1])
else:
    print(derivation)
