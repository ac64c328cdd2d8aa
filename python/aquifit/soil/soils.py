"""Soils, and their properties cell by cell."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from .._util.arrays import Floats, Ints, is_number
from ..errors import InputError, choices

# In the order of the core.
PROPERTIES = (
    *("kh", "kv", "theta_s", "theta_r", "alpha", "n", "ss"),
    *("alpha_k", "n_k", "connectivity"),
)
EXPONENTS = ("n", "n_k")  # a parameter multiplies their excess over 1
FOLLOWS = {"kv": "kh", "alpha_k": "alpha", "n_k": "n"}  # what stands in where one is not given


@dataclass(frozen=True)
class Soil:
    """A van Genuchten-Mualem soil, in any consistent units of length and time.

    >>> loam = aquifit.Soil(kh=2.9e-6, kv=2.9e-6, theta_s=0.43, theta_r=0.078, alpha=3.6, n=1.56)

    Attributes:
        kh, kv: the saturated conductivity, horizontal and vertical. None for kv means kh.
        theta_s, theta_r: the saturated and the residual water content.
        alpha, n: of the retention curve.
        alpha_k, n_k: of the conductivity curve; by default alpha and n.
        connectivity: Mualem's exponent of the effective saturation.
        ss: the specific storage, which acts at pressures above 0.
    """

    kh: float
    kv: float | None
    theta_s: float
    theta_r: float
    alpha: float
    n: float
    alpha_k: float | None = None
    n_k: float | None = None
    _: KW_ONLY
    connectivity: float = 0.5
    ss: float = 0.0

    def __post_init__(self) -> None:
        for name in PROPERTIES:
            value = getattr(self, name)
            if value is None and name in FOLLOWS:
                continue
            if not is_number(value):
                raise InputError(f"A soil's {name} must be a number, not {value!r}.")
            object.__setattr__(self, name, float(value))
        if violation := impossible({name: np.array([self.value(name)]) for name in PROPERTIES}):
            raise InputError(f"A soil's {violation[1]}.")

    def value(self, name: str) -> float:
        """Return a property, or what stands in for it."""
        given = getattr(self, name)
        return getattr(self, FOLLOWS[name]) if given is None else given


def impossible(values: Mapping[str, Floats]) -> tuple[int, str] | None:
    """Return the first cell whose soil cannot exist, and why."""
    rules = [(name, np.isfinite(values[name]), "be finite") for name in PROPERTIES]
    rules += [(name, values[name] > 1, "be above 1") for name in EXPONENTS]
    rules += [(name, values[name] > 0, "be above 0") for name in ("alpha", "alpha_k")]
    rules += [
        (name, values[name] >= 0, "not be negative") for name in ("kh", "kv", "theta_r", "ss")
    ]
    rules += [
        ("theta_s", values["theta_s"] <= 1, "be at most 1"),
        (
            "theta_r",
            values["theta_r"] < values["theta_s"],
            "be under theta_s, which is {theta_s:g}",
        ),
        (
            "connectivity",
            values["connectivity"] * (values["n_k"] - 1) > -2 * values["n_k"],
            "be above -2 / (1 - 1/n_k), or the soil conducts more as it dries",
        ),
    ]
    for name, good, rule in rules:
        if not good.all():
            i = int(good.argmin())
            wanted = rule.format(theta_s=values["theta_s"][i])
            return i, f"{name} is {values[name][i]:g}, but must {wanted}"
    return None


def arrange_soils(
    soil: Any, zones: Any, by_cell: Callable[[Any, str], Any]
) -> tuple[dict[str, Soil], Ints]:
    """Return the soils by name, and the number of each cell's, counted from 1."""
    if isinstance(soil, Soil):
        soil = {"soil": soil}
    if not isinstance(soil, Mapping | Sequence | np.ndarray) or isinstance(soil, str):
        raise InputError(f"soil must be a Soil, or several, not {soil!r}.")
    given = list(soil.values() if isinstance(soil, Mapping) else np.array(soil, object).ravel())
    if not given or not all(isinstance(each, Soil) for each in given):
        raise InputError("soil must be a Soil, or a list, dict or array of them.")
    if not isinstance(soil, Mapping):
        if zones is None:
            number = {each: i for i, each in enumerate(dict.fromkeys(given), 1)}
            zones = np.reshape([number[each] for each in given], np.shape(np.array(soil, object)))
            given, zones = list(number), by_cell(zones, "Without zones, the array of soils")
        soil = {f"soil{i}": each for i, each in enumerate(given, 1)}
    names = [checked_name(name, "soil") for name in soil]
    if len(set(names)) < len(names):
        raise InputError("Two soils have the same name, but for its case.")
    if zones is None and len(names) > 1:
        raise InputError("Several soils need zones, which say where each one is.")

    labels, inverse = np.unique(
        by_cell(1 if zones is None else zones, "zones"), return_inverse=True
    )
    numbers = [_zone_number(label, names) for label in labels.tolist()]
    return dict(zip(names, given, strict=True)), np.array(numbers)[inverse]


def _zone_number(label: Any, names: list[str]) -> int:
    if isinstance(label, str):
        if label.lower() not in names:
            raise InputError(f"zones: there is no soil '{label}'. {choices(label, names)}")
        return names.index(label.lower()) + 1
    if label not in range(1, len(names) + 1):
        raise InputError(f"zones has {label!r}, but the soils count from 1 to {len(names)}.")
    return int(label)


def checked_name(name: Any, what: str) -> str:
    """Return a name that can be part of a target, which knows no case."""
    if not isinstance(name, str) or not name.strip() or not name.isprintable():
        raise InputError(f"The name of a {what} must be text, not {name!r}.")
    return name.strip().lower()
