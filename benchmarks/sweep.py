"""Ten million SEIRD sets at 100 times, reduced to one number each: memory, and two workers."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Mapping
from concurrent.futures import Executor, ProcessPoolExecutor

import numpy as np

import episym

SETS = 10**7
TIMES = np.arange(1.0, 101.0)


def last_cases(curves: Mapping[str, np.ndarray]) -> np.ndarray:
    return curves["C"][:, -1]


def peak_megabytes(who: int) -> float:
    return resource.getrusage(who).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def main() -> None:
    # One thread in each process, so that the ratio shows the workers alone.
    f = episym.compile(episym.solve(episym.load("seird")), threads=1)
    random = np.random.default_rng(0)
    values = {"R_E": random.uniform(0.2, 2, SETS), "R_I": random.uniform(0, 1, SETS)}

    def timed(executor: Executor | None) -> tuple[float, np.ndarray]:
        episym.sweep(f, TIMES, {n: x[: 10**5] for n, x in values.items()}, last_cases, executor)
        started = time.perf_counter()
        result = episym.sweep(f, TIMES, values, last_cases, executor)
        return time.perf_counter() - started, result

    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        shared, theirs = timed(pool)
    alone, ours = timed(None)
    assert (ours == theirs).all()
    print("| | seconds | speed-up | peak memory, MB |\n|---|---|---|---|")
    print(f"| one thread | {alone:.1f} | 1 | {peak_megabytes(resource.RUSAGE_SELF):.0f} |")
    workers = peak_megabytes(resource.RUSAGE_CHILDREN)
    print(f"| two worker processes | {shared:.1f} | {alone / shared:.2f} | {workers:.0f} each |")


if __name__ == "__main__":
    main()
