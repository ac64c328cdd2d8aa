"""The parameters of a problem, and the two ways to write a vector of them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._util.arrays import Bools, Floats, as_vector
from .._util.definite import Sparse, assembled
from ..errors import InputError
from .prior import Prior


@dataclass(frozen=True, eq=False)
class ParameterSpace:
    """Users see *natural* values. The methods and the core see *estimated* ones, which are the
    logarithms of multipliers, and the same as the natural ones otherwise.
    """

    names: list[str]
    initial: Floats
    lower: Floats
    upper: Floats
    log: Bools
    precision: Sparse  # of the prior of the estimated values around the initial ones
    # The bounds that the user gave, where MODFLOW's limits may have narrowed them.
    stated: tuple[Floats, Floats] | None = field(default=None, compare=False)

    @classmethod
    def of(
        cls, names: list[str], initial: ArrayLike, bounds: Any, log: bool, prior_sigma: Any = None
    ) -> "ParameterSpace":
        """Check a user's settings for some parameters. Each is one number, or one for each."""
        from scipy.sparse import diags_array

        size = len(names)
        try:
            lower, upper = (None, None) if bounds is None else bounds
        except (TypeError, ValueError):
            raise InputError(f"bounds must be [lower, upper], not {bounds!r}.") from None

        def vector(values: Any, what: str, default: float) -> Floats:
            return as_vector(default if values is None else values, what, size, repeat=True)

        sigma = vector(prior_sigma, "prior_sigma", np.inf)
        space = cls(
            names,
            as_vector(initial, "initial", size, repeat=True),
            vector(lower, "the lower bound", 0 if log else -np.inf),
            vector(upper, "the upper bound", np.inf),
            np.full(size, log),
            diags_array(np.maximum(sigma, 1e-100) ** -2.0).tocsr(),
        )
        space._require(sigma > 0, "needs a prior_sigma above 0")
        space._require(space.lower <= space.upper, "has its lower bound above its upper bound")
        space._require(~space.log | (space.lower >= 0), "is a multiplier, so no bound is under 0")
        space.start(None)
        return space

    @classmethod
    def joined(cls, parts: Sequence["ParameterSpace"]) -> "ParameterSpace":
        names = [name for part in parts for name in part.names]
        name, count = Counter(names).most_common(1)[0]
        if count > 1:
            raise InputError(f"Two parameters are named '{name}'. Give each group its own name.")
        initial, lower, upper, log = (
            np.concatenate([getattr(part, f.name) for part in parts]) for f in fields(cls)[1:5]
        )
        ends = np.cumsum([len(part.names) for part in parts])
        places = np.split(np.arange(len(names)), ends[:-1])
        blocks = [part.precision for part in parts]
        precision = assembled(blocks, places, places, (len(names), len(names)))
        precision.eliminate_zeros()
        return cls(names, initial, lower, upper, log, precision)

    @property
    def as_stated(self) -> "ParameterSpace":
        """The same with the user's own bounds."""
        lower, upper = self.stated or (self.lower, self.upper)
        return replace(self, lower=lower, upper=upper, stated=None)

    @property
    def prior(self) -> Prior:
        return Prior(self.estimated(self.initial), self.precision)

    def _require(self, good: Bools, complaint: str) -> None:
        if not good.all():
            raise InputError(f"the parameter '{self.names[good.argmin()]}' {complaint}.")

    def checked(self, natural: Any) -> Floats:
        """Return a user's vector as an array. A dict or a Series by name may be in any order."""
        if isinstance(natural, Mapping):
            self._require(np.isin(self.names, list(natural)), "is missing from the values given")
            natural = [natural[name] for name in self.names]
        index = getattr(natural, "index", None)
        if hasattr(natural, "reindex") and index is not None and index.inferred_type == "string":
            self._require(np.isin(self.names, index), "is missing from the values given")
            natural = natural[self.names]
        values = as_vector(natural, "The parameters", len(self.names))
        self._require(np.isfinite(values), "must be finite")
        self._require(~self.log | (values > 0), "is a multiplier, and must be above 0")
        return values

    def start(self, natural: ArrayLike | None) -> Floats:
        """Return the estimated values that a search starts from."""
        values = self.checked(self.initial if natural is None else natural)
        inside = (self.lower <= values) & (values <= self.upper)
        i = inside.argmin()
        bounds = f"[{self.lower[i]:g}, {self.upper[i]:g}]"
        self._require(inside, f"has the initial value {values[i]:g}, outside its bounds {bounds}")
        return self.estimated(values)

    def estimated(self, natural: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(natural, out=natural.copy(), where=self.log)

    def natural(self, estimated: Floats) -> Floats:
        values = np.exp(estimated, out=estimated.copy(), where=self.log)
        # exp(log(x)) may miss x by a rounding error, and so leave the bounds.
        for exact in (self.initial, self.lower, self.upper):
            values = np.where(estimated == self.estimated(exact), exact, values)
        return values

    def slope(self, natural: Floats) -> Floats:
        """Return d estimated / d natural."""
        return np.divide(1, natural, out=np.ones(len(natural)), where=self.log)
