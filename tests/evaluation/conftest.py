from functools import cache
from importlib.util import find_spec

import mpmath
import numpy as np
import pytest
import sympy

import episym

NUMBA = pytest.param(
    "numba", marks=pytest.mark.skipif(not find_spec("numba"), reason="needs Numba")
)


@pytest.fixture(scope="session", params=["numpy", NUMBA])
def backend(request):
    return request.param


@cache
def _solved(text):
    return episym.solve(episym.parse(text.replace(";", "\n")) if ";" in text else episym.load(text))


@pytest.fixture(scope="session")
def evaluator():
    """Compile a built-in model, or a model file whose lines are parted by semicolons."""

    @cache
    def make(text, backend="numpy", **options):
        return episym.compile(_solved(text), backend=backend, **options)

    return make


@pytest.fixture(scope="session")
def matrix_exponential():
    """State → its values for a linear model, by mpmath's e^(At) in 60 digits."""

    @cache
    def system(model):
        states = [model.symbols[name] for name in model.states]
        rates = sympy.Matrix([*model.rates.values(), 0])
        matrix = rates.jacobian(states).row_join(rates.subs(dict.fromkeys(states, 0)))
        start = sympy.Matrix([*model.initial.values(), 1])
        return sympy.lambdify([model.symbols[n] for n in model.inputs], (matrix, start), "mpmath")

    def values(model, times, given):
        with mpmath.workdps(60):
            inputs = [mpmath.mpf(given.get(n, float(model.defaults[n]))) for n in model.inputs]
            matrix, start = system(model)(*inputs)
            states = [mpmath.expm(matrix * (mpmath.mpf(t) - model.start.p)) * start for t in times]
        return {name: np.array([x[i] for x in states]) for i, name in enumerate(model.states)}

    return values
