"""Compiled loops are reused by a later process, whatever has happened to the cache."""

import tempfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from episym.evaluation.compiled import cache

pytest.importorskip("numba")
SOURCE, SIGNATURE = "def kernel(x):\n    return 2 * x\n", "f8(f8)"


@pytest.fixture
def as_new_process(tmp_path, monkeypatch):
    monkeypatch.setenv("EPISYM_CACHE_DIR", str(tmp_path / "cache"))

    def compiled():
        monkeypatch.setattr(cache, "_KERNELS", {})
        kernel = cache.compiled(SOURCE, SIGNATURE)
        assert kernel(2.0) == 4
        return bool(kernel.stats.cache_hits)

    return compiled


def test_a_later_process_reuses_the_compiled_code(as_new_process):
    assert [as_new_process(), as_new_process()] == [False, True]


def test_a_process_compiles_a_loop_once(as_new_process):
    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(cache.compiled, [SOURCE] * 4, [SIGNATURE] * 4))) == 1


@pytest.mark.parametrize("suffix", ["py", "nbi", "nbc"])
def test_a_file_that_was_cut_short_is_replaced(as_new_process, tmp_path, suffix):
    as_new_process()
    [path] = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(path.read_bytes()[:20])
    as_new_process()
    assert as_new_process()


def test_a_second_writer_of_the_same_source_leaves_the_cache_valid(as_new_process, tmp_path):
    as_new_process()
    [path] = tmp_path.rglob("*.py")
    path.write_text(SOURCE)
    assert as_new_process()


def test_a_home_that_cannot_be_written_to_is_done_without(as_new_process, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    for name in ("EPISYM_CACHE_DIR", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "file"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert [as_new_process(), as_new_process()] == [False, True]
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "file"))
    assert not as_new_process()


def test_the_compiled_exponentials_are_right_to_the_last_digits():
    from episym.evaluation.compiled.loops import kernel_source

    body = ["return exp(x), expm1(x)"]
    kernel = cache.compiled(kernel_source("x", "Both.", body), "UniTuple(f8, 2)(f8)")
    x = [*np.linspace(-708, 709, 2001), *np.linspace(-2, 2, 2001), 1e-300, -1e9, np.nan]
    np.testing.assert_allclose([kernel(v) for v in x], np.array([np.exp(x), np.expm1(x)]).T, 7e-16)
    assert kernel(710.0)[0] == np.inf and kernel(-740.0)[0] == pytest.approx(np.exp(-740), 0.02, 0)
