"""`Series.advance` as a loop over one set at a time. It serves every model, so it compiles once."""

import math

import numba
import numpy as np

from episym.evaluation.runtime.series import (
    ADD,
    CHAIN,
    CHOOSE,
    DEFECT,
    DIVIDE,
    HEAD,
    MULTIPLY,
    ORDER,
    SCALE,
    STEEP,
    SUBTRACT,
    TINY,
    TRIAL_STEPS,
    TRUNCATION,
)

Array = np.ndarray
U = np.uint64  # an index that Numba need not check for being negative
_inner = numba.njit(
    error_model="numpy",
    fastmath={"contract"},
    _nrt=False,
    no_cpython_wrapper=True,
    no_cfunc_wrapper=True,
)


@_inner
def _function(k: int, x: float, n: float) -> float:
    """Return the k-th of `FUNCTIONS`."""
    # fmt: off
    return (
        math.exp(x) if k == 0 else math.expm1(x) if k == 1 else math.tanh(x) if k == 2
        else math.erf(x) if k == 3 else math.erfc(x) if k == 4 else math.cosh(x) ** -2.0 if k == 5
        else math.log(x) if k == 6 else math.log1p(x) if k == 7 else math.sqrt(x) if k == 8
        else x**n if k == 9 else math.sin(x) if k == 10 else math.cos(x) if k == 11
        else math.tan(x) if k == 12 else math.sinh(x) if k == 13 else math.cosh(x) if k == 14
        else math.asin(x) if k == 15 else math.acos(x) if k == 16 else math.atan(x) if k == 17
        else math.asinh(x) if k == 18 else math.acosh(x) if k == 19 else math.atanh(x) if k == 20
        else math.expm1(n * math.log(x)) if x > 0 else x**n - 1
    )
    # fmt: on


@_inner
def _expand(operations: Array, rates: Array, c: Array, order: int) -> None:
    states, first = len(rates), len(c) - len(operations)
    for k in range(order):
        for i in range(len(operations)):
            code, a, b, f = operations[i, 0], U(operations[i, 1]), U(operations[i, 2]), U(first + i)
            value = 0.0
            if code == SCALE:
                value = c[a, 0] * c[b, k]
            elif code == ADD:
                value = c[a, k] + c[b, k]
            elif code == SUBTRACT:
                value = c[a, k] - c[b, k]
            elif code == MULTIPLY:
                for j in range(k + 1):
                    value += c[a, j] * c[b, U(k - j)]
            elif code == DIVIDE:
                for j in range(k):
                    value += c[f, j] * c[b, U(k - j)]
                value = (c[a, k] - value) / c[b, 0]
            elif code == CHOOSE:
                value = c[a if c[operations[i, 3], 0] else b, k]
            elif k:
                for j in range(k):
                    value += (k - j) * c[a, U(k - j)] * c[b, j]
                value /= k
            else:
                value = _function(code - CHAIN, c[a, 0], c[operations[i, 3], 0])
            c[f, k] = value
        share = c[states, 1] / (k + 1)
        for i in range(states):
            c[i, k + 1] = c[U(rates[i]), k] * share


@_inner
def _size(c: Array, i: int, terms: int, share: float) -> float:
    total = 0.0
    for k in range(terms):
        total = total * share + abs(c[i, U(terms - 1 - k)])
    return total


@_inner
def _step(operations: Array, states: int, c: Array, share: float) -> float:
    for _ in range(200):
        excess, shorter, last = 0.0, 1.0, share ** (ORDER - 1.0)
        for i in range(states):
            tail = (abs(c[i, ORDER - 1]) + abs(c[i, ORDER]) * share) * last
            if not tail < math.inf:
                return 0.0
            excess = max(excess, tail / (TRUNCATION * _size(c, i, HEAD, share) + 1e-315))
        for i in range(len(operations)):
            a = operations[i, 1]
            steep = CHAIN <= operations[i, 0] < STEEP
            if steep and _size(c, a, ORDER, share) > 4 + 1.25 * abs(c[a, 0]):
                shorter = 0.6
        if excess > 1:
            shorter = min(shorter, 0.95 * min(excess, 1e308) ** (-1 / ORDER))
        if shorter == 1:
            break
        share *= shorter
    return share


def kernel(
    operations: Array,
    rates: Array,
    primary: int,
    constants: Array,
    x: Array,
    begin: Array,
    end: Array,
    start: float,
    direction: float,
    elapsed: Array,
    limit: int,
    c: Array,
    checks: Array,
    out: Array,
) -> None:
    states, trial = len(rates), max(TRIAL_STEPS, limit // 50)
    for s in range(len(out)):
        now, scale, done = begin[s], end[s] - begin[s], 0
        while done < len(elapsed) and elapsed[done] <= now:
            for i in range(states if elapsed[done] == now else 0):
                out[s, i, done] = x[i, s]
            done += 1
        for i in range(len(constants)):
            c[states + 1 + i, 0] = constants[i, s]
        sure = done
        for taken in range(limit + 1 if scale > 0 else 0):
            left, sound = end[s] - now, True
            for i in range(states):
                c[i, 0] = x[i, s]
            c[states, 0], c[states, 1] = start + direction * now, direction * scale
            _expand(operations, rates, c, ORDER if left > 0 else 1)
            for i in range(states):
                sound &= abs(c[i, 0]) + abs(c[i, 1]) < math.inf
                if taken and i < primary:
                    sound &= abs(c[i, 1] / scale - checks[0, i]) <= checks[1, i]
            if sound and not left > 0:
                break
            share = _step(operations, states, c, min(left / scale, 1.0))
            later = end[s] if share >= left / scale else now + share * scale
            step = later - now
            if not sound or taken == limit or (taken >= trial and left > limit * step):
                for i in range(states):
                    x[i, s] = math.nan
                    for column in range(sure, done):
                        out[s, i, column] = math.nan
                break
            sure, share = done, step / scale
            while done < len(elapsed) and elapsed[done] <= later:
                done += 1
            for i in range(states if step > 0 else 0):
                for column in range(U(sure), U(done)):
                    here, value = (elapsed[column] - now) / scale, 0.0
                    for k in range(ORDER + 1):
                        value = value * here + c[i, ORDER - k]
                    out[s, i, column] = value
                value = 0.0
                for k in range(ORDER + 1):
                    value = value * share + c[i, ORDER - k]
                x[i, s] = 0.0 if abs(value) < min(TINY, abs(c[i, 0])) else value
            for i in range(primary):
                slope = 0.0
                for k in range(ORDER if step > 0 else 0):
                    slope = slope * share + (ORDER - k) * c[i, ORDER - k]
                checks[0, i] = slope / scale
                checks[1, i] = (DEFECT * _size(c, i, HEAD, share) + 1e3 * TINY) / step
                checks[1, i] = checks[1, i] if step > 0 else math.inf
            now, scale = later, 4 * step if step > 0 else 1e-6 * scale
