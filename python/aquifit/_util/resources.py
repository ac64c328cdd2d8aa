"""How much of the machine a computation may use."""

import os
import re
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from ..errors import InputError, choices
from .arrays import is_number, is_whole

SOLVERS = ("auto", "direct", "multigrid")
_PREFIXES = "kmgt"
# docs/checking.md lists them. The core counts a matrix's entries, about 7 a cell, in 31 bits.
LIMITS = {
    "cells": 200_000_000,
    "time steps": 1_000_000,
    "rows": 20_000_000,
    "bytes of table": 2_000_000_000,
    "bytes of project file": 10_000_000,
    "segments": 10_000,
    "threads": 1024,
}
BYTES_A_CELL = 1300  # of a model and its solver; measured on a million cells, with multigrid


@dataclass(frozen=True)
class Resources:
    threads: int
    memory: float  # bytes
    solver: str

    @classmethod
    def of(
        cls, threads: int | None = None, memory: float | str | None = None, solver: str = "auto"
    ) -> "Resources":
        """Check what a user asks for, and fill in the defaults."""
        if solver not in SOLVERS:
            raise InputError(f"Unknown solver {solver!r}. {choices(str(solver), SOLVERS)}")
        return cls(_thread_count(threads), _memory_budget(memory), solver)


def in_units(size: float) -> str:
    """Return bytes as '1.5 GB'."""
    power = sum(size >= 999.5 * 1000**i for i in range(len(_PREFIXES)))
    return f"{size / 1000**power:.3g} {('', 'k', 'M', 'G', 'T')[power]}B"


def require_memory(
    needed: float, budget: float | None, job: str, remedy: str = "", beside: float = 0.0
) -> None:
    """Refuse a job before it starts. What is `beside` the budget must fit the machine only."""
    if needed + beside > (most := machine_memory()):
        needed, limit = needed + beside, f"this machine has {in_units(most)}."
    elif budget and needed > budget:
        limit = f"the budget is {in_units(budget)}. The setting memory, or --memory, raises it."
    else:
        return
    message = f"{job} needs about {in_units(needed)} of memory, but {limit} {remedy}"
    raise InputError(message.strip())


def require_within(count: int, limit: str, where: str) -> None:
    """Refuse input that is past one of the LIMITS."""
    if count > LIMITS[limit]:
        raise InputError(
            f"{where} has {count:,} {limit}, but aquifit takes at most {LIMITS[limit]:,}."
        )


def _memory_budget(memory: float | str | None) -> float:
    if memory is None:
        return machine_memory() / 2
    size: Any = memory
    if isinstance(memory, str) and (
        match := re.fullmatch(rf"(\d+\.?\d*|\.\d+) *([{_PREFIXES}])(i?)b?", memory.strip().lower())
    ):
        size = float(match[1]) * (1024 if match[3] else 1000) ** (_PREFIXES.index(match[2]) + 1)
    if not (is_number(size) and 1000 <= size < 1e30):
        raise InputError(f'memory must be a size such as "4 GB", or bytes, not {memory!r}.')
    return float(size)


def machine_memory() -> float:
    """Return the bytes that the machine has, or that its container is limited to."""
    found = []
    with suppress(AttributeError, ValueError, OSError):
        found.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for limit in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(ValueError, OSError):
            found.append(int(Path("/sys/fs/cgroup", limit).read_text()))
    return min(found, default=8e9)


def _thread_count(threads: int | None) -> int:
    """Return the threads asked for, or else the cores that this process may run on."""
    if threads is None:
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1
    if not is_whole(threads) or threads < 1:
        raise InputError(f"threads must be a whole number of at least 1, not {threads!r}.")
    require_within(threads, "threads", "The job")
    return int(threads)


def map_on_threads(work: Callable[[Any], Any], items: Sequence[Any], threads: int) -> list[Any]:
    """Return the result for each item, of work that leaves the GIL free for most of its time."""
    if min(threads, len(items)) <= 1:
        return list(map(work, items))
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, items))


class _BlasLimits:
    """The limits that the threads of this process ask for. The lowest of them holds.

    The BLAS has one setting for the whole process, so no thread may restore what it found.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._asked: list[int] = []
        self._before: dict[str, int] = {}  # by library: its threads, when nobody asked

    def change(self, limit: int, add: bool) -> None:
        with self._lock:
            self._asked.append(limit) if add else self._asked.remove(limit)
            for library in _blas_libraries(len(sys.modules)).lib_controllers:
                now = library.num_threads
                before = self._before.setdefault(library.filepath, now)
                if (wanted := min(self._asked, default=before)) != now:
                    library.set_num_threads(wanted)
                    # From 3.8 on, threadpoolctl ignores other threads until this one lets go.
                    if hasattr(library, "clear_controlling_thread"):
                        library.clear_controlling_thread()
            if not self._asked:
                self._before.clear()


_blas_limits = _BlasLimits()


@contextmanager
def blas_threads(threads: int, jacobian_entries: int) -> Iterator[None]:
    """Limit the threads of the BLAS during a block.

    Its idle threads spin against the core's, and NumPy's against SciPy's, so small work gets one.
    """
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be limited)

    limit = threads if jacobian_entries > 10**6 else 1
    try:
        _blas_limits.change(limit, add=True)
        yield
    finally:
        _blas_limits.change(limit, add=False)


@lru_cache(maxsize=1)
def _blas_libraries(modules: int) -> Any:
    """Find the loaded BLAS libraries.

    The search is slow, so it is repeated only when an import may have brought another BLAS.
    """
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")
