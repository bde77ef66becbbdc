"""The start of every generated loop: the functions that it may call.

The C library's exponential takes one number at a time. These are plain arithmetic, so the
compiler applies them to a whole vector of times.
"""

from math import (  # noqa: F401
    acos,
    acosh,
    asin,
    asinh,
    atan,
    atan2,
    atanh,
    cos,
    cosh,
    erf,
    erfc,
    inf,
    isfinite,
    log,
    log1p,
    nan,
    pi,
    sin,
    sinh,
    sqrt,
    tan,
    tanh,
)

import numba
import numpy as np
from numpy import floor, maximum, minimum, power, uint64  # noqa: F401

# Without the wrappers that let Python call them, they compile in half the time.
_inlined = numba.njit(
    error_model="numpy",
    fastmath={"contract"},
    forceinline=True,
    no_cpython_wrapper=True,
    no_cfunc_wrapper=True,
)


@_inlined
def _reduced(x: float) -> tuple[float, float, float]:
    """Return (q, a, b) with e^x = (1 + q)·a·b, where a and b are powers of 2 that are finite."""
    x = -760.0 if x < -760.0 else x
    x = 720.0 if x > 720.0 else x
    # Adding 1.5·2⁵² rounds x/ln 2 to a whole number, and leaves it in the low bits.
    shifted = x * 1.4426950408889634 + 6755399441055744.0
    n = shifted - 6755399441055744.0
    r = x - n * 0.6931471803691238 - n * 1.9082149292705877e-10
    q = 1 / 39916800 + r * (1 / 479001600 + r * (1 / 6227020800))
    q = 1 / 5040 + r * (1 / 40320 + r * (1 / 362880 + r * (1 / 3628800 + r * q)))
    q = 1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * (1 / 720 + r * q))))
    whole = np.float64(shifted).view(np.int64) - 0x4338000000000000
    half = whole >> 1
    a = np.int64((half + 1023) << 52).view(np.float64)
    b = np.int64((whole - half + 1023) << 52).view(np.float64)
    return r + r * r * q, a, b


@_inlined
def exp(x: float) -> float:
    q, a, b = _reduced(x)
    return (1.0 + q) * a * b


@_inlined
def expm1(x: float) -> float:
    q, a, b = _reduced(x)
    return q * (a * b) + (a * b - 1.0)


@_inlined
def exprel(x: float) -> float:
    return 1.0 if x == 0 else expm1(x) / x


@_inlined
def powm1(x: float, n: float) -> float:
    return expm1(n * log(x)) if 0 < x < inf else power(x, n) - 1
