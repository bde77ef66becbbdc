"""A time limit for open-ended algebra that works in any thread, in a notebook and on Windows.

Signals reach the main thread alone, so a watchdog thread raises an exception in the working
thread instead. That stops Python code, such as SymPy's, but not one long call into C.
"""

import ctypes
import os
import re
import sys
import threading
import time
from collections.abc import Callable
from typing import TypeVar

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

    Time spent waiting for a processor is not counted, so a busy machine gives the same answers.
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
    """A number of seconds that several pieces of work share."""

    def __init__(self, seconds: float) -> None:
        self._patience = _patience()
        seconds *= self._patience
        self._ends = (time.monotonic() + seconds, time.process_time() + seconds)

    @property
    def left(self) -> float:
        # Processor time runs slow on a busy machine and fast with many threads: both must pass.
        left = max(self._ends[0] - time.monotonic(), self._ends[1] - time.process_time())
        return left / self._patience

    def within(self, seconds: float, work: Callable[[], Result]) -> Result:
        """Run `work` for at most `seconds`, and for no longer than the budget lasts."""
        return within(min(seconds, self.left), work)


def _patience() -> float:
    """Return the factor by which the user stretches every time limit."""
    text = os.environ.get("EPISYM_PATIENCE") or "1"
    if not re.fullmatch(r"[1-9]\d{0,5}(\.\d*)?", text):
        raise EpisymError(f"EPISYM_PATIENCE is {text!r}", "Set it to a number from 1 on.")
    return float(text)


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
        while not self.dismissed.wait(POLL_SECONDS):
            with self._firing:
                due = [alarm for budget, alarm in self._limits if budget.left <= 0]
                if due and not self._is_fragile():
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(
                        ctypes.c_ulong(self._worker), ctypes.py_object(due[0])
                    )

    def _is_fragile(self) -> bool:
        """Tell whether the work is in code that must not be interrupted."""
        frame, modules, fragile = sys._current_frames().get(self._worker), set(), False
        while frame is not None:
            modules.add(frame.f_globals.get("__name__"))
            if frame.f_code is _Watchdog.guard.__code__:
                fragile = not modules.isdisjoint(_FRAGILE)
            frame = frame.f_back
        return fragile
