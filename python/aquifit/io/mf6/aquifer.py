"""NPF and STO."""

import numpy as np

from ..._util.arrays import Floats
from ...errors import InputError, choices
from ...model.aquifer import Aquifer
from .arrays import Record, first_of_each, records_of
from .blocks import PackageFile
from .discretisation import read_arrays, require_everywhere
from .editor import Editor, unchanged
from .package import Context

# The audit refuses these angles unless they are zero, and cells that rewet.
_WITHOUT_EFFECT = ["angle2", "angle3", "wetdry"]
_AVERAGING = ("logarithmic", "amt-lmk", "amt-hmk")


class AquiferInput:
    def __init__(
        self, npf: PackageFile, sto: PackageFile | None, initial_head: Floats, context: Context
    ) -> None:
        self._grid = grid = context.grid
        self.files = dict.fromkeys(("k", "k22", "k33"), npf)  # by the array that they hold
        self._given = read_arrays(
            npf,
            grid.shape,
            context.files,
            ["icelltype", "k"],
            ["k22", "k33", "angle1", *_WITHOUT_EFFECT],
        )
        if sto:
            self.files |= dict.fromkeys(("ss", "sy"), sto)
            required = ["iconvert", "ss"] if context.timing.transient.any() else []
            self._given |= read_arrays(
                sto, grid.shape, context.files, required, ["iconvert", "ss", "sy"]
            )

        arrays = {n: self._given[n][grid.nodes] for n in self.files if n in self._given}
        for name, values in arrays.items():
            stores = name in ("ss", "sy")
            rule = f"{name.upper()} must be {'at least' if stores else 'above'} 0"
            good = values >= 0 if stores else values > 0
            require_everywhere(good, self.files[name].blocks.name, grid, rule)
        follows_k = {name for name in ("k22", "k33") if name not in arrays}
        for name in ("k22", "k33"):
            if line := npf.blocks.find(f"{name.upper()}OVERK"):
                if name not in arrays:
                    raise line.error(f"this option needs the array {name.upper()}.")
                arrays[name] = arrays[name] * arrays["k"]
                follows_k.add(name)
        arrays.setdefault("k33", arrays["k"])

        cell_type = self._given["icelltype"][grid.nodes].astype(np.int32)
        saturation = None
        if npf.blocks.find("THICKSTRT"):
            share = (initial_head - grid.bottom) / (grid.top - grid.bottom)
            saturation = np.where(cell_type < 0, np.minimum(share, 1), 1.0)
            rule = "with THICKSTRT, the initial head must be over the bottom of its cell"
            require_everywhere(saturation >= 0, npf.blocks.name, grid, rule)
        cell_type[cell_type < 0] = saturation is None
        wetdry = self._given.get("wetdry")
        self.can_rewet = wetdry is None or bool(wetdry[grid.nodes][cell_type != 0].any())
        self.can_rewet &= bool(cell_type.any())
        angle = np.radians(self._given["angle1"][grid.nodes]) if "angle1" in self._given else None
        variable_cv = npf.blocks.find("VARIABLECV")
        convertible = self._given.get("iconvert", np.zeros(grid.shape).ravel())[grid.nodes] != 0
        if sto and context.timing.transient.any() and convertible.any() and "sy" not in arrays:
            raise InputError(f"{sto.blocks.name}: convertible cells (ICONVERT) need the array SY.")
        self.aquifer = Aquifer(
            arrays,
            dict.fromkeys(follows_k, np.ones(grid.size, bool)),
            cell_type,
            convertible.astype(np.int32),
            storage_coefficient=bool(sto and sto.blocks.find("STORAGECOEFFICIENT")),
            ss_confined_only=bool(sto and sto.blocks.find("SS_CONFINED_ONLY")),
            averaging=(_averaging(npf),),
            variable_cv=bool(variable_cv),
            dewatered=bool(variable_cv and variable_cv.has("DEWATERED")),
            perched=bool(npf.blocks.find("PERCHED")),
            highest_saturation=bool(npf.blocks.find("HIGHEST_CELL_SATURATION")),
            saturation=saturation,
            angle=angle if angle is not None and angle.any() else None,
        )

    def edit(self, editor: Editor, file: PackageFile, factors: dict[str, Floats]) -> None:
        """Replace those of the changed arrays that belong in this file."""
        names = [name for name in factors if self.files[name] is file]
        block = file.blocks.first("GRIDDATA")
        records = {record.name: record for record in first_of_each(records_of(block), warn=False)}
        lines = []
        for name in {**records, **dict.fromkeys(names)}:
            if name in names:
                # K22 or K33 that followed K is laid out like it.
                lines += self._array(editor, name, records.get(name) or records["k"], factors)
            else:
                lines += unchanged(records[name])
        editor.replace("GRIDDATA", [editor.block("GRIDDATA", lines, block)])

    def _array(
        self, editor: Editor, name: str, like: Record, factors: dict[str, Floats]
    ) -> list[str]:
        pieces, layers = list(like.pieces), self._grid.layers
        # One constant for the whole grid has no layout to keep, and may remain one in each layer.
        layered = (
            len(pieces) > 1 or like.header.has("LAYERED") or pieces[0].control.keyword == "CONSTANT"
        )
        pieces *= layers // len(pieces) if layered else 1
        lines = [f"{name} LAYERED" if layered and len(self._grid.shape) > 1 else name]
        old = self._given[like.name].reshape(len(pieces), -1)
        new = self._changed(name, factors).reshape(old.shape)
        if name != like.name and like.name not in factors:
            editor.keep(like)
        for piece, before, values in zip(pieces, old, new, strict=True):
            lines += editor.piece(
                values, self._grid.shape[-1], piece, np.array_equal(before, values)
            )
        return lines

    def _changed(self, name: str, factors: dict[str, Floats]) -> Floats:
        values = self._given[name].copy() if name in self._given else self._changed("k", factors)
        values[self._grid.nodes] *= factors.get(name, 1.0)
        return values


def _averaging(npf: PackageFile) -> str:
    line = npf.blocks.find("ALTERNATIVE_CELL_AVERAGING")
    name = line.word(1, "the method").lower() if line else "harmonic"
    if line and name not in _AVERAGING:
        raise line.error(f"unknown averaging '{name}'. {choices(name, _AVERAGING)}")
    return name
