from concurrent.futures import ThreadPoolExecutor

import pytest

from episym.deadline import OutOfTime, within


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
