"""Derive, prove, evaluate and fit the closed forms of epidemic and compartment models.

The public names are those in `episym.__all__`, `episym.series` and `episym.testing`.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Each name is imported on first use, so that `episym --help` does not wait for SymPy.
_HOMES = {
    "EpisymError": "errors",
    "EpisymWarning": "errors",
    "NoClosedForm": "errors",
    "Model": "models.model",
    "load": "models.loading",
    "parse": "models.loading",
    "save": "models.saving",
    "Solution": "solving.solution",
    "solve": "solving.solve",
    "Evaluator": "evaluation.evaluator",
    "compile": "evaluation.evaluator",
    "Table": "evaluation.table",
    "sweep": "evaluation.sweep",
    "peak": "analysis.peak",
    "asymptote": "analysis.asymptote",
    "r0": "analysis.r0",
    "equilibria": "analysis.equilibria",
    "final_size": "analysis.final_size",
    "linearize": "analysis.linearize",
    "discretize": "analysis.discretize",
    "moments": "analysis.moments",
    "sensitivity": "analysis.sensitivity",
    "Report": "verification.report",
    "verify": "verification.verify",
    "check": "verification.claims",
    "link": "verification.link",
    "read": "tables.read",
    "Fit": "fitting.result",
    "fit": "fitting.fit",
    "rolling_fit": "fitting.rolling",
    "backtest": "fitting.backtest",
    "Derivation": "reports.derivation",
    "explain": "reports.explain",
    "plot": "reports.plots",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name in ("series", "testing"):
        return import_module(f"episym.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'episym' has no attribute {name!r}")
    globals()[name] = value = getattr(import_module(f"episym.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return sorted([*__all__, "series", "testing"])
