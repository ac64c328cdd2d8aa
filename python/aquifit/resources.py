"""How much of the machine a computation may use."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from .arrays import is_whole
from .errors import InputError

# Bytes for the right-hand sides of one derivative sweep. More of them take further sweeps.
SWEEP_MEMORY = 2**30


def thread_count(threads: int | None) -> int:
    """Return the threads asked for, or else the cores that this process may run on."""
    if threads is None:
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1
    if not is_whole(threads) or threads < 1:
        raise InputError(f"threads must be a whole number of at least 1, not {threads!r}.")
    return int(threads)


@contextmanager
def blas_threads(threads: int, jacobian_entries: int) -> Iterator[None]:
    """Limit the BLAS. Its idle threads spin against the core's, so small work gets just one."""
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be limited)
    from threadpoolctl import threadpool_limits

    with threadpool_limits(threads if jacobian_entries > 10**6 else 1, user_api="blas"):
        yield
