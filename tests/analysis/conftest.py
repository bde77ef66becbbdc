"""Models that are not built in, and plain numerics that share no code with the analyses."""

from functools import cache

import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp

import episym

MODELS = {
    "two_groups": """
        S1' = -S1*(b11*I1 + b12*I2); I1' = S1*(b11*I1 + b12*I2) - g1*I1; R1' = g1*I1
        S2' = -S2*(b21*I1 + b22*I2); I2' = S2*(b21*I1 + b22*I2) - g2*I2; R2' = g2*I2
        b11 = 0.003; b12 = 0.001; b21 = 0.0005; b22 = 0.002; g1 = 0.2; g2 = 0.25
        S1(0) = 100; S2(0) = 200; I1(0) = 1; I2(0) = 0; R1(0) = 0; R2(0) = 0""",
    "two_group_sis": """
        x' = (1 - x)*(b11*x + b12*y) - g1*x; y' = (1 - y)*(b21*x + b22*y) - g2*y
        b11 = 0.3; b12 = 0.1; b21 = 0.05; b22 = 0.2; g1 = 0.2; g2 = 0.25; x(0) = 0.01; y(0) = 0""",
    "vectors": """
        Sh' = Lh - b*Sh*Iv/Nh - m*Sh; Ih' = b*Sh*Iv/Nh - (g + m)*Ih; Rh' = g*Ih - m*Rh
        Sv' = Lv - c*Sv*Ih/Nh - d*Sv; Iv' = c*Sv*Ih/Nh - d*Iv; Nh := Sh + Ih + Rh
        Lh = 10; m = 0.01; b = 0.1; c = 0.1; g = 0.1; Lv = 200; d = 0.1
        Sh(0) = 999; Ih(0) = 1; Rh(0) = 0; Sv(0) = 2000; Iv(0) = 0""",
    "frequency": """
        S -> I : beta*S*I/N; I -> R : gamma*I; N := S + I + R
        beta = 0.4; gamma = 0.1; S(0) = 990; I(0) = 10; R(0) = 5""",
    "counter": """
        S' = -beta*S*I/N; I' = beta*S*I/N - (g + d)*I; R' = g*I; D' = d*I; C' = beta*S*I/N
        beta = 0.4; g = 0.1; d = 0.02; N = 1000
        S(0) = 990; I(0) = 10; R(0) = 0; D(0) = 0; C(0) = 10""",
    "cholera": """
        S' = mu*H - a*S*B/(K + B) - mu*S; I' = a*S*B/(K + B) - r*I; B' = xi*I - d*B
        mu = 0.01; H = 1000; a = 1; K = 100000; r = 0.2; xi = 10; d = 0.33
        S(0) = 999; I(0) = 1; B(0) = 0""",
    "logistic_host": """
        S' = r*S*(1 - S/K) - beta*S*I; I' = beta*S*I - d*I
        r = 1; K = 100; beta = 0.01; d = 0.7; S(0) = 50; I(0) = 1""",
    "superinfection": """
        S' = b - b*S + g1*I1 + g2*I2 - (b1*I1 + b2*I2)*S
        I1' = b1*I1*S - (b + g1)*I1 + nu*I1*I2; I2' = b2*I2*S - (b + g2)*I2 - nu*I1*I2
        b = 0.1; b1 = 0.6; b2 = 1.5; g1 = 0.4; g2 = 0.3; nu = 1.2
        S(0) = 0.98; I1(0) = 0.01; I2(0) = 0.01""",
    "limited_treatment": """
        S' = L - beta*S*I - mu*S; I' = beta*S*I - (mu + g)*I - c*I/(b + I)
        L = 2; mu = 0.01; beta = 0.002; g = 0.1; c = 0.4; b = 1; S(0) = 90; I(0) = 10""",
    "leaky_vaccine": """
        S -> I : beta*S*I; V -> I : e*beta*V*I; I -> R : g*I
        beta = 0.001; e = 0.3; g = 0.2; S(0) = 600; V(0) = 399; I(0) = 1; R(0) = 0""",
    "chain_binomial": """
        S(t+1) = S*exp(-beta*I/N) + g*I; I(t+1) = S*(1 - exp(-beta*I/N)) + (1 - g)*I
        beta = 0.2; g = 0.15; N = 1000; I(0) = 1; S(0) := N - I(0)""",
    "logistic_map": "x(t+1) = r*x*(1 - x); r = 2.2; x(0) = 0.1",
    "dose": "A -> B : k1*A; B -> : k2*B; k1 = 1; k2 = 0.3; A(0) = 10; B(0) = 1",
}


@cache
def named(name):
    """Return a model above, a built-in one, or one written with semicolons between its lines."""
    text = MODELS.get(name, name)
    return episym.load(name) if text.isidentifier() else episym.parse(text.replace(";", "\n"))


def at(expression, values):
    """Return a number or a truth value, with values by name."""
    numbers = {x: sympy.sympify(values[x.name]) for x in expression.free_symbols}
    # `subs` is slow, but it alone skips the cases that do not hold.
    result = (expression.subs if expression.has(sympy.Piecewise) else expression.xreplace)(numbers)
    return float(result) if isinstance(result, sympy.Expr) else bool(result)


class Numerics:
    """A model's right-hand sides as plain functions, at the defaults or at other values."""

    def __init__(self, model, **changed):
        self.model = model
        self.values = {name: float(value) for name, value in model.defaults.items()} | changed
        self.start = np.array([at(model.initial[x], self.values) for x in model.states])
        self._inputs = [self.values[name] for name in model.inputs]

    def scaled(self, factors):
        """Return the same with each parameter times a factor, kept inside its domain."""
        changed = {
            name: min(self.values[name] * factor, 0.99 * float(self.model.domains[name].high))
            for name, factor in zip(self.model.parameters, factors, strict=False)
            if name != "N"
        }
        return Numerics(self.model, **changed)

    def __call__(self, expression):
        return at(expression, self.values)

    def rates(self, t, state):
        return np.array(_compiled(self.model)[0](t, state, self._inputs), dtype=float)

    def jacobian(self, state):
        return np.array(_compiled(self.model)[1](0, state, self._inputs), dtype=float)

    def growth(self, state):
        """Return the growth rates of small disturbances, without those that a total forbids."""
        values = np.linalg.eigvals(self.jacobian(state))
        rates = np.log(np.abs(values) + 1e-300) if self.model.discrete else values.real
        return rates[np.abs(rates) > 1e-11]

    def follow(self, end):
        span = (float(self.model.start), end)
        run = solve_ivp(
            self.rates, span, self.start, "LSODA", rtol=1e-11, atol=1e-13, dense_output=True
        )
        return lambda times: dict(zip(self.model.states, run.sol(times), strict=True))


@cache
def _compiled(model):
    states, inputs = ([model.symbols[n] for n in names] for names in (model.states, model.inputs))
    rates = [model.rates[name] for name in model.states]
    formulas = (rates, sympy.Matrix(rates).jacobian(states).tolist())
    return [sympy.lambdify([model.t, states, inputs], f, "math", dummify=True) for f in formulas]


@pytest.fixture(scope="session")
def load():
    return named


@pytest.fixture(scope="session")
def numerics():
    return Numerics


@pytest.fixture(scope="session")
def same():
    """Tell whether an expression equals a formula typed in the model's names."""
    return lambda model, found, typed: (
        sympy.cancel(found - model.expression(typed, new_names=True)) == 0
    )
