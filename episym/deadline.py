"""A time limit for open-ended algebra that works in any thread, in a notebook and on Windows.

Signals reach the main thread alone, so a watchdog thread raises an exception in the working
thread instead. That stops Python code, such as SymPy's, but not one long call into C.
"""

import ctypes
import gc
import os
import re
import sys
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeVar

from episym.errors import EpisymError

Result = TypeVar("Result")
POLL_SECONDS = 0.02
# An alarm in these would leave a module or a thread half made, or be printed and dropped.
_FRAGILE = ("importlib._bootstrap", "_frozen_importlib", "threading", "weakref", "_weakrefset")
_of_this_thread = threading.local()


class OutOfTime(Exception):
    """The work did not finish in its time. Callers fall back, and say so in their result."""


def within(seconds: float, work: Callable[[], Result]) -> Result:
    """Return `work()`, or raise `OutOfTime` once it has computed for `seconds`. Calls may nest.

    Waiting for a processor or for another thread is not counted, nor is a full collection of
    garbage, which takes seconds in a large program. So a busy one gets the same answers.
    """
    if seconds <= 0:
        raise OutOfTime
    if (watchdog := getattr(_of_this_thread, "watchdog", None)) and watchdog.is_alive():
        return watchdog.guard(seconds, work)
    _of_this_thread.watchdog = watchdog = _Watchdog()
    try:
        watchdog.start()
        return watchdog.guard(seconds, work)
    finally:
        _of_this_thread.watchdog = None
        watchdog.dismissed.set()


class Budget:
    """A number of seconds that several pieces of work in one thread share."""

    def __init__(self, seconds: float) -> None:
        self._seconds, self._patience, self._clock = seconds, _patience(), _Clock()

    @property
    def left(self) -> float:
        return self._seconds - self._clock.elapsed / self._patience

    def within(self, seconds: float, work: Callable[[], Result]) -> Result:
        """Run `work` for at most `seconds`, and for no longer than the budget lasts."""
        return within(min(seconds, self.left), work)


class _Clock:
    """Counts the seconds for which the thread that made it has computed. Any thread may read it."""

    def __init__(self) -> None:
        self._processor: Callable[[], float] = time.process_time
        if hasattr(time, "pthread_getcpuclockid"):  # not on Windows and macOS
            own = time.pthread_getcpuclockid(threading.get_ident())
            self._processor = partial(time.clock_gettime, own)
        self._excused: list[float] = vars(_of_this_thread).setdefault("excused", [0.0])
        self._began = (time.monotonic(), self._processor(), self._excused[0])

    @property
    def elapsed(self) -> float:
        wall, processor, excused = self._began
        # A whole process's time runs fast when it has many threads.
        spent = min(time.monotonic() - wall, self._processor() - processor)
        return spent - (self._excused[0] - excused)

    def excuse(self, seconds: float) -> None:
        """Take `seconds` off every clock of the thread."""
        self._excused[0] += seconds


def _patience() -> float:
    """Return the factor by which the user stretches every time limit."""
    text = os.environ.get("EPISYM_PATIENCE") or "1"
    if not re.fullmatch(r"[1-9]\d{0,5}(\.\d*)?", text):
        raise EpisymError(f"EPISYM_PATIENCE is {text!r}", "Set it to a number from 1 on.")
    return float(text)


class _Garbage(NamedTuple):
    """What shows a full collection. Finalizers let other threads run before it has ended."""

    partial_collections: int  # falls to 0 as a full one begins
    full_collections: int  # rises as it ends

    @classmethod
    def now(cls) -> "_Garbage":
        return cls(gc.get_count()[-1], gc.get_stats()[-1]["collections"])

    def was_collected_since(self, before: "_Garbage") -> bool:
        began = self.partial_collections < before.partial_collections
        return began or self.full_collections > before.full_collections


class _Watchdog(threading.Thread):
    """Watches all the nested deadlines of one thread.

    One for each deadline would not do: a thread that is being started still has its parent's
    identity, so it could take an outer alarm, and the parent would wait for it for ever.
    """

    def __init__(self) -> None:
        super().__init__(daemon=True, name="episym deadline")
        self.dismissed = threading.Event()
        self._worker = threading.get_ident()
        self._limits: list[tuple[Budget, type[BaseException]]] = []  # the outermost first
        self._firing = threading.Lock()
        self._clock, self._garbage = _Clock(), _Garbage.now()

    def guard(self, seconds: float, work: Callable[[], Result]) -> Result:
        # A class of its own, so that neither `except Exception` nor a nested deadline catches it.
        alarm: type[BaseException] = type("Alarm", (BaseException,), {})
        depth = len(self._limits)
        try:
            try:
                self._limits.append((Budget(seconds), alarm))
                return work()
            finally:
                self._lift(depth)
        except alarm:
            self._lift(depth)  # the alarm may have struck in the first attempt
            raise OutOfTime from None

    def _lift(self, depth: int) -> None:
        with self._firing:
            del self._limits[depth:]

    def run(self) -> None:
        seen = 0.0
        while not self.dismissed.wait(POLL_SECONDS):
            with self._firing:
                if not self._limits:  # the thread may have ended, and its clock with it
                    continue
                # A collection holds up this thread too. A callback in gc would time it better,
                # but would swallow a Ctrl-C that came meanwhile.
                before, self._garbage = self._garbage, _Garbage.now()
                if self._garbage.was_collected_since(before):
                    self._clock.excuse(max(self._clock.elapsed - seen - POLL_SECONDS, 0))
                seen = self._clock.elapsed
                due = [alarm for budget, alarm in self._limits if budget.left <= 0]
                if due and not self._is_fragile():
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(
                        ctypes.c_ulong(self._worker), ctypes.py_object(due[0])
                    )

    def _is_fragile(self) -> bool:
        """Tell whether the work is in code that must not be interrupted."""
        callbacks = [getattr(callback, "__code__", None) for callback in gc.callbacks]
        frame, below, fragile = sys._current_frames().get(self._worker), False, False
        while frame is not None:
            below |= frame.f_globals.get("__name__") in _FRAGILE or frame.f_code in callbacks
            if frame.f_code is _Watchdog.guard.__code__:
                fragile = below
            frame = frame.f_back
        return fragile
