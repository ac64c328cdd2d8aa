"""The flow packages: LPF, UPW and BCF.

Each reads its arrays as they are given, can write them again, and says what they mean.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ... import _core
from ..._util.arrays import Bools, Floats, Ints
from ...model.aquifer import Aquifer
from ...model.grid import Grid
from ..lines import Line
from ..mf6.support import Audit
from .cursor import Cursor
from .list_head import whole_or_zero
from .parameters import Definitions, Parameters


@dataclass(frozen=True, eq=False)
class Layers:
    """What DIS and BAS give. The arrays are layers by cells of the plan."""

    shape: tuple[int, ...]  # of a layer
    tops: Floats
    bottoms: Floats
    has_bed: Bools  # by layer: a confining bed under it
    initial_head: Floats
    transient: bool
    no_flow_head: float = 1e30  # HNOFLO


def format_array(values: Floats, columns: int, whole: bool = False) -> Iterator[str]:
    numbers = values.astype(int) if whole else values
    if (numbers == numbers.flat[0]).all():
        yield f"CONSTANT {numbers.flat[0].item()!r}"
        return
    yield "INTERNAL 1 (FREE) -1"
    text = _core.format_array(np.ravel(numbers).astype(float), columns, 10).decode()
    yield from (text.replace(".0", "") if whole else text).splitlines()


@dataclass(eq=False)
class FlowPackage:
    layers: Layers
    header: list[str] = field(default_factory=list)  # the lines before the arrays
    order: list[tuple[str, int]] = field(default_factory=list)  # array and layer, as in the file
    given: dict[str, Floats] = field(default_factory=dict)  # layers by cells; 0 where not given
    parameters: list[str] = field(default_factory=list)
    dry_head: float = 1e30  # HDRY

    def _put(self, name: str, layer: int, values: Floats) -> None:
        self.given.setdefault(name, np.zeros(self.layers.tops.shape))[layer] = values
        self.order.append((name, layer))

    def wettable(self) -> Bools:
        """Return which cells rewetting can bring to life, though IBOUND has them dry at first."""
        return (self.given.get("WETDRY", 0) != 0) & (self.layers.tops > self.layers.bottoms)

    def _text(
        self, header: list[str], order: list[tuple[str, int]], arrays: dict[str, Floats]
    ) -> str:
        columns = self.layers.shape[-1]
        lines = [line for name, k in order for line in format_array(arrays[name][k], columns)]
        return "\n".join([*header, *lines, ""])

    def _without_flow(self, horizontal: Floats, downward: Bools) -> Bools:
        """Return which cells conduct in no direction, and so are taken out by MODFLOW.

        `downward` has a layer less.
        """
        none = np.zeros((1, horizontal.shape[1]), bool)
        return (horizontal == 0) & ~np.vstack([downward, none]) & ~np.vstack([none, downward])


class LayerProperties(FlowPackage):
    """LPF, and UPW, whose input is nearly the same."""

    def __init__(
        self, entry: Line, cursor: Cursor, layers: Layers, known: Parameters, audit: Audit
    ) -> None:
        super().__init__(layers)
        self._upw, count = entry.keyword == "UPW", len(layers.tops)
        first = cursor.line("the first line")
        self.dry_head = first.number(1, "HDRY")
        self._options = {word.upper() for word in first.words[3:]}
        self._flags = {
            name: cursor.values(count, name)
            for name in ("LAYTYP", "LAYAVG", "CHANI", "LAYVKA", "LAYWET")
        }
        self.header = [" ".join([*first.words[:2], "0", *first.words[3:]])]
        if not np.isin(self._flags["LAYAVG"], (0, 1, 2)).all():
            raise first.error("LAYAVG must be 0, 1 or 2.")
        kind = self._flags["LAYTYP"]
        self._fixed = (kind < 0) & ("THICKSTRT" in self._options)
        self._converts = (kind > 0 if self._upw else kind != 0) & ~self._fixed
        self._wetting = []
        if self._flags["LAYWET"].any():
            factor, *rest = cursor.values(3, "WETFCT").tolist()
            self._wetting = [f"{factor!r} {rest[0]:.0f} {rest[1]:.0f}"]
        if self._upw and self._fixed.any():
            audit.refuse("THICKSTRT in UPW", first)

        def clusters(size: int, value: float) -> Floats:
            total = np.zeros(layers.tops.shape)
            for line in (cursor.line("a cluster") for _ in range(size)):
                total[line.integer(0, "the layer", 1, count) - 1] += value * known.cluster(line, 1)
            return total

        defined = Definitions(cursor, whole_or_zero(first, 2, "NPLPF"), known, clusters)
        self.parameters = list(defined.by_name)
        for k in range(count):
            for name in self._arrays_of(k):
                types = ("VK", "VANI") if name == "VKA" else (name,)
                parts = [defined.by_name[p][""][k] for p, t in defined.types.items() if t in types]
                if parts:
                    cursor.listed(1, f"the print code of {name}")
                self._put(name, k, np.sum(parts, 0) if parts else cursor.array(layers.shape, name))
        if np.any(self.given.get("WETDRY", 0)):
            audit.refuse("LAYWET (rewetting)", first)

    def _arrays_of(self, k: int, with_hani: bool = False) -> list[str]:
        present = {
            "HK": True,
            "HANI": with_hani or self._flags["CHANI"][k] <= 0,
            "VKA": True,
            "SS": self.layers.transient,
            "SY": self.layers.transient and self._converts[k],
            "VKCB": self.layers.has_bed[k],
            "WETDRY": self._flags["LAYWET"][k] and self._converts[k],
        }
        return [name for name, there in present.items() if there]

    def _anisotropy(self) -> Floats:
        constant = self._flags["CHANI"][:, None]
        return np.where(constant > 0, constant, self.given.get("HANI", 0 * self.given["HK"]))

    def _open_beds(self) -> Bools:
        return ~self.layers.has_bed[:-1, None] | (
            self.given.get("VKCB", self.given["HK"])[:-1] != 0
        )

    def inactive(self) -> Bools:
        vertical = self.given["VKA"] != 0
        return self._without_flow(
            self.given["HK"], vertical[:-1] & vertical[1:] & self._open_beds()
        )

    def aquifer(self, grid: Grid) -> Aquifer:
        def by_cell(values: Any) -> Any:
            by_layer = np.reshape(values, (grid.layers, -1))
            return np.broadcast_to(by_layer, self.layers.tops.shape).ravel()[grid.nodes]

        k = by_cell(self.given["HK"])
        vka = by_cell(self.given["VKA"])
        ratio = by_cell(self._flags["LAYVKA"] != 0)
        arrays = {"k": k, "k33": np.where(ratio, k / np.where(vka == 0, np.inf, vka), vka)}
        if (self._anisotropy() != 1).any():
            arrays["k22"] = k * by_cell(self._anisotropy())
        arrays |= {
            name.lower(): by_cell(self.given[name]) for name in ("SS", "SY") if name in self.given
        }
        share = (by_cell(self.layers.initial_head) - grid.bottom) / (grid.top - grid.bottom)
        converts, options = by_cell(self._converts).astype(np.int32), self._options
        means = ("harmonic", "logarithmic", "amt-lmk")
        aquifer = Aquifer(
            arrays,
            {"k22": np.ones(grid.size, bool), "k33": ratio},
            converts,
            converts,
            # UPW accepts this option, but does not act on it.
            storage_coefficient="STORAGECOEFFICIENT" in options and not self._upw,
            averaging=tuple(means[int(i)] for i in self._flags["LAYAVG"]),
            resistance=self._resistance(grid),
            code="mfnwt",
        )
        if self._upw:
            return aquifer
        return replace(
            aquifer,
            code="mf2005",
            ss_confined_only=True,
            variable_cv="CONSTANTCV" not in options,
            dewatered=not options & {"NOCVCORRECTION", "NOVFC"},
            perched="NOVFC" not in options,
            saturation=np.where(by_cell(self._fixed), share, 1) if self._fixed.any() else None,
        )

    def _resistance(self, grid: Grid) -> Floats | None:
        if "VKCB" not in self.given:
            return None
        links = grid.connections
        upper = grid.nodes[links.first]
        thickness = grid.bottom[links.first] - grid.top[links.second]
        has_bed = links.vertical & self.layers.has_bed[upper // grid.per_layer]
        return has_bed * thickness / np.maximum(self.given["VKCB"].ravel()[upper], 1e-200)

    def edited(self, factors: dict[str, Floats]) -> str:
        """Return the file's text with factors applied, which are by array, as layers by cells."""
        arrays, flags = dict(self.given), dict(self._flags)
        for name, given in {"k": "HK", "ss": "SS", "sy": "SY"}.items():
            if name in factors:
                arrays[given] = arrays[given] * factors[name]
        if "k33" in factors:
            arrays["VKA"] = (
                arrays["VKA"] * factors["k33"] ** np.where(flags["LAYVKA"], -1, 1)[:, None]
            )
        if "k22" in factors:
            arrays["HANI"] = self._anisotropy() * factors["k22"]
            flags["CHANI"] = 0 * flags["CHANI"] - 1
        rows = [
            " ".join(repr(v) if name == "CHANI" else f"{v:.0f}" for v in values.tolist())
            for name, values in flags.items()
        ]
        order = [
            (n, k) for k in range(len(arrays["HK"])) for n in self._arrays_of(k, "k22" in factors)
        ]
        return self._text([*self.header, *rows, *self._wetting], order, arrays)


class BlockCentredFlow(FlowPackage):
    """BCF. A cell's k33 stands for the VCONT under it, and `k` scales HY or TRAN."""

    def __init__(self, cursor: Cursor, layers: Layers, audit: Audit) -> None:
        super().__init__(layers)
        count, first = len(layers.tops), cursor.flags(6, "the first line")
        self.dry_head = first.number(1, "HDRY")
        wetting = first.integer(2, "IWDFLG") != 0
        codes: Ints = cursor.formatted(count, "(FREE)" if cursor.free else "(40I2)", first).astype(
            int
        )
        self._mean, self._kind = np.divmod(codes, 10)
        if codes.min() < 0 or max(self._mean.max(), self._kind.max()) > 3 or 1 in self._kind[1:]:
            raise first.error(
                "a layer's code must be 0 to 3, plus 0 to 30, and 1 is for the top alone."
            )
        lines = cursor.file.text.replace("\r", "").split("\n")
        self.header = lines[: cursor.position]
        self._trpy = cursor.array((count,), "TRPY")
        self.header += format_array(self._trpy, count)
        for k, kind in enumerate(self._kind):
            present = {
                "SF1": layers.transient,
                "T": True,
                "VCONT": k < count - 1,
                "SF2": layers.transient and kind >= 2,
                "WETDRY": wetting and kind % 2,
            }
            for name in (name for name, there in present.items() if there):
                self._put(name, k, cursor.array(layers.shape, name))
        if np.any(self.given.get("WETDRY", 0)):
            audit.refuse("IWDFLG (rewetting)", first)

    def inactive(self) -> Bools:
        return self._without_flow(
            self.given["T"], self.given.get("VCONT", self.given["T"])[:-1] != 0
        )

    def usable_tops(self) -> Floats:
        """Return tops that give every layer a thickness.

        A layer of type 0 or 1 needs no thickness, and so may be given none.
        """
        tops, bottoms = self.layers.tops, self.layers.bottoms
        return np.where((tops <= bottoms) & (self._kind < 2)[:, None], bottoms + 1, tops)

    def aquifer(self, grid: Grid) -> Aquifer:
        given = {name: values.ravel()[grid.nodes] for name, values in self.given.items()}
        layer, links = grid.nodes // grid.per_layer, grid.connections
        kind = self._kind[layer]
        links.first_length[links.vertical], links.second_length[links.vertical] = 1, 0
        k = given["T"] / np.where(kind % 2, 1, grid.top - grid.bottom)
        arrays = {"k": k, "k33": given.get("VCONT", 0 * k)}
        if (self._trpy != 1).any():
            arrays["k22"] = k * self._trpy[layer]
        if "SF1" in given:
            arrays["ss"] = np.where(kind == 1, 0, given["SF1"])
            arrays["sy"] = np.where(kind == 1, given["SF1"], given.get("SF2", 0))
        means = ("harmonic", "arithmetic", "logarithmic", "amt-lmk")
        mean = np.where((self._mean == 3) & (self._kind % 2 == 0), 2, self._mean)
        return Aquifer(
            arrays,
            {"k22": np.ones(grid.size, bool)},
            np.array([0, -1, 0, 1], np.int32)[kind],
            (kind > 0).astype(np.int32),
            storage_coefficient=True,
            ss_confined_only=True,
            averaging=tuple(means[i] for i in mean),
            perched=True,
            code="mf2005",
        )

    def edited(self, factors: dict[str, Floats]) -> str:
        unconfined = (self._kind == 1)[:, None]
        ss, sy = factors.get("ss", 1), factors.get("sy", 1)
        by_array = {"T": factors.get("k", 1), "VCONT": factors.get("k33", 1), "SF2": sy}
        by_array["SF1"] = np.where(unconfined, sy, ss)
        arrays = {name: values * by_array.get(name, 1) for name, values in self.given.items()}
        return self._text(self.header, self.order, arrays)
