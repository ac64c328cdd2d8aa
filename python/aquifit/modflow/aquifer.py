"""NPF and STO."""

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..models.model import Aquifer
from .blocks import format_block
from .discretisation import read_arrays, require_everywhere
from .package import Context, Editor, PackageFile
from .records import format_values, records_of

# The audit has made sure that the angles are zero, and that nothing rewets.
_WITHOUT_EFFECT = ["angle1", "angle2", "angle3", "wetdry"]


class AquiferInput:
    def __init__(self, npf: PackageFile, sto: PackageFile | None, context: Context) -> None:
        self._grid = grid = context.grid
        self.files = dict.fromkeys(("k", "k22", "k33"), npf)  # by the array that they hold
        self._given = read_arrays(
            npf, context.reader, ["icelltype", "k"], ["k22", "k33", *_WITHOUT_EFFECT]
        )
        if sto:
            self.files |= dict.fromkeys(("ss", "sy"), sto)
            required = ["iconvert", "ss"] if context.timing.transient.any() else []
            self._given |= read_arrays(sto, context.reader, required, ["iconvert", "ss", "sy"])

        arrays = {n: self._given[n][grid.nodes] for n in self.files if n in self._given}
        for name, values in arrays.items():
            stores = name in ("ss", "sy")
            rule = f"{name.upper()} must be {'at least' if stores else 'above'} 0"
            good = values >= 0 if stores else values > 0
            require_everywhere(good, self.files[name].blocks, grid, rule)
        follows_k = {name for name in ("k22", "k33") if name not in arrays}
        for name in ("k22", "k33"):
            if line := npf.blocks.find(f"{name.upper()}OVERK"):
                if name not in arrays:
                    raise line.error(f"this option needs the array {name.upper()}.")
                arrays[name] = arrays[name] * arrays["k"]
                follows_k.add(name)
        arrays.setdefault("k33", arrays["k"])

        cell_type = self._given["icelltype"][grid.nodes].astype(np.int32)
        cell_type[cell_type < 0] = 1  # as in MODFLOW, without THICKSTRT
        convertible = self._given.get("iconvert", np.zeros(grid.shape).ravel())[grid.nodes] != 0
        if sto and context.timing.transient.any() and convertible.any() and "sy" not in arrays:
            raise InputError(f"{sto.blocks.name}: convertible cells (ICONVERT) need the array SY.")
        self.aquifer = Aquifer(
            arrays,
            frozenset(follows_k),
            cell_type,
            convertible.astype(np.int32),
            storage_coefficient=bool(sto and sto.blocks.find("STORAGECOEFFICIENT")),
            ss_confined_only=bool(sto and sto.blocks.find("SS_CONFINED_ONLY")),
        )

    def edit(self, editor: Editor, file: PackageFile, factors: dict[str, Floats]) -> None:
        """Replace those of the changed arrays that belong in this file."""
        names = [name for name in factors if self.files[name] is file]
        records = records_of(file.blocks.lines("GRIDDATA"))
        lines = [line for record in records if record.name not in names for line in record.text()]
        for name in names:
            lines.append(f"{name} LAYERED")
            for layer in self._changed(name, factors).reshape(self._grid.layers, -1):
                lines += format_values(layer, self._grid.shape[-1])
        editor.replace("GRIDDATA", [format_block("GRIDDATA", lines)])

    def _changed(self, name: str, factors: dict[str, Floats]) -> Floats:
        values = self._given[name].copy() if name in self._given else self._changed("k", factors)
        values[self._grid.nodes] *= factors.get(name, 1.0)
        return values
