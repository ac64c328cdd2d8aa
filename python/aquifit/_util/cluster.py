"""Workers on a Dask cluster. Importing this needs `distributed`."""

import logging
import math
import pickle
import threading
import uuid
from collections.abc import Iterable
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

import cloudpickle
from distributed import Client, KilledWorker, WorkerPlugin, get_worker

from ..errors import AquifitError, InputError
from .workers import PerThread, Task, Workers

log = logging.getLogger("aquifit")

_UNPACKING = threading.Lock()


class _Parcel(WorkerPlugin):
    """The shared object. Dask hands a plugin to each worker once, also to one that joins later.

    Scattered data would be lost with the workers that hold it.
    """

    def __init__(self, packed: bytes) -> None:
        self._packed = packed
        self._run: PerThread | None = None

    def unpacked(self) -> PerThread:
        with _UNPACKING:
            if self._run is None:
                worker = get_worker()
                # Dask has divided the machine among its workers. Half of that is for the budget.
                share = worker.state.nthreads, (worker.memory_manager.memory_limit or math.inf) / 2
                self._run, self._packed = PerThread(pickle.loads(self._packed), *share), b""
            return self._run


def _run_on_worker(parcel: str, task: Task, arguments: bytes) -> Any:
    plugin: Any = get_worker().plugins[parcel]
    return plugin.unpacked()(task, pickle.loads(arguments))


class DaskWorkers(Workers):
    """Dask itself runs the tasks of a lost worker again."""

    def __init__(self, shared: Any, scheduler: Any) -> None:
        try:
            parcel = _Parcel(cloudpickle.dumps(shared))
        except (pickle.PicklingError, TypeError) as error:
            raise InputError(f"The problem cannot be sent to a cluster: {error}.") from None
        self._owned, self._name = isinstance(scheduler, str), f"aquifit-{uuid.uuid4().hex}"
        try:
            self._client = Client(scheduler, set_as_default=False) if self._owned else scheduler
        except (OSError, ValueError, AssertionError) as error:
            raise InputError(f"No Dask scheduler answers at {scheduler!r}: {error}") from None
        try:
            self._client.register_plugin(parcel, name=self._name)
        except Exception as error:
            self.close()
            raise InputError(
                f"The cluster did not take the model: {error}. Its scheduler and its workers need "
                "this version of aquifit."
            ) from error
        if not self._client.nthreads():
            log.warning("The cluster has no workers yet. The runs wait for them.")

    def map(self, task: Task, arguments: Iterable[tuple]) -> list[Any]:
        # As bytes, because Dask would look inside lists and tuples for tasks of its own.
        packed = [pickle.dumps(each) for each in arguments]
        count = len(packed)
        try:
            futures = self._client.map(
                _run_on_worker, [self._name] * count, [task] * count, packed, pure=False
            )
            try:
                return self._client.gather(futures)
            finally:
                for future in futures:
                    future.release()
        except KilledWorker:
            raise AquifitError(
                "A run brought down every worker that tried it. They may lack memory."
            ) from None
        except CancelledError as error:
            raise AquifitError(f"The cluster was lost, or cancelled the runs: {error}") from None

    def close(self) -> None:
        if self._client.status == "running":
            with suppress(OSError, ValueError):
                self._client.unregister_worker_plugin(self._name)
        if self._owned:
            self._client.close()
