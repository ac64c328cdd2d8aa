"""Writing an older model back, in the format that it was read in."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import count
from typing import Protocol

import numpy as np

from ...errors import InputError
from ...model.adjustments import Changes, Weights, of_package
from ...model.boundaries import Package
from ...model.grid import Grid
from ..files import unused_name
from ..lines import File
from ..mf6.package import ColumnChanges
from ..mf6.source import FileSource
from .layers import BlockCentredFlow, LayerProperties
from .names import NameFile

# Adds a file of data to a written model. It takes a name and the text, and returns the unit.
Attach = Callable[[str, str], int]


class Stress(Protocol):
    parameters: list[str]  # MODFLOW's own, which an edited file no longer has

    def package(self) -> Package: ...

    def edited(self, changes: ColumnChanges, attach: Attach) -> str: ...


def with_entry(text: str, kind: str, name: str) -> tuple[str, int]:
    """Return the name file's text with one more entry, and that entry's unit."""
    taken = {word for line in text.splitlines() for word in line.replace(",", " ").split()[1:2]}
    unit = next(unit for unit in count(901) if str(unit) not in taken)
    return f"{text.rstrip()}\n{kind} {unit} '{name}'\n", unit


def without_entry(names: NameFile, text: str, kind: str) -> str:
    entry = names.find(kind)
    lines = text.split("\n")
    return "\n".join(
        "#" + t if entry and i == entry.position else t for i, t in enumerate(lines, 1)
    )


@dataclass(eq=False)
class Modflow2005Source(FileSource):
    grid: Grid
    flow: LayerProperties | BlockCentredFlow
    stresses: dict[str, Stress]  # by their type in the name file, in the order of the packages
    parameter_values: dict[str, float]  # of PVAL
    program: str  # that can read it: "mf2005" or "mfnwt"

    def check(self, arrays: Iterable[str], columns: dict[str, list[Weights | None]]) -> None:
        if "k22" in arrays and isinstance(self.flow, BlockCentredFlow):
            raise InputError("BCF has no array to hold k22: its TRPY is one number a layer.")
        first, *later = columns.get("hydchr", [None])
        for weights in later:
            if weights is None or first is None or (weights != first).nnz:
                raise InputError("HFB6 is the same in all periods: omit periods and per_period.")

    def edited(self, changes: Changes) -> dict[str, File]:
        names = NameFile(self.files)
        listing, texts, dropped = names.file.text, dict[str, str](), []
        taken = set(map(str.lower, self.files.files))

        def add(kind: str, wanted: str) -> tuple[str, int]:
            nonlocal listing
            name = unused_name(f"fitted.{wanted}", taken)
            listing, unit = with_entry(listing, kind, name)
            return name, unit

        def attach(wanted: str, text: str) -> int:
            name, unit = add("DATA", wanted)
            texts[name] = text
            return unit

        if changes.arrays:
            factors = {
                name: np.nan_to_num(self.grid.expand(values), nan=1).reshape(self.grid.layers, -1)
                for name, values in changes.arrays.items()
            }
            texts[names.require("LPF", "UPW", "BCF6").words[2]] = self.flow.edited(factors)
            dropped += self.flow.parameters
        for index, (kind, stress) in enumerate(self.stresses.items()):
            if columns := of_package(changes.columns, index):
                entry = names.find(kind)
                name = entry.words[2] if entry else add(kind, kind.lower())[0]
                texts[name] = stress.edited(columns, attach)
                dropped += stress.parameters
        # MODFLOW refuses a value for a parameter that no package defines.
        values = [
            f"{name} {v!r}" for name, v in self.parameter_values.items() if name not in dropped
        ]
        if len(values) < len(self.parameter_values):
            texts[names.require("PVAL").words[2]] = "\n".join([str(len(values)), *values, ""])
            listing = listing if values else without_entry(names, listing, "PVAL")
        edited = {
            name: File(text.encode("latin-1", "replace"), name, "text")
            for name, text in texts.items()
        }
        return edited | {self.files.main: names.file.with_text(listing)}
