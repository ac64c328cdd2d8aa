"""A map of K from parallel strips, each identified on its own (Chang, Yeh and Huang 2008)."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from .._util.arrays import Floats, Ints, as_vector, is_number, is_whole
from ..errors import InputError
from ..io.output_files import write_table
from ..io.output_folder import staged
from .aquifer import ZonedAquifer
from .figures import new_figure, saved
from .identified import Identified


def identify_transects(
    aquifer: ZonedAquifer | Callable[[float], ZonedAquifer],
    x: ArrayLike,
    y: ArrayLike,
    heads: ArrayLike,
    strips: int | ArrayLike | None = None,
    sigma: ArrayLike | None = None,
    *,
    flow: Mapping[tuple[float, float], float] | None = None,
    known_k: Mapping[tuple[float, float], float] | None = None,
    **options: Any,
) -> "Transects":
    """Identify the zones along x in each of several strips, and join them across y.

    >>> aquifer = aquifit.ZonedAquifer(length=1000, left=11, right=10, recharge=3.4e-4)
    >>> x, y = np.tile(np.linspace(50, 950, 19), 2), np.repeat([100, 300], 19)
    >>> heads = aquifer.heads(x, k=[20, 200], edges=[420])
    >>> found = aquifit.identify_transects(aquifer, x, y, heads, sigma=0.002)
    >>> found.k(x=300, y=150), found.transects[0].unresolved
    >>> found.plot("map.png")

    It neglects flow from strip to strip, so x should follow the flow. `aquifer` may be a function
    of y, where the ends or the recharge vary. `strips` is the number of strips of equal width, or
    their boundaries in y; by default, wells of the same y form a transect. `flow` and `known_k`
    map (x, y) to a measurement. Further options are those of `ZonedAquifer.identify`.
    """
    x = as_vector(x, "x")
    y, heads = as_vector(y, "y", len(x)), as_vector(heads, "heads", len(x))
    errors = None if sigma is None else as_vector(sigma, "sigma", len(x), repeat=True)
    if not (len(y) and np.isfinite(y).all()):
        raise InputError("y must hold a finite number for each well.")
    limits = _limits(y, strips)
    strip, found = _strip_of(y, limits), {}
    scales = {"flow": _by_strip(flow, limits), "known_k": _by_strip(known_k, limits)}
    for i in range(len(limits) - 1):
        if not (these := strip == i).any():
            raise InputError(f"No well lies between y = {limits[i]:g} and {limits[i + 1]:g}.")
        middle = float(np.median(y[these]))
        own = aquifer(middle) if callable(aquifer) else aquifer
        if not isinstance(own, ZonedAquifer):
            raise InputError("aquifer must be a ZonedAquifer, or a function of y that returns one.")
        given: dict[str, Any] = {name: by_strip.get(i) for name, by_strip in scales.items()}
        given["sigma"] = None if errors is None else errors[these]
        try:
            found[middle] = own.identify(x[these], heads[these], **given, **options)
        except InputError as error:
            raise InputError(f"In the transect at y = {middle:g}: {error}") from None
    return Transects(found, np.c_[x, y])


def _limits(y: Floats, strips: Any) -> Floats:
    if strips is None:
        lines, wells = np.unique(y, return_counts=True)
        if wells.min() == 1:
            raise InputError(
                f"The well at y = {lines[wells.argmin()]:g} is alone on its line. Give strips, "
                "to gather the wells into transects."
            )
        return np.r_[-np.inf, (lines[:-1] + lines[1:]) / 2, np.inf]
    if is_whole(strips) and 1 <= strips <= len(y):
        return np.linspace(y.min(), y.max(), strips + 1)
    limits = as_vector(strips, "strips")
    if len(limits) < 2 or (np.diff(limits) <= 0).any():
        raise InputError(
            "strips must be a whole number from 1 to that of the wells, or boundaries in "
            f"increasing order, not {strips!r}."
        )
    return limits


def _strip_of(y: Floats, limits: Floats) -> Ints:
    if (outside := (y < limits[0]) | (y > limits[-1])).any():
        raise InputError(f"The measurement at y = {y[outside][0]:g} lies outside the strips.")
    return np.searchsorted(limits[1:-1], y, side="right")


def _by_strip(values: Any, limits: Floats) -> dict[int, dict[float, float]]:
    try:
        rows = [(float(x), float(y), value) for (x, y), value in dict(values or {}).items()]
    except (TypeError, ValueError):
        raise InputError("flow and known_k must map (x, y) to values: {(0, 250): 2.5}.") from None
    by_strip: dict[int, dict[float, float]] = {}
    for x, y, value in rows:
        by_strip.setdefault(int(_strip_of(np.array([y]), limits)[0]), {})[x] = value
    return by_strip


class Transects:
    """The zones that `identify_transects` found along each transect.

    Attributes:
        y: of each transect, the median of its wells.
        transects: the result of `identify` for each.
        intervals: their tables of parameters, by y and name.
    """

    FILES = ("zones.csv", "map.png")

    def __init__(self, found: dict[float, Identified], wells: Floats) -> None:
        self.y, self.transects, self._wells = np.array(list(found)), list(found.values()), wells
        self.intervals = pd.concat({y: each.intervals for y, each in found.items()}, names=["y"])
        self._length = min(each.aquifer.length for each in self.transects)

    def k(self, x: ArrayLike, y: ArrayLike, smoothing: float = 0.0) -> Floats:
        """Return K at points, with ln K linear in y between the transects.

        `smoothing` is the standard deviation of a Gaussian mean of ln K along x.
        """
        return np.exp(self._blend([np.log(each.k) for each in self.transects], x, y, smoothing))

    def _blend(self, values: list[Floats], x: ArrayLike, y: ArrayLike, smoothing: float) -> Floats:
        """Interpolate values that are given by transect and zone."""
        if not (is_number(smoothing) and 0 <= smoothing < np.inf):
            raise InputError(f"smoothing must be a distance of at least 0, not {smoothing!r}.")
        x, y = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
        total = np.zeros(x.shape)
        for each, value, own in zip(self.transects, values, np.eye(len(self.y)), strict=True):
            weight = np.interp(y, self.y, own)
            each.aquifer.inside(x[weight > 0], "point")
            past = x[..., None] - each.edges
            share = ndtr(past / smoothing) if smoothing else past >= 0
            total += weight * (value[0] + share @ np.diff(value))
        return total[()]

    def summary(self) -> str:
        """Return the summary of each transect."""
        pairs = zip(self.y, self.transects, strict=True)
        return "\n\n".join(f"Transect at y = {y:g}: {each.summary()}" for y, each in pairs)

    def plot(self, path: str | os.PathLike[str] | None = None, smoothing: float = 0.0) -> Any:
        """Return a map of K, hatched where K is not resolved, and save it if a path is given."""
        from matplotlib.colors import LogNorm

        margin = np.diff(self.y).mean() / 2 if len(self.y) > 1 else self._length / 20
        span = np.r_[self.y[0] - margin, self.y[-1] + margin, self._wells[:, 1]]
        x, y = np.meshgrid(
            np.linspace(0, self._length, 400), np.linspace(min(span), max(span), 200)
        )
        figure = new_figure()
        axes = figure.subplots()
        mesh = axes.pcolormesh(x, y, self.k(x, y, smoothing), norm=LogNorm(), rasterized=True)
        figure.colorbar(mesh, label="K")
        doubts = [
            (t.intervals["status"] != "resolved").to_numpy(float)[: t.zones] for t in self.transects
        ]
        if (doubt := self._blend(doubts, x, y, 0)).max() > 0.5:
            axes.contourf(x, y, doubt, [0.5, 2], colors="none", hatches=["//"])
            axes.set_title("hatched: K is not resolved")
        for at, each in zip(self.y, self.transects, strict=True):
            axes.plot(each.edges, np.full(len(each.edges), at), "r|", markersize=14)
        axes.plot(*self._wells.T, "o", color="white", markeredgecolor="black", markersize=4)
        axes.set(xlabel="x", ylabel="y")
        return saved(figure, path)

    def write(self, folder: str | os.PathLike[str], overwrite: bool = False) -> Path:
        """Write zones.csv (the intervals) and map.png."""
        with staged(Path(folder), self.FILES, (), overwrite) as stage:
            table, picture = (stage / name for name in self.FILES)
            write_table(self.intervals.reset_index(), table)
            self.plot(picture)
        return Path(folder)

    def __repr__(self) -> str:
        return f"<Transects with {', '.join(str(each.zones) for each in self.transects)} zones>"
