"""Derive, prove, evaluate and fit the closed forms of epidemic and compartment models.

The public names are those in `episym.__all__`, `episym.series` and `episym.testing`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from episym.analysis.asymptote import asymptote
    from episym.analysis.discretize import discretize
    from episym.analysis.equilibria import equilibria
    from episym.analysis.final_size import final_size
    from episym.analysis.linearize import linearize
    from episym.analysis.moments import moments
    from episym.analysis.peak import peak
    from episym.analysis.r0 import r0
    from episym.analysis.sensitivity import sensitivity
    from episym.errors import EpisymError, EpisymWarning, NoClosedForm
    from episym.evaluation.evaluator import Evaluator, compile
    from episym.evaluation.sweep import sweep
    from episym.evaluation.table import Table
    from episym.fitting.backtest import backtest
    from episym.fitting.fit import fit
    from episym.fitting.result import Fit
    from episym.fitting.rolling import rolling_fit
    from episym.models.loading import load, parse
    from episym.models.model import Model
    from episym.models.saving import save
    from episym.reports.derivation import Derivation
    from episym.reports.explain import explain
    from episym.reports.plots import plot
    from episym.solving.solution import Solution
    from episym.solving.solve import solve
    from episym.tables.read import read
    from episym.verification.claims import check
    from episym.verification.link import link
    from episym.verification.report import Report
    from episym.verification.verify import verify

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
