"""Time `episym.solve` beside `sympy.dsolve`, and print the table in Markdown.

    python benchmarks/solving.py [--cases FILE] [--patience SECONDS]

Both get symbolic parameters and initial values, and start from an empty SymPy cache. Times are
seconds of processor time. `--cases` takes a JSON list of further models, each with a `name`, the
`kind` "closed_form" and its `equations`.
"""

import argparse
import json
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import sympy

import episym
from episym.deadline import OutOfTime, within
from episym.models.model import Model

CASES = Path(__file__).resolve().parents[2] / "shared" / "cases" / "cases.json"
LARGEST_FOR_DSOLVE = 20


def chain(n: int) -> list[str]:
    return [f"X{k} -> X{k + 1} : k{k}*X{k}" for k in range(1, n)] + [f"X{n} -> : k{n}*X{n}"]


def cycle(n: int) -> list[str]:
    return [f"X{k} -> X{(k + 1) % n} : k{k}*X{k}" for k in range(n)]


def reversible_chain(n: int) -> list[str]:
    return chain(n) + [f"X{k + 1} -> X{k} : m{k}*X{k + 1}" for k in range(1, n)]


def full_matrix(n: int) -> list[str]:
    return [f"X{i}' = " + " + ".join(f"a{i}_{j}*X{j}" for j in range(n)) for i in range(n)]


def cascade_of_squares(n: int) -> list[str]:
    return ["X0' = -X0", *(f"X{k}' = X{k - 1}^2 - k{k}*X{k}" for k in range(1, n))]


def models(cases: Path) -> Iterator[tuple[str, Model]]:
    for name in ("seird", "birth_death"):
        yield name, episym.load(name)
    for case in json.loads(cases.read_text("utf-8")) if cases.exists() else []:
        if case["kind"] == "closed_form":
            lines = [f"{state}' = {rate}" for state, rate in case["equations"].items()]
            lines += [f"{name} = {value}" for name, value in case.get("values", {}).items()]
            yield case["name"], episym.parse("\n".join(lines))
    sizes = [(chain, n) for n in (6, 20, 60, 100, 200)]
    sizes += [(shape, 20) for shape in (cycle, reversible_chain, full_matrix, cascade_of_squares)]
    for shape, n in sizes:
        yield f"{shape.__name__} of {n}", episym.parse("\n".join(shape(n)))


def timed(work: Callable[[], str]) -> tuple[float, str]:
    sympy.core.cache.clear_cache()
    began = time.process_time()
    outcome = work()
    return time.process_time() - began, outcome


def by_episym(model: Model) -> str:
    solution = episym.solve(model)
    closed = sum(solution.kinds[state] == "closed" for state in model.states)
    return "closed" if solution.closed else f"{closed} of {len(model.states)} closed"


def by_dsolve(model: Model, patience: float) -> str:
    t = model.t
    unknowns = {model.symbols[state]: sympy.Function(state)(t) for state in model.states}
    equations = [
        sympy.Eq(x.diff(t), model.rates[x.name].xreplace(unknowns)) for x in unknowns.values()
    ]
    initial = {x.subs(t, model.start): model.initial[x.name] for x in unknowns.values()}
    system = equations if len(equations) > 1 else equations[0]
    try:
        answer = within(patience, lambda: sympy.dsolve(system, ics=initial))
    except OutOfTime:
        return "stopped"
    except Exception as error:
        return type(error).__name__
    return (
        "an integral" if sympy.Tuple(*sympy.flatten([answer])).has(sympy.Integral) else "an answer"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cases", type=Path, default=CASES)
    parser.add_argument("--patience", type=float, default=4, help="seconds for each dsolve")
    arguments = parser.parse_args()
    episym.solve(episym.parse("x' = 1 - x"))  # the imports are not part of any model's time
    print("| Model | States | episym, s | Result | dsolve, s | Result (not checked) |")
    print("|---|--:|--:|---|--:|---|")
    for name, model in models(arguments.cases):
        seconds, outcome = timed(partial(by_episym, model))
        peer = " | "
        if len(model.states) <= LARGEST_FOR_DSOLVE:
            peer = "{:.2f} | {}".format(*timed(partial(by_dsolve, model, arguments.patience)))
        title = name.replace("_", " ")
        print(f"| {title} | {len(model.states)} | {seconds:.2f} | {outcome} | {peer} |", flush=True)


if __name__ == "__main__":
    main()
