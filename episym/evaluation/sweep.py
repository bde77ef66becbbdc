"""Evaluating more parameter sets than fit in memory: in chunks, each reduced where it is made."""

import math
import os
import pickle
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor, Future
from contextlib import closing
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import islice
from typing import Any, TypeVar

import numpy as np

from episym.errors import EpisymError, Place
from episym.evaluation.evaluator import Evaluator
from episym.evaluation.table import Table
from episym.progress import progress_bar

CHUNK_BYTES = 2**24  # of output: small enough to stay near the processor's cache
MOST_BUNDLED = 16
Result = TypeVar("Result")
Reduce = Callable[[Mapping[str, np.ndarray]], Any]


@dataclass(frozen=True)
class _Chunk:
    number: int
    first: int
    size: int
    values: Mapping[Any, Any]


Bundle = tuple[_Chunk, ...]


class _ChunkFailed(EpisymError):
    """A failure that names its chunk already."""


def _outcome(bundle: Bundle, work: Callable[[], Result]) -> Result:
    """Return `work()`, or raise its failure under the name of its chunks."""
    first, last = bundle[0], bundle[-1]
    name = f"chunk {first.number}" if first is last else f"chunks {first.number} to {last.number}"
    place = Place(f"{name} (sets {first.first} to {last.first + last.size - 1})")
    try:
        return work()
    except _ChunkFailed:
        raise
    except EpisymError as error:
        raise _ChunkFailed(str(error), place=place) from error
    except Exception as error:
        unsent = isinstance(error, pickle.PicklingError) or "pickle" in str(error)
        hint = "For a pool of processes, define reduce at the top of a module." * unsent
        raise _ChunkFailed(f"{type(error).__name__}: {error}", hint, place) from error


def sweep(
    f: Evaluator,
    t: Any,
    values: Mapping[Any, Any] | Iterable[Mapping[Any, Any]],
    reduce: Reduce,
    executor: Executor | None = None,
    *,
    chunk_size: int | None = None,
    in_flight: int | None = None,
    progress: bool = True,
) -> np.ndarray:
    """Return `reduce(f(t, chunk))` for each chunk of the parameter sets, joined in order.

    `values` maps names to arrays, which broadcast against each other and are read in C order,
    or is an iterable of such mappings. `reduce` gets name → array of shape (n,) + t's shape, and
    returns an array with first axis n. At most `in_flight` tasks are with the executor at once:
    by default, twice this machine's cores.
    """
    if not isinstance(f, Evaluator):
        raise EpisymError("sweep takes an evaluator first", "Pass episym.compile(solution).")
    if not callable(reduce):
        raise EpisymError("reduce is not a function", 'Try reduce=lambda r: r["I"].max(axis=1).')
    if executor is not None and not hasattr(executor, "submit"):
        raise EpisymError("executor has no submit", "Pass a concurrent.futures.Executor.")
    for name, count in (("chunk_size", chunk_size), ("in_flight", in_flight)):
        if count is not None and not (isinstance(count, int | np.integer) and count > 0):
            raise EpisymError(f"{name} is {count!r}", "Give a whole number above 0.")
    # The size never depends on the executor, so neither does the result.
    size = chunk_size or max(1, CHUNK_BYTES // (8 * max(1, np.size(t) * len(f.outputs))))
    total = math.prod(_arrays(values)[1]) if isinstance(values, Mapping) else None
    # Sending a chunk costs as much as computing it, so a long sweep sends several at a time.
    together = 1 if chunk_size or not total else min(MOST_BUNDLED, 1 + total // (64 * size))
    chunks = _chunks([values] if isinstance(values, Mapping) else values, size)
    bundles = iter(lambda: tuple(islice(chunks, together)), ())
    if executor is None:
        outcomes = ((bundle, _reduced(f, t, reduce, bundle)) for bundle in bundles)
    else:
        work = partial(_reduced_elsewhere, pickle.dumps(f), t, reduce)
        outcomes = _in_order(executor, work, bundles, in_flight or 2 * (os.cpu_count() or 1))
    parts: list[np.ndarray] = []
    with closing(outcomes), progress_bar(total, "set", progress) as bar:
        for bundle, reduced in outcomes:
            for chunk, part in zip(bundle, reduced, strict=True):
                if parts and part.shape[1:] != parts[0].shape[1:]:
                    cause = f"reduce gave rows of shape {part.shape[1:]} after {parts[0].shape[1:]}"
                    hint = "Return the same shape for every set."
                    raise EpisymError(cause, hint, Place(f"chunk {chunk.number}"))
                parts.append(part)
                bar.update(chunk.size)
    return np.concatenate(parts) if parts else np.empty(0)


def _arrays(values: Any) -> tuple[dict[Any, np.ndarray], tuple[int, ...]]:
    """Return the values that are numbers, and the shape to which they broadcast."""
    if not isinstance(values, Mapping):
        hint = "Give a mapping from names to arrays, or an iterable of such mappings."
        raise EpisymError(f"values holds a {type(values).__name__}", hint)
    try:
        numbers = {n: v for n, v in values.items() if not (callable(v) or isinstance(v, Table))}
        arrays = {name: np.asanyarray(value) for name, value in numbers.items()}
        return arrays, np.broadcast_shapes((1,), *(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{n} {np.asarray(v, object).shape}" for n, v in numbers.items())
        raise EpisymError(f"the values do not broadcast: {shapes}", "Give equal lengths.") from None


def _chunks(batches: Any, size: int) -> Iterator[_Chunk]:
    number = done = 0
    for batch in batches if isinstance(batches, Iterable) else [batches]:
        arrays, shape = _arrays(batch)
        count = math.prod(shape)
        # A broadcast view takes no memory, so a grid is never laid out whole.
        views = {name: np.broadcast_to(array, shape) for name, array in arrays.items()}
        for first in range(0, count, size):
            last = min(first + size, count)
            rows = np.unravel_index(range(first, last), shape) if shape[1:] else slice(first, last)
            cut = {name: view[rows].copy() for name, view in views.items()}
            yield _Chunk(number, done + first, last - first, {**batch, **cut})
            number += 1
        done += count


def _in_order(
    executor: Executor, work: Callable[[Bundle], Result], bundles: Iterator[Bundle], limit: int
) -> Any:
    """Yield each bundle with its outcome. A failure or Ctrl-C withdraws those still waiting."""
    pending: deque[tuple[Bundle, Future[Result]]] = deque()

    def oldest() -> tuple[Bundle, Result]:
        bundle, future = pending[0]
        outcome = _outcome(bundle, future.result)
        pending.popleft()
        return bundle, outcome

    try:
        for bundle in bundles:
            pending.append((bundle, _outcome(bundle, partial(executor.submit, work, bundle))))
            if len(pending) >= limit:
                yield oldest()
        while pending:
            yield oldest()
    finally:
        for _, future in pending:
            future.cancel()


def _reduced(f: Evaluator, t: Any, reduce: Reduce, bundle: Bundle) -> list[np.ndarray]:
    def rows(chunk: _Chunk) -> np.ndarray:
        shape = (chunk.size, *np.shape(t))
        curves = f(t, chunk.values)
        if any(curve.shape != shape for curve in curves.values()):
            curves = {name: curve.reshape(shape) for name, curve in curves.items()}
        # A copy, since a view such as curves["C"][:, -1] would keep the whole chunk alive.
        part = np.array(reduce(curves))
        if part.shape[:1] != (chunk.size,):
            cause = f"reduce returned shape {part.shape} for {chunk.size} sets"
            raise EpisymError(cause, "Return one row for each set: reduce along axis 1.")
        return part

    return [_outcome((chunk,), partial(rows, chunk)) for chunk in bundle]


def _reduced_elsewhere(pickled: bytes, *arguments: Any) -> list[np.ndarray]:
    return _reduced(_evaluator(pickled), *arguments)


@lru_cache(maxsize=4)
def _evaluator(pickled: bytes) -> Evaluator:
    """Each worker unpickles and compiles an evaluator once."""
    return pickle.loads(pickled)
