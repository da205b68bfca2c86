"""Refuses an allocation that would get the process killed once its pages are touched."""

import contextlib
import os
import re
import sys
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from typing import TypeVar

from popnet._errors import LimitError

Made = TypeVar("Made")

_ALWAYS_FITS = 2**24  # bytes, below which the system is not asked
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_bytes() -> int:
    """Return the least of the limits that this system tells of."""
    limits = [sys.maxsize]
    with contextlib.suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with contextlib.suppress(OSError):
        free = re.findall(r"MemAvailable:\s*(\d+) kB", Path("/proc/meminfo").read_text())
        limits += [1024 * int(kilobytes) for kilobytes in free]
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(limit for limit in limits if limit > 0)


def allocate(make: Callable[[], Made], n_bytes: int, subject: str, mend: str) -> Made:
    """Return `make()`, which takes `n_bytes`, or raise `LimitError`."""
    if n_bytes <= _ALWAYS_FITS or n_bytes <= available_bytes():
        with contextlib.suppress(MemoryError):
            return make()
    raise LimitError(
        f"{subject} need {Decimal(n_bytes) / 10**9:.3g} GB, which is more memory than this "
        f"process can have. {mend}"
    )
