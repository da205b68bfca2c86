"""The decorators that every compiled function uses, and the clock that skips compilation."""

import contextlib
import hashlib
import logging
import re
import threading
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

_SOURCE_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(rb"^from (popnet[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_CALLEE_OPTIONS = {**_OPTIONS, "no_cpython_wrapper": True, "_nrt": False}


def kernel(function: Function) -> Function:
    """Compile on first call, release the GIL, and cache on disk wherever that can be done."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    # RuntimeError: no folder is writable. The others: no source files, or a Numba that differs.
    with contextlib.suppress(RuntimeError, OSError, AttributeError):
        disk = FunctionCache(function)
        # Numba stamps only the function's own file, and would keep a stale callee from another.
        index = disk._cache_file
        index._source_stamp = (index._source_stamp, _fingerprint(function.__module__))
        dispatcher._cache = disk
    return cast(Function, dispatcher)


def subroutine(function: Function) -> Function:
    """Compile for kernels to call, free of reference counts: it cannot allocate arrays."""
    return cast(Function, numba.njit(**_CALLEE_OPTIONS)(function))


def inline(function: Function) -> Function:
    """Compile a subroutine into each of its callers."""
    return cast(Function, numba.njit(**_CALLEE_OPTIONS, forceinline=True)(function))


@cache
def _source(module: str) -> bytes:
    path = _SOURCE_ROOT.joinpath(*module.split(".")).with_suffix(".py")
    return path.read_bytes() if path.is_file() else b""


@cache
def _fingerprint(module: str) -> str:
    """Hash the source of a module and of all that it imports from the package."""
    if not _source(module):
        raise FileNotFoundError(module)
    modules = [module]
    for each in modules:
        for parent, names in _IMPORT.findall(_source(each)):
            children = (parent + b"." + name for name in re.findall(rb"\w+", names))
            found = [name.decode() for name in (parent, *children)]
            modules += [name for name in found if name not in modules and _source(name)]
    sources = b"".join(map(_source, modules))
    return hashlib.sha256(sources + repr(numba.config.BOUNDSCHECK).encode()).hexdigest()


class _CompileWatch(event.Listener):  # type: ignore[misc]
    """Adds up the time under Numba's compiler lock, which also covers loading from the cache."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.depth = 0
        self.state: tuple[float, float | None] = (0.0, None)  # seconds so far, running since

    def on_start(self, _: Any) -> None:
        with self.lock:
            self.depth += 1
            if self.depth == 1:
                self.state = (self.state[0], time.monotonic())

    def on_end(self, _: Any) -> None:
        with self.lock:
            self.depth -= 1
            if self.depth == 0:
                self.state = (self.seconds(), None)

    def seconds(self) -> float:
        total, since = self.state
        return total if since is None else total + time.monotonic() - since


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Says once that a wait is for compilation."""

    said = False

    def on_start(self, started: Any) -> None:
        if not self.said and started.data["dispatcher"].py_func.__module__.startswith("popnet."):
            self.said = True
            logging.getLogger("popnet").info(
                "Compiling the kernels that this job needs. Later runs reuse them."
            )

    def on_end(self, _: Any) -> None:
        return


_watch = _CompileWatch()
event.register("numba:compiler_lock", _watch)
event.register("numba:compile", _CompileNotice())


def working_clock() -> float:
    """Return seconds on a clock that stands still during compilation."""
    return time.monotonic() - _watch.seconds()
