from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import episym


@pytest.fixture(scope="session")
def birth_death():
    """Viswanath's model without its defaults, which are the answer for Italy."""
    return episym.parse("-> I + M : a*exp(-b*t)*I\nI -> R : mu*I\nM(0) := I(0)\nR(0) := 0")


@pytest.fixture(scope="session")
def outbreak():
    """True values of that model, and their curves from solve_ivp on days 1 to 60."""
    a, b, mu, first = 0.4, 0.04, 0.1, 20.0
    t = np.arange(1.0, 61)

    def rates(t, y):
        return (a * np.exp(-b * t) - mu) * y[0], a * np.exp(-b * t) * y[0]

    I, M = solve_ivp(rates, (0, 60), [first, first], "DOP853", t, rtol=1e-12, atol=1e-12).y
    truth = {"a": a, "b": b, "mu": mu, "I(0)": first}
    return SimpleNamespace(t=t, I=I, M=M, new=np.diff(M, prepend=first), truth=truth)


@pytest.fixture(scope="session")
def growth():
    return episym.parse("X' = r*X\nr real")


@pytest.fixture(scope="session")
def line():
    """A model that is linear in its values, so that textbook regression gives every answer."""
    return episym.parse("X' = slope\nslope real\nX(0) real")
