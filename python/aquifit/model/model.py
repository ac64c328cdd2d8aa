"""A groundwater flow model."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from .._util.arrays import Bools, Floats, Ints
from .._util.resources import BYTES_A_CELL, Resources, require_memory
from ..errors import InputError, choices
from .adjustments import Adjustments, Changes, Weights, add_weights
from .boundaries import Package
from .engine import Engine
from .grid import Grid
from .run import Run
from .timing import Timing


@dataclass(frozen=True, eq=False)
class Aquifer:
    """The properties of the active cells."""

    arrays: dict[str, Floats]  # k and k33; k22, ss and sy where the input has them
    follows_k: dict[str, Bools]  # where k22 and k33 are absent, or given as a ratio
    cell_type: Ints  # ICELLTYPE; -1 for BCF's unconfined layer, which has no top
    convertible: Ints  # ICONVERT
    storage_coefficient: bool = False
    ss_confined_only: bool = False
    averaging: tuple[str, ...] = ("harmonic",)  # for all layers, or for each
    variable_cv: bool = False
    dewatered: bool = False
    perched: bool = False
    saturation: Floats | None = None  # what THICKSTRT leaves of each cell
    angle: Floats | None = None  # ANGLE1, in radians
    resistance: Floats | None = None  # by connection: of a confining bed
    code: str = "mf6"  # or "mf2005" or "mfnwt": whose equations hold where they differ
    rounding: float = 1e-6  # of the saturation, in the Newton formulation

    def weights(self, name: str, adjustments: Adjustments) -> Weights | None:
        """Return how the parameters act on an array, through K too where it follows that."""
        own, of_k = adjustments.arrays.get(name), adjustments.arrays.get("k")
        if of_k is None or name not in self.follows_k:
            return own
        return add_weights(own, of_k.multiply(self.follows_k[name][:, None]).tocsr())


class Source(Protocol):
    """The input that a model was read from."""

    ignored: list[str]  # what does not change the flow
    refusal: str  # names what does, but cannot be simulated; empty if nothing

    @property
    def paths(self) -> Iterable[Path]:
        """The user's files."""

    def targets(self, folder: Path) -> list[Path]:
        """The files that writing to a folder may replace."""

    def check(self, arrays: Iterable[str], columns: dict[str, list[Weights | None]]) -> None:
        """Raise InputError if the format has no place for changes to these values."""

    def content(self) -> Any:
        """Return all that defines the model, wherever its files lie, for a fingerprint."""

    def write(self, folder: Path, changes: Changes) -> None: ...


class Adjusted(Protocol):
    """A model, and how parameters act on it."""

    adjustments: Adjustments

    @property
    def model(self) -> Any: ...


@dataclass(eq=False, repr=False)
class Model:
    """A model in memory, as `aquifit.load` returns it.

    >>> run = aquifit.load("model").simulate()
    """

    name: str
    grid: Grid
    timing: Timing
    aquifer: Aquifer
    initial_head: Floats
    packages: list[Package]
    newton: bool
    source: Source
    # What the core works out once from the model's structure, and all its engines share.
    analysis: dict[str, Any] = field(default_factory=dict, init=False)

    def simulate(
        self, threads: int | None = None, memory: float | str | None = None, solver: str = "auto"
    ) -> Run:
        """Solve every time step, and return the heads and the water budget.

        The arguments are those of Problem. The heads must fit the memory budget.
        """
        resources = Resources.of(threads, memory, solver)
        cells, steps = self.grid.size, len(self.timing.end)
        job = f"Keeping the heads of {cells:,} cells in {steps:,} steps"
        require_memory(8.0 * cells * steps, resources.memory, job, beside=BYTES_A_CELL * cells)
        if "engine" not in self.analysis:
            self.analysis["engine"] = Engine(self)
        return Run(self, self.analysis["engine"].simulate(resources))

    def package_index(self, name: str) -> int:
        """Find a package by its name, or by its type where the model has one of that type."""
        key = name.strip().lower()
        names = [package.name for package in self.packages]
        if key in names:
            return names.index(key)
        kind = {"rcha": "rch", "evta": "evt"}.get(key, key)
        found = [i for i, package in enumerate(self.packages) if package.kind == kind]
        if len(found) > 1:
            raise InputError(
                f"the model has {len(found)} {kind.upper()} packages, so '{name}' is ambiguous. "
                f"Use a package's name: {', '.join(names[i] for i in found)}."
            )
        if not found:
            known = dict.fromkeys(names + [package.kind for package in self.packages])
            raise InputError(f"the model has no package '{name}'. {choices(key, known)}")
        return found[0]

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "analysis": {}}

    def __repr__(self) -> str:
        return (
            f"<Model {self.name}: {self.grid.describe_size()}; {len(self.timing.end)} steps; "
            f"packages {', '.join(package.name for package in self.packages) or 'none'}>"
        )
