"""The functions that generated code calls, on arrays."""

from typing import Any

import numpy as np
from numpy import (  # noqa: F401
    cos,
    cosh,
    exp,
    expm1,
    floor,
    inf,
    isfinite,
    log,
    log1p,
    logical_and,
    logical_not,
    logical_or,
    logical_xor,
    maximum,
    minimum,
    nan,
    pi,
    power,
    sin,
    sinh,
    sqrt,
    tan,
    tanh,
    where,
)

asin, acos, atan, atan2 = np.arcsin, np.arccos, np.arctan, np.arctan2
asinh, acosh, atanh = np.arcsinh, np.arccosh, np.arctanh


def _special(name: str) -> Any:
    def function(*args: Any) -> Any:
        from scipy import special  # slow to import, and most models need none of it

        return getattr(special, name)(*args)

    return function


erf, erfc, erfi, expi = map(_special, ("erf", "erfc", "erfi", "expi"))
gamma, digamma = map(_special, ("gamma", "digamma"))


def exprel(x: Any) -> Any:
    return where(x == 0, 1.0, expm1(x) / x)


def sech2(x: Any) -> Any:
    return cosh(x) ** -2.0


def lambertw(x: Any, branch: Any) -> Any:
    value = _special("lambertw")(x, int(branch), 1e-15)
    return where(value.imag == 0, value.real, nan)


def lowergamma(s: Any, x: Any) -> Any:
    return _incomplete("gammainc", s, x)


def uppergamma(s: Any, x: Any) -> Any:
    return where(s == 0, _special("exp1")(x), _incomplete("gammaincc", s, x))


def _incomplete(name: str, s: Any, x: Any) -> Any:
    share = _special(name)(s, x)
    # A share that has underflowed says nothing about its product with a huge Γ(s).
    return where((share > 1e-300) | (x == 0) | (s < 5), share * gamma(s), nan)


def kummer(s: Any, x: Any) -> Any:
    """Return ₁F₁(1; s + 1; x)/s for x ≤ 0. SciPy's own function loses up to four digits."""
    s, y = np.broadcast_arrays(s, -x)
    value, valid = np.full(y.shape, nan, s.dtype), (s.real > 1e-12) & (y >= 0)
    far = valid & (y > 80 + 2 * s.real)
    near = valid & ~far & (y < 700)
    order, size, total = s[near], y[near], 0.0
    most = size.max(initial=0)
    for j in range(int(most + 9 * most**0.5) + 16, 0, -1):  # Σ yʲ/(j!·(s + j)), all positive
        total = (total + 1 / (order + j)) * size / j
    value[near] = (total + 1 / order) * exp(-size)
    order, size, total = s[far], y[far], 1.0
    for j in range(55 if size.size else 0, 0, -1):  # the asymptotic series
        total = 1 + total * (j - order) / size
    value[far] = total / size
    return value


def kummer_slope(s: Any, x: Any) -> Any:
    """Return the derivative by s. An imaginary step leaves nothing to cancel."""
    return kummer(s + 1e-30j, x).imag * 1e30


def powm1(x: Any, n: Any) -> Any:
    near = (x > 0) & (x < inf)
    return where(near, expm1(n * log(x)), power(x, n) - 1)


def _slope(function: Any) -> Any:
    def slope(s: Any, x: Any) -> Any:
        h = 1e-6 * minimum(s, 1.0)
        return (function(s + h, x) - function(s - h, x)) / (2 * h)

    return slope


lowergamma_slope, uppergamma_slope = _slope(lowergamma), _slope(uppergamma)


def function_named(name: str) -> Any:
    return globals()[name]
