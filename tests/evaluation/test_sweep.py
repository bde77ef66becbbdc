import multiprocessing
import operator
import os
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import episym
from episym import EpisymError

T = np.array([0.0, 1.0, 2.5])
K = np.linspace(0, 2, 101)
EXPECTED = 3 * np.exp(-np.outer(K, T))
X = operator.itemgetter("x")


@pytest.fixture(scope="module")
def f():
    return episym.compile(episym.solve(episym.parse("x' = -k*x\nx(0) = 3")), backend="numpy")


def test_chunks_are_joined_in_order(f):
    np.testing.assert_allclose(episym.sweep(f, T, {"k": K}, X, chunk_size=7), EXPECTED, 1e-13)
    chunks = ({"k": part} for part in np.split(K, [3, 3, 60]))
    np.testing.assert_allclose(episym.sweep(f, T, chunks, X, chunk_size=7), EXPECTED, 1e-13)


def test_a_long_sweep_is_still_reduced_in_small_pieces(f, monkeypatch):
    monkeypatch.setattr("episym.evaluation.sweep.CHUNK_BYTES", 8 * len(T))
    got = episym.sweep(f, T, {"k": K}, lambda curves: curves["x"] * len(curves["x"]))
    np.testing.assert_allclose(got, EXPECTED, 1e-13)


def test_a_grid_is_read_in_c_order(f):
    got = episym.sweep(f, 1.0, {"k": K[:, None], "x(0)": [1, 2]}, X, chunk_size=7)
    np.testing.assert_allclose(got, np.outer(np.exp(-K), [1, 2]).ravel(), 1e-13)


def test_threads_and_processes_give_the_same_bits(f):
    alone = episym.sweep(f, T, {"k": K}, X, chunk_size=9)
    for pool in (
        ThreadPoolExecutor(3),
        ProcessPoolExecutor(2, multiprocessing.get_context("spawn")),
    ):
        with pool:
            assert (episym.sweep(f, T, {"k": K}, X, pool, chunk_size=9) == alone).all()


def test_a_failure_names_its_chunk(f):
    k = np.where(np.arange(101) == 25, -1, K)
    with ThreadPoolExecutor(2) as pool:
        for executor in (None, pool):
            with pytest.raises(EpisymError, match=r"chunk 2 \(sets 20 to 29\).*k"):
                episym.sweep(f, T, {"k": k}, X, executor, chunk_size=10)
    with pytest.raises(EpisymError, match=r"chunk 0.*shape \(\)"):
        episym.sweep(f, T, {"k": K}, lambda curves: curves["x"].max())


def test_a_failure_in_a_long_sweep_points_to_its_set(f, monkeypatch):
    monkeypatch.setattr("episym.evaluation.sweep.CHUNK_BYTES", 8 * len(T) * len(f.outputs) * 4)
    k = np.where(np.arange(2000) == 103, -1.0, 1.0)
    with ThreadPoolExecutor(2) as pool:
        for executor in (None, pool):
            with pytest.raises(EpisymError, match=r"^chunk 25 \(sets 100 to 103\): k\[3\] = -1"):
                episym.sweep(f, T, {"k": k}, X, executor)


def test_few_chunks_are_in_flight_and_ctrl_c_withdraws_them(f):
    class Interrupted(Future):
        def result(self, timeout=None):
            raise KeyboardInterrupt

    class Stalled(list):
        def submit(self, *_):
            self.append(Interrupted())
            return self[-1]

    with pytest.raises(KeyboardInterrupt):
        episym.sweep(f, T, {"k": K}, X, futures := Stalled(), chunk_size=1, in_flight=4)
    assert [future.cancelled() for future in futures] == [True] * 4


def test_a_cluster_that_loses_a_worker_gives_the_same_result(f, tmp_path):
    distributed = pytest.importorskip("distributed")
    mark = tmp_path / "ended"

    def end_one_worker(curves):
        if curves["x"][0, 1] < 1 and not mark.exists():
            mark.touch()
            os._exit(1)
        return curves["x"]

    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    cluster = distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options)
    with cluster, distributed.Client(cluster) as client:
        got = episym.sweep(f, T, {"k": K}, end_one_worker, client.get_executor(), chunk_size=5)
    assert mark.exists()
    assert (got == episym.sweep(f, T, {"k": K}, X, chunk_size=5)).all()
