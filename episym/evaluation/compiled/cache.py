"""Compiling a loop once: for this process, and through a folder on disk for later ones."""

import contextlib
import hashlib
import os
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

from episym.errors import EpisymError, require
from episym.files import write_atomically

# Fused multiply-adds round less, and keep NaN and the order of operations. The loops allocate
# nothing, so they do without counting references.
OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "_nrt": False,
    "no_cfunc_wrapper": True,
}
_FIXED_DATE = 1_700_000_000
_KERNELS: dict[str, Callable[..., Any]] = {}
_COMPILING = threading.Lock()


def compiled(source: str, signature: str) -> Callable[..., Any]:
    """Return the function `kernel` that the source defines, compiled by Numba."""
    name = "episym_" + hashlib.sha256(f"{source}{signature}{OPTIONS}".encode()).hexdigest()[:32]
    with _COMPILING:
        if name not in _KERNELS:
            _KERNELS[name] = _compile(name, source, signature)
    return _KERNELS[name]


def _compile(name: str, source: str, signature: str) -> Callable[..., Any]:
    numba = require("numba", "fast", "the Numba back end")
    path = _stored(name, source)
    # The code that runs is always this source. The file only gives Numba a place for its cache.
    module = sys.modules[name] = ModuleType(name)
    exec(compile(source, str(path or "<episym>"), "exec"), vars(module))
    for _ in range(2 if path else 0):
        try:
            return numba.njit(signature, cache=True, **OPTIONS)(module.kernel)
        except Exception:  # a damaged cache can fail in any way that unpickling can
            for stale in path.parent.glob(f"__pycache__/{name}*") if path else ():
                with contextlib.suppress(OSError):
                    stale.unlink()
    return numba.njit(signature, **OPTIONS)(module.kernel)


def _stored(name: str, source: str) -> Path | None:
    """Put the source in the first folder that will take it."""
    for folder in _folders():
        path = folder / f"{name}.py"
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Numba runs what it finds in the folder, so it must not be another user's.
            if hasattr(os, "getuid") and folder.stat().st_uid != os.getuid():
                continue
            if not (path.is_file() and path.read_bytes() == source.encode()):
                write_atomically(path, source)
            # Numba takes a file with a new date for a new file: two writers must agree on it.
            if path.stat().st_mtime != _FIXED_DATE:
                os.utime(path, (_FIXED_DATE, _FIXED_DATE))
            return path
        except (OSError, EpisymError):
            continue
    return None


def _folders() -> Iterator[Path]:
    if chosen := os.environ.get("EPISYM_CACHE_DIR"):
        yield Path(chosen)
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    with contextlib.suppress(RuntimeError):  # there may be no home at all
        yield Path(base or Path.home() / ".cache") / "episym"
    with contextlib.suppress(OSError):
        yield Path(tempfile.gettempdir()) / f"episym-{getattr(os, 'getuid', str)()}"
