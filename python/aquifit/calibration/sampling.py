"""Running a sampler: its workers, its saved state, and its loop."""

import os
import time
from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._util.arrays import require_count
from .._util.resources import blas_threads, require_memory
from .._util.workers import open_workers
from ..engines.definition import Definition
from ..errors import InputError, choices
from ..io.output_files import protect
from ..io.store import Store
from ..methods.objective import Objective
from ..methods.samplers.density import FAILURES, Density, SamplingMethod, State
from ..methods.samplers.dream import DREAM
from ..methods.samplers.ies import IES
from ..results.posterior import Posterior
from ..results.saved import check_running

SAMPLERS: dict[str, type[SamplingMethod]] = {kind.name: kind for kind in (DREAM, IES)}
_MOST_FOR_CHAINS = 20  # parameters, where no sampler is named
_STATE_VERSION = 1
_SAVE_EVERY = 5.0  # seconds, or twenty times what saving takes

Progress = Callable[[dict[str, float]], None]


def sampler_of(
    method: object, options: dict[str, Any], usual: object = None, parameters: int = 0
) -> SamplingMethod:
    """Return a sampler by its name or as it is, with these options changed.

    `usual` is that of the project file. It serves for None, and for its own name. Without it, None
    is the sampler that has these options and suits the number of parameters.
    """
    if method is None:
        suited = ["ies", "dream"] if parameters > _MOST_FOR_CHAINS else ["dream", "ies"]
        able = [name for name in suited if options.keys() <= asdict(SAMPLERS[name]()).keys()]
        method = usual or [*able, *suited][0]
    if isinstance(method, str) and method.lower() in SAMPLERS:
        kind = SAMPLERS[method.lower()]
        method = usual if isinstance(usual, kind) else kind()
    if not isinstance(method, SamplingMethod):
        raise InputError(f"Unknown sampler {method!r}. {choices(str(method), SAMPLERS)}")
    for key in options:
        if key not in (known := asdict(method)):
            raise InputError(f"{method.name} has no option '{key}'. {choices(key, known)}")
    return replace(method, **options)


def sample_posterior(
    method: SamplingMethod,
    definition: Definition,
    objective: Objective,
    seed: int | None,
    reduced: Any,
    workers: int | None,
    scheduler: Any,
    checkpoint: str | os.PathLike[str] | None,
    resume: bool,
    progress: Progress | None,
) -> Posterior:
    """Run a sampler to its end. The arguments are those of Problem.sample."""
    if seed is not None:
        require_count(seed, "seed", 0)
    if workers is not None:
        require_count(workers, "workers", 1)
    check_running(progress, checkpoint, resume)
    if not (objective.weighting.weights > 0).any():
        raise InputError("Every observation has the weight 0, so there is nothing to fit.")
    needed = method.memory(len(definition.space.names), len(definition.observations))
    require_memory(needed, definition.memory, f"Sampling by {method.name}, with these options,")
    rough = _reduced_forward(reduced, method, definition)
    shared = (
        definition.forward,
        definition.space,
        objective.weighting,
        objective.limits,
        objective.structure,
    )
    density = Density(*shared, rough)
    scheduler = definition.forward.scheduler if scheduler is None else scheduler
    local = workers or (definition.threads if definition.forward.thread_safe else 1)

    with blas_threads(1, 0):  # as the BLAS may round differently on more threads
        # This also shows the external engine how long a run takes.
        signature = _signature(density)
        keeper = _Keeper(
            None if checkpoint is None else _store(checkpoint, method, definition, density)
        )
        state = keeper.load(seed, signature) if resume else None
        with open_workers(density, local, scheduler) as pool:
            if state is None:
                seed = int(np.random.default_rng().integers(2**32) if seed is None else seed)
                state = method.begin(density, pool, seed) | {"signature": signature}
            shown = 0
            try:
                while True:
                    keeper.offer(state)
                    for row in state["history"][shown:]:
                        if progress:
                            progress(dict(row))
                    shown = len(state["history"])
                    if method.finished(state):
                        break
                    state = method.advance(density, pool, state)
            finally:
                keeper.save(state)
        return Posterior(method.name, method.draws(density, state), state, definition)


def _reduced_forward(reduced: Any, method: SamplingMethod, definition: Definition) -> Any:
    if reduced is None:
        return None
    if not method.takes_reduced:
        raise InputError(f'{method.name} cannot use a reduced model, but "dream" can.')
    other = getattr(reduced, "_definition", None)
    if not (
        isinstance(other, Definition)
        and other.space.names == definition.space.names
        and np.array_equal(other.space.log, definition.space.log)
        and other.observations["name"].tolist() == definition.observations["name"].tolist()
    ):
        raise InputError("reduced must be a Problem with the same parameters and observations.")
    return other.forward


def _signature(density: Density) -> np.ndarray:
    """Return the predictions at the initial values, which tell one plain function from another."""
    try:
        return density.forward.predict(density.prior.mean)
    except FAILURES:
        return np.empty(0)


def _store(path: Any, method: SamplingMethod, definition: Definition, density: Density) -> Store:
    protect(definition.inputs, [Path(path)])
    options = {key: value for key, value in asdict(method).items() if key not in method.stopping}
    errors, limits = [group.model for group in density.weighting.groups], density.limits
    settings = method.name, options, errors, limits, density.reduced is None
    return Store(Path(path), "sampling state", _STATE_VERSION, definition.fingerprint(*settings))


class _Keeper:
    """Saves the state now and then, if there is a store."""

    def __init__(self, store: Store | None) -> None:
        self._store, self._due = store, 0.0
        self._saved: State | None = None

    def load(self, seed: int | None, signature: np.ndarray) -> State | None:
        if self._store is None:
            return None
        state, path = self._store.load(), self._store.path
        if seed not in (None, state["seed"]):
            raise InputError(f"{path} was saved with the seed {state['seed']}, and not {seed}.")
        before = state["signature"]
        size = np.abs(before).max(initial=0)
        if before.shape != signature.shape or (np.abs(before - signature) > 1e-6 * size).any():
            raise InputError(f"{path} was saved for a model that gave other predictions.")
        self._saved = state
        return state

    def offer(self, state: State) -> None:
        if time.monotonic() >= self._due:
            self.save(state)

    def save(self, state: State) -> None:
        if self._store and state is not self._saved:
            self._saved, start = state, time.monotonic()
            self._store.save(state)
            self._due = time.monotonic() + max(_SAVE_EVERY, 20 * (time.monotonic() - start))
