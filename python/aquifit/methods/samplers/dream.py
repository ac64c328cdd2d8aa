"""DREAM: Markov chains that learn their proposals from an archive of their past states."""

from dataclasses import dataclass

import numpy as np

from ..._util.arrays import Floats, is_number, require_count, require_positive
from ..._util.workers import Workers
from ...errors import InputError
from .chain import settle, walk
from .density import FAILURES, Density, Draws, SamplingMethod, State, counted, first_state, stream
from .jumps import CROSSOVERS, crossover_shares, draw_jumps
from .mixing import mixing
from .peaks import find_peaks

_BLOCK = 16  # generations in one task, between which the archive grows
_MOST_KEPT = 4096  # generations; beyond that every other one is let go
_MOST_MOVING = 1000  # parameters


@dataclass(frozen=True, kw_only=True)
class DREAM(SamplingMethod):
    """Markov chain Monte Carlo, for up to some tens of parameters.

    >>> mean = aquifit.Problem.from_function(lambda p: [p[0]] * 3, [0], [1, 2, 3], bounds=(-9, 9))
    >>> mean.sample(aquifit.methods.DREAM(chains=16, max_runs=40_000), seed=1)

    Attributes:
        chains: how many; no more workers than this are busy.
        starts: of the search for modes that comes first. One of them is the initial values.
        r_hat, ess: it stops when every parameter's R-hat is at most the one, and its effective
            sample size at least the other.
        max_runs: the budget, in jumps tried by all chains. A jump takes one run at most. By default
            it is 20,000 for each parameter, and at least 100,000.
    """

    name = "dream"
    stopping = ("r_hat", "ess", "max_runs")
    takes_reduced = True
    chains: int = 8
    starts: int = 16
    r_hat: float = 1.01
    ess: float = 800
    max_runs: int | None = None

    def __post_init__(self) -> None:
        require_count(self.chains, "chains", 2)
        require_count(self.starts, "starts", 1)
        require_positive(self.ess, "ess")
        if not (is_number(self.r_hat) and self.r_hat > 1):
            raise InputError(f"r_hat must be above 1, not {self.r_hat!r}.")
        if self.max_runs is not None:
            require_count(self.max_runs, "max_runs", _BLOCK * self.chains)

    def memory(self, parameters: int, observations: int) -> float:
        kept = min(self.chains * _MOST_KEPT, self.max_runs or np.inf)
        return 8.0 * (kept + self.starts) * min(parameters, _MOST_MOVING)

    def begin(self, density: Density, workers: Workers, seed: int) -> State:
        if (density.limits.low == density.limits.high).any():
            raise InputError("dream keeps to inequalities only. Give each constraint some room.")
        if (density.width > 0).sum() > _MOST_MOVING:
            raise InputError(f'dream takes at most {_MOST_MOVING} parameters. Use "ies".')
        random, size = stream(seed, 0), len(density.lower)
        peaks, runs = find_peaks(density, workers, random, self.starts)
        moving = peaks[0].root.any(axis=1)
        if not moving.any():
            raise InputError("Every parameter is fixed or insensitive: there is nothing to sample.")
        homes = [peaks[i % len(peaks)] for i in range(max(200, 20 * size, self.chains))]
        offsets = [peak.root @ random.standard_normal(size) for peak in homes]
        # The chains start wider than the posterior, or R-hat would mean little.
        starts = [(p.point, p.height, 1.5 * o) for p, o in zip(homes, offsets, strict=True)]
        rows, more = zip(*workers.map(settle, starts[: self.chains]), strict=True)
        return counted(first_state(seed), runs + sum(more), []) | {
            "seeds": np.array([peak.point for peak in homes]) + offsets,
            "centres": np.array([peak.point for peak in peaks]),
            "lowest_peak": min(peak.height for peak in peaks),
            "bias": _bias(density, peaks[0].point, peaks[0].simulated),
            "moving": moving,
            "rows": np.array(rows),
            "kept": np.empty((0, *np.shape(rows))),
            "generations": 0,
            "thinning": 1,
            "accepted": 0,
            "resets": 0,
            "tried": np.zeros(len(CROSSOVERS)),
            "travelled": np.zeros(len(CROSSOVERS)),
        }

    def advance(self, density: Density, workers: Workers, state: State) -> State:
        random, archive = stream(state["seed"], 1, state["generations"]), _archive(state)
        shares, count = crossover_shares(state["tried"], state["travelled"]), self.chains * _BLOCK
        moving, shape = state["moving"], (self.chains, _BLOCK, -1)
        jumps, crossover = draw_jumps(random, count, archive, state["centres"], moving, shares)
        chances = -random.standard_exponential((self.chains, _BLOCK, 2))
        tasks = zip(state["rows"], jumps.reshape(shape), chances, strict=True)
        walks = workers.map(walk, [(*task, state["bias"]) for task in tasks])

        accepted = np.concatenate([each.accepted for each in walks])
        failures = [failure for each in walks for failure in each.failures]
        state = counted(state, sum(each.runs for each in walks), failures)
        state["accepted"] += int(accepted.sum())
        state = self._extended(state, np.stack([each.rows for each in walks], axis=1))
        if state["generations"] <= _warm_up(state):
            distance = ((jumps[:, moving] / archive[:, moving].std(axis=0)) ** 2).mean(axis=1)
            chosen = crossover == np.arange(len(CROSSOVERS))[:, None]
            state["tried"] = state["tried"] + chosen.sum(axis=1)
            state["travelled"] = state["travelled"] + chosen @ (distance * accepted * moving.sum())
            return _without_outliers(state)
        last = state["history"][-1]["generations"] if state["history"] else 1.5 * _warm_up(state)
        if state["generations"] >= 1.15 * last:
            state["history"] = [*state["history"], self._progress(state)]
        return state

    def _extended(self, state: State, rows: Floats) -> State:
        thinning, before = state["thinning"], state["generations"]
        kept = np.concatenate([state["kept"], rows[-before % thinning :: thinning]])
        if len(kept) > max(_MOST_KEPT, 4 * self.ess):
            kept, thinning = kept[::2], 2 * thinning
        new = {"kept": kept, "thinning": thinning, "generations": before + len(rows)}
        return state | new | {"rows": rows[-1]}

    def _progress(self, state: State) -> dict[str, float]:
        chains = _retained(state)
        r_hats, sizes = np.transpose(
            [mixing(chains[..., j]) for j in np.flatnonzero(state["moving"])]
        )
        return {
            "generations": state["generations"],
            "runs": state["runs"],
            "acceptance": state["accepted"] / (state["generations"] * self.chains),
            "r_hat": float(r_hats.max()),
            "ess": float(sizes.min()),
        }

    def _mixed(self, row: dict[str, float]) -> bool:
        return row["r_hat"] <= self.r_hat and row["ess"] >= self.ess

    def _budget(self, state: State) -> int:
        return self.max_runs or max(100_000, 20_000 * int(state["moving"].sum()))

    def finished(self, state: State) -> bool:
        spent = (state["generations"] + _BLOCK) * self.chains > self._budget(state)
        return spent or any(map(self._mixed, state["history"][-1:]))

    def draws(self, density: Density, state: State) -> Draws:
        chains, random, row = _retained(state), stream(state["seed"], 2), self._progress(state)
        size, errors = len(state["moving"]), {}
        for i, (group, own) in enumerate(
            zip(density.weighting.groups, density.slices, strict=True)
        ):
            for j, unknown in enumerate(group.unknowns, own.start):
                errors[f"{group.name}:{unknown.name}"] = np.vectorize(unknown.value)(chains[..., j])
            if group.model.sigma is None:  # given the rest, n (likeliest / sigma)^2 is chi-squared
                ratio = len(group.rows) / random.chisquare(len(group.rows), chains.shape[:2])
                errors[f"{group.name}:sigma"] = chains[..., size + 1 + i] * np.sqrt(ratio)
        reason = f"R-hat is at most {row['r_hat']:.3f}, and the ESS at least {row['ess']:.0f}"
        if not (mixed := self._mixed(row)):
            reason = (
                f"its budget of {self._budget(state):,} runs is spent, with an R-hat of "
                f"{row['r_hat']:.3f} and an ESS of {row['ess']:.0f}, where {self.r_hat:g} and "
                f"{self.ess:g} are wanted"
            )
        idle = np.flatnonzero((density.width > 0) & ~state["moving"][: density.size])
        warnings = [
            f"{density.space.names[j]} is insensitive and has no prior, so it stays as it was."
            for j in idle
        ]
        statistics = {"lp": chains[..., size]}
        return Draws(chains[..., : density.size], errors, statistics, mixed, reason, warnings)


def _warm_up(state: State) -> int:
    """Return the length of the warm-up.

    The generations in which crossovers adapt and outliers are moved, which breaks balance.
    """
    return _BLOCK * max(8, int(state["moving"].sum()))


def _retained(state: State) -> Floats:
    """Return chains by draws by columns, without the warm-up or the first fifth."""
    kept = state["kept"]
    warm = _warm_up(state) // state["thinning"] + 1
    return kept[max(min(warm, 2 * len(kept) // 3), len(kept) // 5) :].swapaxes(0, 1)


def _archive(state: State) -> Floats:
    """Return draws from the normal approximations, which the chains' states come to outnumber."""
    size = len(state["moving"])
    stride = max(max(8, 2 * size) // state["thinning"], 1)
    return np.vstack([state["seeds"], state["kept"][stride::stride, :, :size].reshape(-1, size)])


def _without_outliers(state: State) -> State:
    """Move chains that lag far behind the others, and behind every mode, to the best chain."""
    size, kept = len(state["moving"]), state["kept"]
    recent = kept[len(kept) // 2 :, :, size].mean(axis=0)
    heights = np.maximum(recent, state["rows"][:, size])
    low, high = np.quantile(recent, [0.25, 0.75])
    lagging = heights < min(low - 2 * (high - low), state["lowest_peak"] - size - 5)
    rows = np.where(lagging[:, None], state["rows"][state["rows"][:, size].argmax()], state["rows"])
    return state | {"rows": rows, "resets": state["resets"] + int(lagging.sum())}


def _bias(density: Density, point: Floats, simulated: Floats) -> Floats:
    """Return the correction that makes the reduced model exact at a point."""
    if density.reduced is None:
        return np.empty(0)
    try:
        return simulated - density.reduced.predict(point[: density.size])
    except FAILURES:
        return 0 * simulated
