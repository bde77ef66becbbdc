"""`compile`, and the function of times and values that it returns."""

from collections.abc import Iterable, Mapping
from importlib.util import find_spec
from typing import Any

import numpy as np

from episym.by_name import ByName
from episym.errors import EpisymError, Place, require, suggest
from episym.evaluation.plan import Options, Plan
from episym.evaluation.runtime.arguments import named
from episym.evaluation.runtime.program import Program
from episym.files import StrPath, path_of, write_atomically
from episym.solving.solution import Solution

BACKENDS = ("auto", "numpy", "numba")


def compile(
    solution: Solution,
    outputs: Any = None,
    backend: str = "auto",
    *,
    tolerance: float = 1e-8,
    threads: int | None = None,
) -> "Evaluator":
    """Return a function that evaluates a solution at any times, for any number of parameter sets.

    `outputs` names the states and definitions to compute; by default all. `backend` is "numpy",
    "numba", or "auto", which takes Numba where it is installed. `tolerance` is the relative
    accuracy of states without a closed form. Large batches use `threads` cores; by default all.
    """
    if not isinstance(solution, Solution):
        raise EpisymError(
            f"compile takes a Solution, not a {type(solution).__name__}",
            "Write episym.compile(episym.solve(model)).",
        )
    if not isinstance(backend, str) or backend not in BACKENDS:
        raise EpisymError(f"{backend!r} is not a backend", suggest(str(backend), BACKENDS))
    if not (isinstance(tolerance, float) and 1e-12 <= tolerance <= 1e-2):
        raise EpisymError(f"tolerance cannot be {tolerance!r}", "Choose from 1e-12 to 1e-2.")
    if threads is not None and not (isinstance(threads, int | np.integer) and threads >= 1):
        raise EpisymError(f"threads cannot be {threads!r}", "Give a whole number from 1 up.")
    if backend == "numba":
        require("numba", "fast", 'backend="numba"')
    return Evaluator(solution, _outputs(solution, outputs), Options(backend, tolerance, threads))


def _outputs(solution: Solution, outputs: Any) -> tuple[str, ...]:
    if outputs is None:
        return tuple(solution.kinds)
    several = isinstance(outputs, Iterable) and not isinstance(outputs, str)
    names = [solution.model.name_of(key) for key in (outputs if several else [outputs])]
    for name in names:
        if name not in solution.kinds:
            raise EpisymError(
                f"the output {name} is not a state or a definition", suggest(name, solution.kinds)
            )
    if not names:
        raise EpisymError("outputs is empty", "Name at least one, or leave it out to get all.")
    return tuple(dict.fromkeys(names))


class Evaluator:
    """`f(t, values, **more)` gives each output as an array of shape P + T.

    Values override the model's defaults and broadcast against each other to a shape P; the times
    have shape T. An arbitrary function takes a number, a callable or a `Table`.
    """

    def __init__(self, solution: Solution, outputs: tuple[str, ...], options: Options) -> None:
        self.solution, self.model, self.outputs = solution, solution.model, outputs
        self._options = options
        self._plan = Plan(solution, outputs, options._replace(backend=self.backend))
        self._programs: dict[tuple[str, ...], Program] = {}

    @property
    def backend(self) -> str:
        """The back end in use: "numpy" or "numba"."""
        if self._options.backend != "auto":
            return self._options.backend
        return "numba" if find_spec("numba") else "numpy"

    def __call__(self, t: Any, values: Any = None, /, **more: Any) -> Mapping[Any, np.ndarray]:
        return self._run((), t, values, more)

    def jacobian(
        self, t: Any, values: Any = None, /, **more: Any
    ) -> Mapping[Any, Mapping[Any, np.ndarray]]:
        """Return output → parameter or initial value → the derivative, of shape P + T."""
        by = self.model.inputs
        return self._derivatives(by, self._run(by, t, values, more))

    def _trial(self, t: Any, values: Mapping[str, Any], by: Iterable[str] = ()) -> tuple[Any, Any]:
        """Return the values and their derivatives by some inputs, for a search.

        A set that fails gives NaN or inf and is given up on early; the other sets stand.
        """
        by = tuple(by)
        rows = self._program(by).run(t, values, lenient=True)
        return {name: rows[name] for name in self.outputs}, self._derivatives(by, rows)

    def _run(self, by: tuple[str, ...], t: Any, values: Any, more: Any) -> ByName[Any]:
        program = self._programs.get(by) or self._program(by)
        plain = type(values) is dict and not more
        given = values if plain else named(values, more, self.model.name_of)
        if not given.keys() <= program.inputs.rows.keys():
            given = {self.model.name_of(key): value for key, value in given.items()}
        return program.run(t, given)

    def _program(self, by: tuple[str, ...]) -> Program:
        if by not in self._programs:
            self._programs[by] = self._plan.program([self.model.inputs.index(name) for name in by])
        return self._programs[by]

    def _derivatives(self, by: tuple[str, ...], rows: ByName[Any]) -> ByName[Any]:
        shape = rows[self.outputs[0]].shape
        return ByName(
            (name, ByName((i, rows[name, i] if (name, i) in rows else np.zeros(shape)) for i in by))
            for name in self.outputs
        )

    @property
    def source(self) -> str:
        """The generated code: a Python module that offers `evaluate`, called like this."""
        from episym.evaluation.standalone import module_source

        return module_source(self._plan)

    def export(self, path: StrPath) -> None:
        """Write the code to a file, in the language that its suffix names: .py, .c or .R."""
        suffix = path_of(path).suffix.lower()
        if suffix == ".py":
            text = self.source
        elif suffix in (".c", ".r"):
            from episym.evaluation.foreign import foreign_source

            text = foreign_source(self.solution, self.outputs, suffix.replace("r", "R"))
        else:
            raise EpisymError(
                "the suffix names no language that code is exported to",
                "Choose from .py, .c and .R.",
                Place(str(path)),
            )
        write_atomically(path, text)

    def __reduce__(self) -> tuple[Any, ...]:
        return Evaluator, (self.solution, self.outputs, self._options)

    def __repr__(self) -> str:
        outputs = ", ".join(self.outputs[:12]) + ", ..." * (len(self.outputs) > 12)
        return f"<Evaluator of {outputs}, on {self.backend}>"
