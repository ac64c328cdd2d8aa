"""Finding the zones of a strip from its heads."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._util.arrays import is_whole
from ..errors import InputError, choices
from ..methods.optimisers.anneal import generator
from .criterion import criterion
from .identified import Identified
from .resolution import resolve
from .search import SCHEDULES, Search
from .strip import Strip
from .survey import Candidate, Survey

_BOUNDS = {"fast": (1e-12, 1e8), "paper": (1e-4, 5000.0)}


@dataclass(frozen=True)
class ZonedAquifer(Strip):
    """A strip of unconfined aquifer between two fixed heads, with recharge and zones of K.

    >>> aquifer = aquifit.ZonedAquifer(length=1000, left=11, right=10, recharge=3.4e-4)
    >>> x = np.linspace(50, 950, 19)
    >>> heads = aquifer.heads(x, k=[20, 200], edges=[420])
    >>> aquifer.identify(x, heads).k.round()
    array([ 20., 200.])

    Attributes:
        left, right: the heads at x = 0 and x = `length`, above the aquifer's level base.
        recharge: per unit area, in the units of K. It is negative for a loss.
    """

    def identify(
        self,
        x: ArrayLike,
        heads: ArrayLike,
        zones: int | Iterable[int] = range(1, 9),
        sigma: ArrayLike | None = None,
        seed: int | None = 1,
        *,
        flow: Mapping[float, float] | None = None,
        known_k: Mapping[float, float] | None = None,
        scale_error: float = 0.001,
        bounds: Any = None,
        schedule: str = "fast",
    ) -> Identified:
        """Find the number of zones, their edges and their K from the heads at x.

        >>> aquifer = aquifit.ZonedAquifer(length=1000, left=11, right=10, recharge=3.4e-4)
        >>> x = np.linspace(50, 950, 19)
        >>> heads = aquifer.heads(x, k=[20, 200], edges=[420])
        >>> found = aquifer.identify(x, heads, zones=range(1, 4), sigma=0.005)
        >>> found.k, found.edges, found.unresolved

        `zones` is their number, or the numbers to choose from. `sigma` is the standard deviation
        of the heads, or of each; without it, they are exact to their last digit. `flow` and
        `known_k` map positions to measurements that fix the common scale of K, and `scale_error`
        is their relative standard deviation. `bounds` are the lowest and the highest K. `schedule`
        is "fast", or "paper" for the annealing of Chang, Yeh and Huang (2008).
        """
        if schedule not in SCHEDULES:
            raise InputError(f"Unknown schedule {schedule!r}. {choices(str(schedule), SCHEDULES)}")
        bounds = _BOUNDS[schedule] if bounds is None else bounds
        survey = Survey.of(self, x, heads, sigma, flow, known_k, scale_error, bounds)
        counts, warnings = _counts(zones, survey.wells)
        random = generator(seed)

        found = _search(survey, counts, schedule, random)
        if survey.exact and not any(survey.fits_exactly(each[0]) for each in found):
            noise = _noise(survey, [each[0] for each in found])
            warnings.append(
                "No structure fits the heads to their last digit, so they were taken as noisy, "
                f"with sigma = {noise:.2g} from the misfit. Give sigma if you know it."
            )
            survey = survey.with_noise(noise)
            found = _search(survey, counts, schedule, random)

        misfit = _misfit(survey, [each[0] for each in found])
        choice = misfit["exact"].argmax() if survey.exact else misfit["bic"].argmin()
        return Identified(survey, resolve(survey, found[choice]), misfit, warnings)


def _counts(zones: Any, wells: int) -> tuple[list[int], list[str]]:
    """Return the numbers of zones to try, and a warning if the wells rule some out."""
    asked = list(zones) if isinstance(zones, Iterable) else [zones]
    if not (asked and all(is_whole(n) and n >= 1 for n in asked)):
        raise InputError(f"zones must be a whole number from 1, or several of them, not {zones!r}.")
    counts, least = sorted({int(n) for n in asked if 2 * n - 1 <= wells}), int(min(asked))
    if not counts:
        raise InputError(
            f"Too few wells: finding {least} zone{'s' * (least > 1)} takes at least "
            f"{2 * least - 1}, at different places between the two ends, and there are {wells}."
        )
    cut = f"There are too few wells for more zones than {(wells + 1) // 2}, so none were tried."
    return counts, [cut] if counts[-1] < max(asked) else []


def _search(
    survey: Survey, counts: list[int], schedule: str, random: np.random.Generator
) -> list[list[Candidate]]:
    found: list[list[Candidate]] = []
    for zones in counts:
        found.append(Search(survey, zones, random).run(schedule, found[-1][0] if found else None))
        if not np.isfinite(found[-1][0].phi):
            raise InputError("Every K within the bounds makes h squared negative. Raise the upper.")
    return found


def _squares(survey: Survey, fit: Candidate) -> float:
    heads = survey.strip.heads(survey.x, np.exp(fit.log_k), fit.edges)
    return float(np.sum((heads - survey.heads) ** 2))


def _noise(survey: Survey, fits: list[Candidate]) -> float:
    """Estimate sigma from the structure that the criterion prefers when sigma is unknown."""
    wells = len(survey.x)
    fit = min(fits, key=lambda f: criterion(_squares(survey, f), len(f.structure), wells, False))
    variance = _squares(survey, fit) / max(1, wells - len(fit.structure))
    return max(variance**0.5, float(survey.sigma[0]))


def _misfit(survey: Survey, fits: list[Candidate]) -> pd.DataFrame:
    table = pd.DataFrame(
        {
            "rmse": [(_squares(survey, fit) / len(survey.x)) ** 0.5 for fit in fits],
            "phi": [fit.phi for fit in fits],
        },
        pd.Index([fit.zones for fit in fits], name="zones"),
    )
    if survey.exact:
        return table.assign(exact=[survey.fits_exactly(fit) for fit in fits])
    # An edge counts twice: free to go anywhere, it finds more in noise than a value does.
    return table.assign(bic=[criterion(f.phi, 3 * f.zones - 2, survey.size, True) for f in fits])
