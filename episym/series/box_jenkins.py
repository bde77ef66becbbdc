"""ARIMA and ARIMAX: a regression whose errors are ARMA after differencing."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.polynomial.polynomial import polymul, polypow

from episym.errors import EpisymError, EpisymWarning, require
from episym.series.forecast import Forecaster
from episym.series.timeline import aligned, following, pandas, time_label, timed, unbroken, whole

if TYPE_CHECKING:
    from pandas import Index, Series


@dataclass(frozen=True, eq=False, repr=False)
class Arima(Forecaster):
    _regressors: dict[str, "Series"]
    _constant: bool
    _coefficients: np.ndarray  # of the constant and the regressors
    _errors: Any  # statsmodels' ARMA fit of the errors in units of `_scale`, or None
    _scale: float

    def _ahead(self, steps: int, regressors: Any) -> tuple[np.ndarray, np.ndarray]:
        from scipy.signal import lfilter

        d, y, future = self.differences, self.observed, following(self.observed.index, steps)
        known = dict(self._regressors)
        for name, values in _by_name(regressors).items():
            if name not in known:
                raise EpisymError(f"the model has no regressor {name}")
            given = aligned(values, pandas().Series(0.0, future), f"the regressor {name}")
            known[name] = given.combine_first(known[name])
        design = _design(known, y.index.append(future), d, self._constant)[-steps:]
        path, ar, ma = design @ self._coefficients, [1.0], [1.0]
        if self._errors is not None:
            path = path + self._scale * self._errors.forecast(steps)
            ar, ma = self._errors.polynomial_ar, self._errors.polynomial_ma
        for order in reversed(range(d)):
            path = np.diff(y.to_numpy(), order)[-1] + np.cumsum(path)
        return path, lfilter(ma, polymul(ar, polypow([1, -1], d)), np.eye(1, steps)[0])


def arima(
    values: Any, order: Sequence[int], regressors: Any = None, constant: bool = True
) -> Arima:
    """Fit ARIMA(p, d, q) by maximum likelihood. The constant is that of the differenced series.

    `regressors`, a frame or a mapping from names to series, makes it ARIMAX. They are differenced
    like the series. Their values after its end are used for forecasts.
    """
    if np.shape(order) != (3,):
        raise EpisymError(f"the order is {order}", "Give p, d and q, such as (0, 2, 0).")
    p, d, q = (whole(n, v, 0, most) for n, v, most in zip("pdq", order, (30, 4, 30), strict=True))
    given = _by_name(regressors)
    names = ["constant"] * bool(constant) + list(given)
    names += [f"ar{n + 1}" for n in range(p)] + [f"ma{n + 1}" for n in range(q)]
    if len(set(names)) < len(names):
        raise EpisymError("a regressor has the name of a parameter", "Rename it.")
    series = unbroken(values, d + len(names) + 2)
    inputs = {
        name: timed(x, name) if hasattr(x, "iloc") else aligned(x, values, name)
        for name, x in given.items()
    }
    z, design = np.diff(series.to_numpy(), d), _design(inputs, series.index, d, constant)
    units = np.linalg.norm(design, axis=0) / np.sqrt(len(z))
    if len(units) and (not units.all() or np.linalg.matrix_rank(design / units) < len(units)):
        raise EpisymError(
            "after differencing, a regressor is zero, constant or a mixture of the others",
            "Leave it out.",
        )
    coefficients = np.linalg.lstsq(design / units, z, rcond=None)[0] / units
    residuals, errors, dynamics = z - design @ coefficients, None, np.empty(0)
    scale = float(np.sqrt(np.mean(residuals**2)))
    # With white errors least squares is the exact maximum, which an optimiser only comes near.
    if p or q:
        if scale <= 1e-12 * np.abs(z).max():
            raise EpisymError("nothing is left for AR and MA terms to fit", "Set p and q to 0.")
        errors, correction, dynamics = _arma(residuals / scale, design / units, p, q)
        coefficients, residuals = coefficients + scale * correction / units, scale * errors.resid
    return Arima(
        name=f"ARIMA{'X' if inputs else ''}({p},{d},{q})",
        parameters=dict(zip(names, map(float, [*coefficients, *dynamics]), strict=True)),
        observed=series,
        residuals=pandas().Series(residuals, series.index[d:]),
        differences=d,
        estimated=len(names),
        dynamic=p + q,
        log=False,
        _regressors=inputs,
        _constant=constant,
        _coefficients=coefficients,
        _errors=errors,
        _scale=scale,
    )


def _arma(z: np.ndarray, design: np.ndarray, p: int, q: int) -> tuple[Any, np.ndarray, np.ndarray]:
    """Return the fitted errors, the regression's coefficients, and those of AR and MA."""
    model = require("statsmodels.tsa.arima.model", "data", "ARIMA").ARIMA
    m = design.shape[1]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # remarks on starting values; convergence is told below
        try:
            joint = model(z, design if m else None, (p, 0, q), trend="n")
            fit = joint.fit(method_kwargs={"maxiter": 500}, cov_type="none")
            errors = model(z - design @ fit.params[:m], order=(p, 0, q), trend="n")
            errors = errors.filter(fit.params[m:], cov_type="none")
        except np.linalg.LinAlgError:
            raise EpisymError(
                "the ARIMA fit broke down", "Try a larger d, or fewer terms."
            ) from None
    # The line search also gives up where it is at the maximum already.
    if not fit.mle_retvals["converged"] and not np.abs(fit.mle_retvals["gopt"]).max() < 1e-3:
        warnings.warn("the ARIMA fit has not converged: try fewer terms.", EpisymWarning, 3)
    return errors, fit.params[:m], fit.params[m:-1]


def _by_name(regressors: Any) -> dict[str, Any]:
    if isinstance(regressors, pandas().Series):
        return {str(regressors.name or "x"): regressors}
    if not isinstance(regressors, Mapping | pandas().DataFrame | None):
        raise EpisymError("the regressors have no names", 'Write regressors={"deaths": values}.')
    return {} if regressors is None else {str(name): x for name, x in regressors.items()}


def _design(regressors: dict[str, "Series"], times: "Index", d: int, constant: bool) -> np.ndarray:
    columns = [np.ones(len(times) - d)] * bool(constant)
    for name, values in regressors.items():
        x = values.reindex(times)
        if x.isna().any():
            raise EpisymError(
                f"the regressor {name} has no value at {time_label(x.isna().idxmax())}",
                "A regressor is needed at every time that is fitted or forecast.",
            )
        columns.append(np.diff(x.to_numpy(), d))
    return np.reshape(columns, (len(columns), len(times) - d)).T
