"""SFR: the stream network, and its settings by period. A setting holds until it is given again."""

import graphlib
from collections.abc import Iterator

import numpy as np

from ..._util.arrays import Floats, Ints
from ...errors import InputError, UnsupportedError, choices
from ...model.boundaries import Package, Table
from ...model.packages.sfr import Network, Outlet
from ..lines import Line, join
from .blocks import PackageFile, parse
from .editor import Editor
from .package import ColumnChanges, Context, auxiliary_names, core_options, tables_by_step
from .series import Series, read_time_series
from .settings import Values, number_or_series, numbered_rows, plain_numbers, read_status, resolve

# The core's columns, by the keyword that sets them.
_SETTINGS = {
    "BEDK": "rhk",
    "MANNING": "man",
    "INFLOW": "inflow",
    "RAINFALL": "rainfall",
    "EVAPORATION": "evaporation",
    "RUNOFF": "runoff",
    "UPSTREAM_FRACTION": "ustrf",
    "DIVERSION": "diverted",  # kept with the reach that the diversion feeds
    "STATUS": "status",
    "STAGE": "stage",
    "CROSS_SECTION": "section",
}
_RULES = ("fraction", "excess", "threshold", "upto")
_FIELDS = ("rlen", "rwid", "rgrd", "rtp", "rbth", "rhk", "man", "ncon", "ustrf", "ndv")


class StreamInput:
    def __init__(self, file: PackageFile, context: Context) -> None:
        self.file, self._files = file, context.files
        self.series = read_time_series(file.blocks, context.files)
        self._count = file.blocks.dimension("NREACHES")
        self._rows = numbered_rows(self.file, "PACKAGEDATA", "reach", self._count)
        if len(self._rows) < self._count:
            missing = next(r for r in range(self._count) if r not in self._rows)
            raise InputError(f"{file.blocks.name}: PACKAGEDATA has no row for reach {missing + 1}.")
        self._per_cell = len(context.grid.shape)
        unconnected = [row.word(1, "the cell").upper() == "NONE" for row in self._rows.values()]
        self._after_cell = 1 + np.where(unconnected, 1, self._per_cell)
        self._diversions = self._read_diversions()
        self._blocks = file.blocks.periods(len(context.timing.periods))
        self._bed: list[Values] = []  # rhk, by period
        self._sections: list[tuple[tuple[float, ...], ...]] = [
            ((width, 0.0, 1.0),) for width in self._geometry("rwid").tolist()
        ]
        settings = self._first_settings()
        section = np.array(settings["section"], np.int32)
        man = np.array([n.at_start() if isinstance(n, Series) else n for n in settings["man"]])
        tables = list(self._tables(settings, context))
        network = self._network(section, man / tables[0].columns["man"])
        options = core_options(file) | {"manning_constant": self._manning_constant()}
        self.package = Package(file.name, "sfr", tables, options, network)

    def _reach(self, line: Line, index: int = 0) -> int:
        return line.integer(index, "the reach", 1, self._count) - 1

    def _places(self, field: str) -> list[int]:
        """Return the place of a field in each row of PACKAGEDATA."""
        return (self._after_cell + _FIELDS.index(field)).tolist()

    def _geometry(self, field: str) -> Floats:
        rows, places = self._rows.values(), self._places(field)
        values = plain_numbers(rows, places)
        if values is None:
            values = np.array([row.number(at, field) for row, at in zip(rows, places, strict=True)])
        if field != "rtp" and (low := values <= 0).any():
            raise self._rows[int(low.argmax())].error(f"{field} must be above 0.")
        return values

    def _first_values(self, field: str) -> Values:
        rows, places = self._rows.values(), self._places(field)
        if (values := plain_numbers(rows, places)) is not None:
            return values.tolist()
        pairs = zip(rows, places, strict=True)
        return [number_or_series(self.series, row, at, field) for row, at in pairs]

    def _read_diversions(self) -> dict[tuple[int, int], Outlet]:
        diversions: dict[tuple[int, int], Outlet] = {}
        fed = set()
        for line in self.file.blocks.lines("DIVERSIONS"):
            rule = line.word(3, "CPRIOR").lower()
            if rule not in _RULES:
                raise line.error(f"unknown CPRIOR '{rule}'. {choices(rule, _RULES)}")
            outlet = Outlet(self._reach(line), self._reach(line, 2), rule)
            if outlet.target in fed:
                raise UnsupportedError(
                    str(line.error("aquifit cannot simulate two DIVERSIONS into one reach."))
                )
            fed.add(outlet.target)
            diversions[outlet.source, line.integer(1, "the diversion", 1)] = outlet
        return diversions

    def _outlets(self) -> list[Outlet]:
        downstream, upstream, places = {}, {}, self._places("ncon")
        for reach, line in numbered_rows(self.file, "CONNECTIONDATA", "reach", self._count).items():
            for i in range(1, self._rows[reach].integer(places[reach], "ncon", 0) + 1):
                other = int(line.number(i, f"connection {i} of the reach"))
                if not 1 <= abs(other) <= self._count:
                    raise line.error(f"there is no reach {abs(other)}.")
                if other < 0:
                    downstream[reach, -other - 1] = line
                else:
                    upstream[other - 1, reach] = line
        for source, target in downstream.keys() ^ upstream.keys():
            raise (downstream | upstream)[source, target].error(
                f"reach {source + 1} drains into reach {target + 1}, but only one of them says so."
            )
        diverted = {(o.source, o.target): o for o in self._diversions.values()}
        for source, target in diverted.keys() - downstream.keys():
            raise InputError(
                f"{self.file.blocks.name}: reach {source + 1} diverts into reach {target + 1}, "
                "but CONNECTIONDATA does not join them."
            )
        # MODFLOW serves a reach's diversions in the order of the reaches that they feed.
        return [diverted.get(pair, Outlet(*pair, "share")) for pair in sorted(downstream)]

    def _network(self, initial_section: Ints, initial_roughness: Floats) -> Network:
        blocks, outlets = self.file.blocks, self._outlets()
        sorter = graphlib.TopologicalSorter[int](dict.fromkeys(range(self._count), ()))
        for outlet in outlets:
            sorter.add(outlet.target, outlet.source)
        try:
            order = np.array(list(sorter.static_order()), np.int32)
        except graphlib.CycleError as error:
            circle = ", ".join(str(reach + 1) for reach in error.args[1])
            raise UnsupportedError(
                f"{blocks.name}: in CONNECTIONDATA the reaches {circle} flow in a circle, "
                "which aquifit cannot simulate."
            ) from None
        length, _, slope, top, thickness = map(self._geometry, _FIELDS[:5])
        initial = self._initial_stage(top), initial_section, initial_roughness
        return Network(length, slope, top, thickness, outlets, self._sections, order, *initial)

    def _manning_constant(self) -> float:
        blocks = self.file.blocks
        factors = [blocks.option(f"{name}_CONVERSION", 1) for name in ("UNIT", "TIME", "LENGTH")]
        if min(factors) <= 0:
            raise InputError(f"{blocks.name}: a conversion factor must be above 0.")
        return factors[0] * factors[1] * factors[2] ** (1 / 3)

    def _initial_stage(self, bed_top: Floats) -> Floats:
        if not self.file.blocks.named("INITIALSTAGES"):
            return bed_top
        rows = numbered_rows(self.file, "INITIALSTAGES", "reach", self._count)
        if len(rows) < self._count:
            raise InputError(f"{self.file.blocks.name}: INITIALSTAGES needs a row for each reach.")
        stage = np.array([row.number(1, "the stage") for row in rows.values()])
        if (low := stage < bed_top).any():
            raise rows[int(low.argmax())].error("the stage must not be under the top of the bed.")
        return stage

    def _layout(self, context: Context) -> Table:
        cell = np.full(self._count, -1, np.int32)
        places = {
            reach: [row.integer(i + 1, "the cell") for i in range(self._per_cell)]
            for reach, row in self._rows.items()
            if row.words[1].upper() != "NONE"
        }
        placed = [reach for reach, place in places.items() if any(place)]
        cell[placed] = context.cells([places[r] for r in placed], [self._rows[r] for r in placed])
        names = None
        if self.file.blocks.find("BOUNDNAMES"):
            after = 1 + len(auxiliary_names(self.file.blocks))
            pairs = zip(self._rows.values(), self._places("ndv"), strict=True)
            words = [row.words[at + after :] for row, at in pairs]
            names = np.array(["".join(rest[:1]).strip().lower() for rest in words], str)
        return Table(cell, np.ones(self._count), {}, names)

    def _apply(self, line: Line, settings: dict[str, Values]) -> str | None:
        """Change a setting, and return the name of its column."""
        reach, keyword, at = self._reach(line), line.word(1, "the setting").upper(), 2
        if keyword == "AUXILIARY":
            return None
        if keyword not in _SETTINGS:
            known = choices(keyword, map(str.lower, _SETTINGS))
            raise line.error(f"unknown setting '{line.words[1]}'. {known}")
        if keyword == "DIVERSION":
            number = line.integer(2, "the diversion")
            if (reach, number) not in self._diversions:
                raise line.error(f"reach {reach + 1} has no diversion {number}.")
            reach, at = self._diversions[reach, number].target, 3
        if keyword == "STATUS":
            settings["status"][reach] = read_status(
                line, {"active": 1, "inactive": 0, "simple": -1}
            )
        elif keyword == "CROSS_SECTION":
            settings["section"][reach] = self._add_section(reach, line, 4)
        else:
            settings[_SETTINGS[keyword]][reach] = number_or_series(self.series, line, at, keyword)
        return _SETTINGS[keyword]

    def _add_section(self, reach: int, line: Line, at: int) -> int:
        table = parse(self._files.named_by(line, at), self._files)
        rows, has_roughness = table.lines("TABLE"), table.dimension("NCOL") > 2
        if len(rows) != table.dimension("NROW"):
            raise InputError(f"{table.name}: NROW is not the number of rows, {len(rows)}.")
        width = self._sections[reach][0][0]
        across = [row.number(0, "XFRACTION") * width for row in rows]
        height = [row.number(1, "HEIGHT") for row in rows]
        rough = [row.number(2, "MANFRACTION") if has_roughness else 1.0 for row in rows]
        spread = across[-1] - across[0] * (len(rows) > 1)
        if across != sorted(across) or spread <= 0 or min(height) != 0 or min(rough) <= 0:
            raise InputError(
                f"{table.name}: XFRACTION must ascend, the lowest HEIGHT must be 0, "
                "and MANFRACTION must be above 0."
            )
        self._sections.append(tuple(zip(across, height, rough, strict=True)))
        return len(self._sections) - 1

    def _first_settings(self) -> dict[str, Values]:
        settings: dict[str, Values] = {
            name: self._first_values(name) if name in _FIELDS else [0.0] * self._count
            for name in _SETTINGS.values()
        }
        settings["status"], settings["stage"] = [1.0] * self._count, self._geometry("rtp").tolist()
        settings["section"] = list(map(float, range(self._count)))
        for reach, line in numbered_rows(self.file, "CROSSSECTIONS", "reach", self._count).items():
            settings["section"][reach] = self._add_section(reach, line, 3)
        return settings

    def _tables(self, settings: dict[str, Values], context: Context) -> Iterator[Table]:
        layout = self._layout(context)
        columns: dict[str, Floats] = {}
        for block, periods in context.spans(self._blocks):
            changed = {self._apply(line, settings) for line in (block.lines if block else [])}
            same_bed = self._bed and "rhk" not in changed
            self._bed += [self._bed[-1] if same_bed else list(settings["rhk"])] * len(periods)
            columns = {
                name: columns[name]
                if name in columns and name not in changed and columns[name].ndim == 1
                else resolve(values, periods, context)
                for name, values in settings.items()
            }
            if (columns["man"] <= 0).any():
                reach = np.nonzero(columns["man"] <= 0)[-1][0]
                raise InputError(
                    f"{self.file.blocks.name}: the Manning coefficient of reach {reach + 1} "
                    "must be above 0."
                )
            varying = {name: values for name, values in columns.items() if values.ndim == 2}
            table = Table(layout.cell, layout.scale, columns, layout.boundnames)
            yield from tables_by_step(table, varying, context.steps(periods))

    def edit(self, editor: Editor, changes: ColumnChanges) -> None:
        """Put the first period's rhk into PACKAGEDATA, and later changes into BEDK settings."""
        words = [
            [
                editor.changed_word(
                    value, "rhk", 1.0 if factors is None else float(factors[r]), range(p, p + 1)
                )
                for r, value in enumerate(values)
            ]
            for p, (values, factors) in enumerate(zip(self._bed, changes["rhk"], strict=True))
        ]
        rows = []
        for (reach, row), at in zip(self._rows.items(), self._places("rhk"), strict=True):
            rows.append(join([*row.words[:at], words[0][reach], *row.words[at + 1 :]]))
        given = self.file.blocks.first("PACKAGEDATA")
        editor.replace("PACKAGEDATA", [editor.block("PACKAGEDATA", rows, given)])

        blocks = []
        for period, now in enumerate(words):
            given = self._blocks.get(period)
            lines = [
                join(line.words)
                for line in (given.lines if given else [])
                if line.words[1].upper() != "BEDK"
            ]
            before = words[max(period - 1, 0)]
            lines += [f"{r + 1} BEDK {word}" for r, word in enumerate(now) if word != before[r]]
            if lines:
                blocks.append(editor.block(f"PERIOD {period + 1}", lines, given))
        editor.replace("PERIOD", blocks)
