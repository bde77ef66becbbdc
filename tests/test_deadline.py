import gc
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

from episym.deadline import Budget, OutOfTime, within


@pytest.fixture(autouse=True)
def plain_seconds(monkeypatch):
    monkeypatch.delenv("EPISYM_PATIENCE", raising=False)


def forever():
    while True:
        try:
            sum(range(100))
        except Exception:
            continue


def test_endless_work_is_stopped_in_any_thread():
    with ThreadPoolExecutor(1) as pool, pytest.raises(OutOfTime):
        pool.submit(within, 0.05, forever).result()


def test_an_outer_deadline_passes_through_an_inner_one():
    def inner():
        try:
            within(1000, forever)
        except OutOfTime:
            return "the inner deadline caught it"

    with pytest.raises(OutOfTime):
        within(0.05, inner)
    assert within(1000, lambda: 7) == 7


def test_an_alarm_gets_through_however_many_inner_deadlines_start():
    def many_short_calls():
        while True:
            within(1000, int)

    for _ in range(20):
        with pytest.raises(OutOfTime):
            within(0.001, many_short_calls)


def test_patience_stretches_a_deadline(monkeypatch):
    def many_steps():
        return sum(step for step in range(3 * 10**6))

    monkeypatch.setenv("EPISYM_PATIENCE", "100000")
    assert within(0.001, many_steps) == 3 * 10**6 * (3 * 10**6 - 1) // 2


def compute(seconds):
    end = time.thread_time() + seconds
    while time.thread_time() < end:
        pass


@pytest.mark.skipif(sys.platform != "linux", reason="needs a clock for each thread")
def test_the_work_of_another_thread_is_not_counted():
    other = threading.Thread(target=compute, args=[0.4])

    def wait_for_it():
        other.start()
        while other.is_alive():
            time.sleep(0.01)
        return "done"

    assert within(0.2, wait_for_it) == "done"


def test_a_full_collection_of_garbage_is_not_counted():
    class SlowToFree:  # keeps other threads waiting, as millions of objects would
        __del__ = staticmethod(partial(pow, 3, 3 * 10**6))

    class LetsOthersRun:
        __del__ = staticmethod(partial(time.sleep, 0.1))

    def collect():
        gc.collect(1)
        time.sleep(0.1)
        garbage = [SlowToFree(), LetsOthersRun()]
        garbage.append(garbage)
        del garbage
        began = time.thread_time()
        gc.collect()
        return time.thread_time() - began

    gc.collect()
    budget = Budget(100)
    paused = budget.within(100, collect)
    assert 100 - budget.left < paused / 2


def test_no_alarm_is_lost_in_a_callback_of_the_garbage_collector(monkeypatch):
    def slow(phase, details):
        compute(0.1)

    def collect_then_go_on():
        gc.collect(0)
        gc.callbacks.remove(slow)
        forever()

    lost = []
    monkeypatch.setattr(sys, "unraisablehook", lost.append)
    gc.callbacks.append(slow)
    try:
        with pytest.raises(OutOfTime):
            within(0.01, collect_then_go_on)
    finally:
        gc.callbacks[:] = [callback for callback in gc.callbacks if callback is not slow]
    assert not lost
