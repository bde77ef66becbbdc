"""A time limit for open-ended algebra that works in any thread, in a notebook and on Windows.

Signals reach the main thread alone, so a watchdog thread raises an exception in the working
thread instead. That stops Python code, such as SymPy's, but not one long call into C.
"""

import ctypes
import sys
import threading
import time
from collections.abc import Callable
from types import FrameType
from typing import TypeVar

Result = TypeVar("Result")
RETRY_SECONDS = 0.05


class OutOfTime(Exception):
    """The work did not finish in its time. Callers fall back, and say so in their result."""


def within(seconds: float, work: Callable[[], Result]) -> Result:
    """Return `work()`, or raise `OutOfTime` once it has computed for `seconds`. Calls may nest.

    Time spent waiting for a processor is not counted, so a busy machine gives the same answers.
    """
    if seconds <= 0:
        raise OutOfTime
    watchdog = _Watchdog(seconds, sys._getframe())
    try:
        try:
            watchdog.start()
            return work()
        finally:
            watchdog.dismiss()
    except watchdog.alarm:
        watchdog.dismiss()
        raise OutOfTime from None


class Budget:
    """A number of seconds that several pieces of work share."""

    def __init__(self, seconds: float) -> None:
        self._ends = (time.monotonic() + seconds, time.process_time() + seconds)

    @property
    def left(self) -> float:
        # Processor time runs slow on a busy machine and fast with many threads: both must pass.
        return max(self._ends[0] - time.monotonic(), self._ends[1] - time.process_time())

    def within(self, seconds: float, work: Callable[[], Result]) -> Result:
        """Run `work` for at most `seconds`, and for no longer than the budget lasts."""
        return within(min(seconds, self.left), work)


class _Watchdog(threading.Thread):
    def __init__(self, seconds: float, guarded: FrameType) -> None:
        super().__init__(daemon=True, name="episym deadline")
        # A class of its own, so that neither `except Exception` nor a nested deadline catches it.
        self.alarm: type[BaseException] = type("Alarm", (BaseException,), {})
        self._budget = Budget(seconds)
        self._guarded: FrameType | None = guarded
        self._worker = threading.get_ident()
        self._dismissed = threading.Event()
        self._firing = threading.Lock()

    def dismiss(self) -> None:
        with self._firing:
            self._guarded = None
        self._dismissed.set()

    def run(self) -> None:
        while not self._dismissed.wait(max(self._budget.left, RETRY_SECONDS)):
            if self._budget.left > 0:
                continue
            with self._firing:
                frames = self._frames_of_the_work()
                if frames is None:
                    return
                # An interrupted import would leave a module half made.
                if not any("importlib._bootstrap" in f.f_code.co_filename for f in frames):
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(
                        ctypes.c_ulong(self._worker), ctypes.py_object(self.alarm)
                    )

    def _frames_of_the_work(self) -> list[FrameType] | None:
        """Return the worker's frames inside the guarded call, or None once it has left it."""
        frames = []
        frame = sys._current_frames().get(self._worker)
        while frame is not None and frame is not self._guarded:
            frames.append(frame)
            frame = frame.f_back
        return None if frame is None else frames
