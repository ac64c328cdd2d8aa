"""Where model runs go: this machine's cores, a Dask cluster, or an executor of the user's.

A task is a function of one shared object, which holds the model, and of its own small arguments.
Each thread that runs tasks has a copy of that object to itself, and runs it on one core, with
its share of the memory budget. So a result does not depend on which worker computed it.
"""

import io
import math
import os
import pickle
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace
from importlib import import_module
from typing import Any, Self

from ..errors import InputError, import_extra
from .resources import Resources

Task = Callable[..., Any]


def private_copy(original: Any, workers: int = 1, most_memory: float = math.inf) -> Any:
    """Copy deeply, for one of so many workers. Functions are kept: a user's may hold anything."""
    kept: list[Any] = []

    class Writer(pickle.Pickler):
        def persistent_id(self, item: Any) -> int | None:
            if isinstance(item, Resources):
                item = replace(item, threads=1, memory=min(item.memory, most_memory) / workers)
            elif not callable(item):
                return None
            kept.append(item)
            return len(kept)

    class Reader(pickle.Unpickler):
        def persistent_load(self, number: int) -> Any:
            return kept[number - 1]

    buffer = io.BytesIO()
    Writer(buffer, pickle.HIGHEST_PROTOCOL).dump(original)
    return Reader(io.BytesIO(buffer.getvalue())).load()


class PerThread:
    """Runs tasks on the calling thread's copy of an object."""

    def __init__(self, shared: Any, workers: int, most_memory: float = math.inf) -> None:
        self._arguments, self._own = (shared, workers, most_memory), threading.local()

    def __call__(self, task: Task, arguments: tuple) -> Any:
        if not hasattr(self._own, "copy"):
            self._own.copy = private_copy(*self._arguments)
        return task(self._own.copy, *arguments)

    def __reduce__(self) -> tuple[type, tuple]:
        return PerThread, self._arguments


class Workers:
    """One worker: the calling thread. The subclasses have more."""

    def __init__(self, shared: Any, workers: int = 1) -> None:
        self._run = PerThread(shared, workers)

    def map(self, task: Task, arguments: Iterable[tuple]) -> list[Any]:
        """Return task(shared, *each) for each of the arguments, in their order."""
        return [self._run(task, each) for each in arguments]

    def close(self) -> None:
        """Let go of the workers. What the user supplied stays open."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class PoolWorkers(Workers):
    """Threads serve as local workers, since the core and MODFLOW both run outside the GIL."""

    def __init__(self, shared: Any, pool: Executor | int) -> None:
        # An executor does not say how many workers it has, but those of the standard library know.
        workers = pool if isinstance(pool, int) else getattr(pool, "_max_workers", os.cpu_count())
        super().__init__(shared, workers or 1)
        self._owned = isinstance(pool, int)
        self._pool = ThreadPoolExecutor(pool) if isinstance(pool, int) else pool

    def map(self, task: Task, arguments: Iterable[tuple]) -> list[Any]:
        futures = [self._pool.submit(self._run, task, each) for each in arguments]
        try:
            return [future.result() for future in futures]
        finally:
            for future in futures:
                future.cancel()

    def close(self) -> None:
        if self._owned:
            self._pool.shutdown(cancel_futures=True)


def check_scheduler(scheduler: Any) -> None:
    is_address = isinstance(scheduler, str) and bool(scheduler.strip())
    is_client = hasattr(scheduler, "register_plugin")
    if not (scheduler is None or is_address or is_client or isinstance(scheduler, Executor)):
        raise InputError(
            "scheduler must be the address of a Dask scheduler, a dask.distributed.Client or a "
            f"concurrent.futures.Executor, not {scheduler!r}."
        )


def open_workers(shared: Any, local: int, scheduler: Any = None) -> Workers:
    """Return the scheduler's workers, or without one so many local ones."""
    check_scheduler(scheduler)
    if scheduler is None:
        return Workers(shared) if local == 1 else PoolWorkers(shared, int(local))
    if isinstance(scheduler, Executor):
        return PoolWorkers(shared, scheduler)
    import_extra("distributed", "Running on a cluster", "cluster")
    return import_module(".cluster", __package__).DaskWorkers(shared, scheduler)
