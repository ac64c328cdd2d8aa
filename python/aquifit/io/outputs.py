"""Making MODFLOW write what is observed, and reading that back."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._util.arrays import Bools, Floats, Ints
from ..errors import UnsupportedError
from ..model.adjustments import Changes
from ..model.boundaries import Package
from ..model.description import FlowObservation
from ..model.model import Model
from ..model.registry import package_types
from .lines import File, join
from .mf6.blocks import BlockFile, format_block, parse
from .mf6.heads import read_heads
from .mf6.source import Modflow6Source
from .mf6.support import NO_ADAPTIVE_STEPS
from .mf2005.names import NameFile
from .mf2005.source import Modflow2005Source, with_entry, without_entry

_IPHDRY = re.compile(r"\A((?:#.*\n)*[ \t,]*(?:[^\s,]+[ \t,]+){3})\d+")
_HEADS, _BUDGET, _CONTROL = "aquifit-trial.hds", "aquifit-trial.cbc", "aquifit-trial.oc"
# MODFLOW 6's name for each kind of observation, and its sign.
_TYPES = {
    "stream_inflow": ("inflow", 1),
    "stream_outflow": ("downstream-flow", -1),
    "stage": ("stage", 1),
    "well_head": ("head", 1),
}


def _with_line(file: File, block: str, line: str, replacing: str, included: Any) -> File:
    """Add a line to a block, in the place of those with this keyword."""
    parsed = BlockFile(file, included)
    kept = [join(each.words) for each in parsed.lines(block) if each.keyword != replacing]
    lines, found = file.text.split("\n"), parsed.named(block)
    first, end = (found[0].header.position - 1, found[0].end) if found else (0, 0)
    return file.with_text(
        "\n".join([*lines[:first], format_block(block, [*kept, line]), *lines[end:]])
    )


def _with_all_heads(upw: File) -> File:
    """Set IPHDRY to 0. Otherwise MODFLOW-NWT saves HDRY for the heads that lie under a cell."""
    return upw.with_text(_IPHDRY.sub(r"\g<1>0", upw.text, count=1))


def _series(values: Floats, kind: str, package: Package, number: int) -> Floats:
    """Add the start to an observation's values, and fill in the steps in which it is inactive.

    MODFLOW gives no value there. A well then keeps its last head, and a reach is empty.
    """
    given = np.r_[True, np.abs(values) < 1e29]
    if package.kind == "maw":
        last = np.maximum.accumulate(given * np.arange(len(given)))
        return np.r_[package.layout.initial_head[number], values][last]
    empty = package.layout.bed_top[number] if kind == "stage" else 0
    return np.where(given, np.r_[0, _TYPES[kind][1] * values], empty)


class Outputs:
    """`columns` are those of an Engine's results."""

    def __init__(self, model: Model, columns: Ints, flows: Sequence[FlowObservation] = ()) -> None:
        self.model, self._columns, self._flows = model, columns, flows
        self._features: dict[int, dict[int, tuple[str, int]]] = {}  # by package, then by column
        for index, package in enumerate(model.packages):
            found = {
                model.numbering.column(index, output.unknown, number): (output.kind, number)
                for output in package_types()[package.kind].outputs
                for number in range(len(package.tables[0].cell))
            }
            if watched := found.keys() & set(columns.tolist()):
                self._features[index] = {column: found[column] for column in sorted(watched)}
        if NO_ADAPTIVE_STEPS in model.source.refusal:
            raise UnsupportedError(NO_ADAPTIVE_STEPS)
        if flows and isinstance(model.source, Modflow2005Source):
            raise UnsupportedError(
                "On MODFLOW-2005 and MODFLOW-NWT, the external engine observes heads and drawdowns "
                "only. Remove the flux observations."
            )

    @property
    def program(self) -> str:
        """The name of the MODFLOW that reads the model."""
        source = self.model.source
        return source.program if isinstance(source, Modflow2005Source) else "mf6"

    def write(self, folder: Path, changes: Changes) -> list[str]:
        """Write the model, with output control of our own. Return MODFLOW's arguments."""
        source = self.model.source
        if isinstance(source, Modflow2005Source):
            source.files.write(folder, self._for_mf2005(source, source.edited(changes)))
            return [source.files.main]
        assert isinstance(source, Modflow6Source)
        source.files.write(
            folder, self._for_mf6(source, source.files.files | source.edited(changes))
        )
        return []

    def _for_mf2005(self, source: Modflow2005Source, files: dict[str, File]) -> dict[str, File]:
        main = files[source.files.main]
        text = without_entry(NameFile(source.files), main.text, "OC")
        text, unit = with_entry(with_entry(text, "OC", _CONTROL)[0], "DATA(BINARY)", _HEADS)
        steps = [
            f"PERIOD {p} STEP {step + 1}\n  SAVE HEAD\n"
            for p, period in enumerate(self.model.timing.periods, 1)
            for step in range(period.steps)
        ]
        control = File("".join([f"HEAD SAVE UNIT {unit}\n", *steps]).encode(), _CONTROL, "text")
        if upw := NameFile(source.files).find("UPW"):
            name = upw.words[2]
            files = files | {name: _with_all_heads(files.get(name, source.files.files[name]))}
        return files | {source.files.main: main.with_text(text), _CONTROL: control}

    def _for_mf6(self, source: Modflow6Source, files: dict[str, File]) -> dict[str, File]:
        def add(name: str, block: str, line: str, replacing: str) -> None:
            files[name] = _with_line(files[name], block, line, replacing, source.files.named_by)

        def create(name: str, text: str) -> None:
            files[name] = File(text.encode(), name, "text")

        models = parse(files[source.files.main], source.files).lines("MODELS")
        names = next(line.words[1] for line in models if line.keyword == "GWF6")
        add(names, "PACKAGES", f"OC6 {_CONTROL}", "OC6")
        saved = {"HEAD": _HEADS} | ({"BUDGET": _BUDGET} if self._flows else {})
        create(
            _CONTROL,
            format_block("OPTIONS", (f"{what} FILEOUT {name}" for what, name in saved.items()))
            + format_block("PERIOD 1", (f"SAVE {what} ALL" for what in saved)),
        )
        for index in {flow.package for flow in self._flows}:
            add(source.packages[index].file.path, "OPTIONS", "SAVE_FLOWS", "SAVE_FLOWS")
        for index, features in self._features.items():
            name = f"aquifit-trial-{index}"
            add(source.packages[index].file.path, "OPTIONS", f"OBS6 FILEIN {name}.obs", "OBS6")
            rows = (
                f"c{c} {_TYPES[kind][0]} {number + 1}" for c, (kind, number) in features.items()
            )
            text = format_block(f"CONTINUOUS FILEOUT {name}.csv", rows)
            create(f"{name}.obs", format_block("OPTIONS", ["DIGITS 16"]) + text)
        return files

    def read(self, folder: Path) -> Floats:
        """Return the results, with a row for the start. Raises ValueError if some are missing."""
        model, steps = self.model, len(self.model.timing.end)
        results = np.zeros((steps + 1, len(self._columns)))
        is_cell = self._columns < model.grid.size
        results[0, is_cell] = model.initial_head[self._columns[is_cell]]
        results[1:, is_cell] = self._heads(folder / _HEADS, self._columns[is_cell])
        others: dict[int, Floats] = {}
        for index, features in self._features.items():
            table = np.loadtxt(
                folder / f"aquifit-trial-{index}.csv", delimiter=",", skiprows=1, ndmin=2
            )
            for values, (column, (kind, number)) in zip(table.T[1:], features.items(), strict=True):
                others[column] = _series(values, kind, model.packages[index], number)
        for number, flow in enumerate(self._flows):
            others[model.numbering.first_flow + number] = np.r_[
                0, self._flux(folder / _BUDGET, flow)
            ]
        for column, values in others.items():
            results[:, self._columns == column] = values[:, None]
        return results

    def went_on(self, folder: Path) -> bool:
        """Return whether an older MODFLOW ran to its end, though some step did not converge."""
        if not isinstance(source := self.model.source, Modflow2005Source):
            return False
        names = NameFile(source.files)
        allowing = ((names.find("NWT"), "CONTINUE"), (names.find("BAS6"), "STOPERROR"))
        if not any(
            entry and names.open(entry).line("options").has(word) for entry, word in allowing
        ):
            return False
        entry = names.find("LIST")
        if not (entry and (path := folder / entry.word(2, "the file")).is_file()):
            return True
        with path.open(errors="replace") as listing:
            return not any("STOPPING SIMULATION" in line for line in listing)

    def _heads(self, path: Path, cells: Ints) -> Floats:
        model = self.model
        if path.stat().st_size == 0:
            raise ValueError("it saved no heads")
        heads = read_heads(path, len(model.grid.cell_of_node), model.grid.nodes[cells])
        if len(heads) != len(model.timing.end):
            raise ValueError(f"it saved {len(heads)} time steps, not {len(model.timing.end)}")
        dry = np.abs(heads) >= 1e29
        if isinstance(model.source, Modflow2005Source):
            dry |= self._marked(heads, cells, model.source)
        return np.where(dry, np.nan, heads)

    def _marked(self, heads: Floats, cells: Ints, source: Modflow2005Source) -> Bools:
        """Return where an older MODFLOW has saved HDRY or HNOFLO in the place of a head.

        A cell that has dried holds the first, and one that is yet to be wetted the second. A solver
        or a lake may take out any other cell too, but there a mark such as 0 counts as a head.
        """
        model, flow = self.model, source.flow
        can_dry = (model.aquifer.cell_type[cells] != 0) & (not model.newton)
        wettable = flow.wettable().ravel()[model.grid.nodes[cells]]
        found = np.zeros(heads.shape, bool)
        for mark, expected in ((flow.dry_head, can_dry), (flow.layers.no_flow_head, wettable)):
            is_unusual = (mark != 0) & ~np.isclose(model.initial_head[cells], mark)
            found |= (expected | is_unusual) & np.isclose(heads, mark, 1e-6, 0)
        constant = [each.tables[-1].cell for each in model.packages if each.kind == "chd"]
        return found & ~np.isin(cells, constant)

    def _flux(self, path: Path, flow: FlowObservation) -> Floats:
        import flopy

        package = self.model.packages[flow.package]
        flows = np.zeros(len(package.tables))
        with flopy.utils.CellBudgetFile(path, precision="double") as file:
            for index, header in enumerate(file.recordarray):
                names = (
                    header["paknam2"].strip().decode().lower(),
                    header["text"].strip().decode().lower(),
                )
                if names not in ((package.name, package.kind), (package.name, f"{package.kind}a")):
                    continue
                step = self.model.timing.first_step[header["kper"] - 1] + header["kstp"] - 1
                rows, table, grid = file.get_record(index), package.tables[step], self.model.grid
                chosen, nodes = flow.entries(table), rows["node"] - 1
                # Arrays number their entries in their own way, and a rate may pass down.
                if flow.cells is not None and flow.boundname is None:
                    size = (
                        grid.per_layer
                        if package_types()[package.kind].areal
                        else len(grid.cell_of_node)
                    )
                    rows = rows[np.isin(nodes % size, grid.nodes[table.cell[chosen]] % size)]
                elif flow != FlowObservation(flow.package):
                    rows = rows[np.isin(rows["node2"] - 1, chosen)]
                flows[step] = rows["q"].sum()
        return flows
