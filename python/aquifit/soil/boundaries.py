"""The boundaries of a section of soil. A face without one is closed."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np

from .._util.arrays import Floats, as_vector, is_number
from ..errors import InputError, choices
from ..model.declaration import Input
from .soils import checked_name

SIDES = ("top", "bottom", "left", "right")
UNLIMITED = 1e30  # for the core, which takes no infinity
_INPUTS = {
    each.name: each
    for each in (
        Input("pressure", "Pressure head", "L", elevation=True, target=True),
        Input("level", "Level of the water", "L", elevation=True, target=True),
        Input("rate", "Rate through a unit of area", "L/T", target=True),
        Input("conductance", "Conductance of a unit of area", "1/T", target=True),
    )
}


@dataclass(frozen=True, eq=False)
class Boundary:
    """What all boundaries take.

    A value is a number; or, with `times`, one for each time; or a table of times by faces.

    Attributes:
        side: "top", "bottom", "left" or "right".
        between: (from, to), in x along the top and bottom and in z along the others. It takes the
            faces whose centres lie there; by default, all.
        times: when each value starts to hold. The first is 0.
        name: for the budget, observations and targets; by default its type, as in "fixed_pressure".
    """

    label: ClassVar[str]
    term: ClassVar[str]  # see cpp/soil/boundaries.cpp
    sides: ClassVar[tuple[str, ...]] = SIDES
    values: ClassVar[tuple[str, ...]] = ()  # the fields that may vary, and so are targets

    side: str
    _: KW_ONLY
    between: Any = None
    times: Any = None
    name: str | None = None

    def __post_init__(self) -> None:
        try:
            self._check()
        except InputError as error:
            raise InputError(f"{type(self).__name__}: {error}") from None

    def _check(self) -> None:
        if not isinstance(self.side, str) or self.side not in self.sides:
            hint = choices(str(self.side), self.sides)
            raise InputError(f"it cannot lie on the side {self.side!r}. {hint}")
        if self.name is not None:
            checked_name(self.name, "boundary")
        if self.between is not None and not np.diff(as_vector(self.between, "between", 2)) > 0:
            raise InputError(f"between must be (from, to), ascending, not {self.between!r}.")
        starts = self.starts
        if not (len(starts) and starts[0] == 0 and (np.diff(starts) > 0).all()):
            raise InputError("times must ascend from 0: they are when each value starts to hold.")
        for name in self.targets:
            self.series(name)

    @property
    def starts(self) -> Floats:
        return as_vector(0 if self.times is None else self.times, "times")

    @property
    def targets(self) -> list[str]:
        return [
            name for name in self.values if name != "conductance" or getattr(self, name) is not None
        ]

    def input(self, name: str) -> Input:
        """Return the declaration of one of the targets."""
        return _INPUTS[name]

    def series(self, name: str) -> Floats:
        """Return a value as times by faces, where one column stands for all."""
        try:
            values, count = np.array(getattr(self, name), float), len(self.starts)
        except (TypeError, ValueError):
            values = np.array(np.nan)
        if not np.isfinite(values).all():
            raise InputError(f"{name} must be finite numbers, not {getattr(self, name)!r}.")
        if values.ndim > 2 or (values.ndim and len(values) != count) or not values.size:
            raise InputError(f"{name} must be a number, or have one for each of its times.")
        return np.full((count, 1), values) if values.ndim == 0 else values.reshape(count, -1)

    def columns(self, values: dict[str, Floats], elevation: Floats) -> dict[str, Any]:
        """Return the term's value and its limit, from the targets' values at the faces."""
        return {**(values or {"value": 0.0}), "limit": UNLIMITED}


@dataclass(frozen=True, eq=False)
class FixedPressure(Boundary):
    """Faces that have a given pressure head, which is a length.

    >>> aquifit.FixedPressure("top", pressure=-0.75)
    """

    label, term, values = "fixed_pressure", "pressure", ("pressure",)
    pressure: Any


@dataclass(frozen=True, eq=False)
class FixedHead(Boundary):
    """Faces that have the pressure of still water whose surface is at z = `level`.

    >>> aquifit.FixedHead("left", level=0.8)
    """

    label, term, values = "fixed_head", "pressure", ("level",)
    level: Any

    def columns(self, values: dict[str, Floats], elevation: Floats) -> dict[str, Any]:
        return {"level": values["level"] - elevation, "limit": UNLIMITED}


@dataclass(frozen=True, eq=False)
class Flux(Boundary):
    """Faces through which a rate, a length per time, enters at any pressure.

    >>> aquifit.Flux("top", rate=1e-6)
    """

    label, term, values = "flux", "flux", ("rate",)
    rate: Any


@dataclass(frozen=True, eq=False)
class FreeDrainage(Boundary):
    """A bottom through which water leaves under gravity alone.

    >>> aquifit.FreeDrainage("bottom")
    """

    label, term, sides = "free_drainage", "free_drainage", ("bottom",)
    side: str = "bottom"


@dataclass(frozen=True, eq=False)
class Drain(Boundary):
    """Water leaves, and never enters, where its head is above both the face and `level`, a z.

    >>> aquifit.Drain("left", level=0.062, between=(0, 0.05))

    `conductance` is the flow through a unit of area for a unit of head. Without it, the soil
    alone resists.
    """

    label, term, values = "drain", "outlet", ("level", "conductance")
    level: Any
    conductance: Any = None

    def _check(self) -> None:
        super()._check()
        if self.conductance is not None and not (self.series("conductance") > 0).all():
            raise InputError("conductance must be above 0.")

    def columns(self, values: dict[str, Floats], elevation: Floats) -> dict[str, Any]:
        return {"level": values["level"], "conductance": values.get("conductance", UNLIMITED)}


@dataclass(frozen=True, eq=False)
class SeepageFace(Boundary):
    """Faces through which water leaves where the soil is saturated, at the pressure 0.

    >>> aquifit.SeepageFace("right")
    """

    label, term = "seepage_face", "outlet"


@dataclass(frozen=True, eq=False)
class Rain(Boundary):
    """Rain that infiltrates, ponds where the soil cannot take it, and runs off above a depth.

    >>> aquifit.Rain("top", rate=[3.5e-5, 0], times=[0, 6480], max_ponding=0.002)

    `rate` is a length per time, and `max_ponding` a length. If that is infinite, nothing runs off.
    """

    label, term, values, sides = "rain", "rain", ("rate",), ("top",)
    rate: Any
    max_ponding: float = 0.0

    def _check(self) -> None:
        super()._check()
        if (self.series("rate") < 0).any():
            raise InputError("rate must not be negative. A Flux can take water out.")
        if not (is_number(self.max_ponding) and self.max_ponding >= 0):
            raise InputError(f"max_ponding must be a depth from 0, not {self.max_ponding!r}.")

    def columns(self, values: dict[str, Floats], elevation: Floats) -> dict[str, Any]:
        return {**values, "limit": min(self.max_ponding, UNLIMITED)}


BY_LABEL: dict[str, type[Boundary]] = {
    kind.label: kind
    for kind in (FixedPressure, FixedHead, Flux, FreeDrainage, Drain, SeepageFace, Rain)
}
