import gc
import json
import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from episym.cli.main import main

# The tests run in one process for each core, so further threads would only spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# No test is timed: a slow processor must not take a formula away. Speed is for benchmarks/.
os.environ.setdefault("EPISYM_PATIENCE", "4")
# SymPy's caches hold millions of objects, and the collector would walk through them often.
gc.set_threshold(100_000)

SHARED = Path(__file__).resolve().parents[2] / "shared"

_COMMON = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", max_examples=20, derandomize=True, **_COMMON)
settings.register_profile("thorough", max_examples=500, **_COMMON)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.fixture(scope="session")
def shared():
    """The folder of public data, cases and SBML files that lies beside the checkout."""
    if not SHARED.is_dir():
        pytest.skip("needs the data in ../shared, which is absent")
    return SHARED


@pytest.fixture
def command(capsys):
    """Run the command line in this process, and return its status, out and err."""

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return run


def pytest_generate_tests(metafunc):
    """Give a test with an argument such as `closed_form_case` each published case of that kind.

    A case is its entry in cases.json, with the model file that declares it under "text".
    """
    for argument in metafunc.fixturenames:
        kind = argument.removesuffix("_case")
        if kind != argument and kind in ("closed_form", "r0", "equilibrium", "final_size"):
            metafunc.parametrize(argument, _cases(kind))


def _cases(kind):
    path = SHARED / "cases" / "cases.json"
    if not path.exists():
        return [pytest.param(None, marks=pytest.mark.skip(reason="needs ../shared/cases"))]
    cases = [case for case in json.loads(path.read_text("utf-8")) if case["kind"] == kind]
    for case in cases:
        lines = [f"{state}' = {rate}" for state, rate in case["equations"].items()]
        lines += [f"{name} = {value}" for name, value in case["values"].items()]
        lines += [f"{state}(0) = {value}" for state, value in case["initial"].items()]
        case["text"] = "\n".join(lines)
    return [pytest.param(case, id=case["name"]) for case in cases]
