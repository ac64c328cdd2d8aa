"""Which MODFLOW 6 input is simulated, which has no effect on the flow, and which is refused.

Whatever is not listed here is refused, so a keyword from a later MODFLOW cannot slip through.
"""

from functools import cache
from pathlib import Path

from ...model.registry import package_types
from ..lines import Line, to_number
from .arrays import records_of
from .blocks import Block, BlockFile

NO_ADAPTIVE_STEPS = "Neither engine takes adaptive time steps: remove ATS6, and give NSTP in TDIS."

_PLACEMENT = "XORIGIN YORIGIN ANGROT"

# By file type: the blocks that are read, and for some of them the keywords.
_STRUCTURE: dict[str, dict[str, str | None]] = {
    "SIM": {"OPTIONS": "", "TIMING": "TDIS6", "MODELS": None, "EXCHANGES": None},
    "TDIS6": {"OPTIONS": "TIME_UNITS START_DATE_TIME", "DIMENSIONS": "NPER", "PERIODDATA": None},
    "GWF6": {"OPTIONS": "NEWTON", "PACKAGES": None},
    "DIS6": {"OPTIONS": _PLACEMENT, "DIMENSIONS": None, "GRIDDATA": None},
    "DISV6": {"OPTIONS": _PLACEMENT}
    | dict.fromkeys(("DIMENSIONS", "GRIDDATA", "VERTICES", "CELL2D")),
    "DISU6": {"OPTIONS": f"{_PLACEMENT} VERTICAL_OFFSET_TOLERANCE"}
    | dict.fromkeys(("DIMENSIONS", "GRIDDATA", "CONNECTIONDATA", "VERTICES", "CELL2D")),
}


@cache
def _simulated() -> dict[str, dict[str, str | None]]:
    """Return _STRUCTURE with the packages of the registry."""
    known = dict(_STRUCTURE)
    for each in package_types().values():
        blocks = {"OPTIONS": " ".join(each.simulated_keywords), **dict.fromkeys(each.blocks)}
        for suffix in ("6", "A6") if each.areal else ("6",):
            known[each.kind.upper() + suffix] = blocks
    return known


# Output, checking and solver settings. MOVER does nothing without an MVR package, which is refused.
_NO_EFFECT = frozenset(
    """
    PRINT_INPUT PRINT_FLOWS PRINT_STAGE SAVE_FLOWS SAVE_SPECIFIC_DISCHARGE SAVE_SATURATION LIST OBS6
    STAGE BUDGET BUDGETCSV PACKAGE_CONVERGENCE AUTO_FLOW_REDUCE_CSV NOGRB GRB6 CRS NCF6 LENGTH_UNITS
    EXPORT_ARRAY_ASCII EXPORT_ARRAY_NETCDF NETCDF_MESH2D NETCDF_STRUCTURED CONTINUE NOCHECK HPC6
    MEMORY_PRINT_OPTION PROFILE_OPTION MAXERRORS MAXIMUM_ITERATIONS MAXIMUM_PICARD_ITERATIONS
    MAXIMUM_DEPTH_CHANGE MOVER SOLUTIONGROUP OC6 PRINT_HEAD HEAD SHUTDOWN_THETA
    SHUTDOWN_KAPPA MAW_FLOW_REDUCE_CSV
    """.split()  # noqa: SIM905
)
_TRANSPORT = ("GWT6", "GWE6", "PRT6")


class Audit:
    """Collects all that cannot be simulated, so that one error names it all."""

    def __init__(self) -> None:
        self._refused: dict[tuple[str, str], Line] = {}
        self._ignored: dict[str, None] = {}

    def refuse(self, feature: str, line: Line) -> None:
        self._refused.setdefault((feature, line.file), line)

    def withdraw(self, feature: str) -> None:
        """Take back a refusal, of what has turned out not to change the flow."""
        for key in [key for key in self._refused if key[0] == feature]:
            del self._refused[key]
            self.ignore(feature)

    def accepts(self, entry: Line) -> bool:
        """Return whether the model, exchange or package on a line of a name file is to be read."""
        kind = entry.keyword
        if kind in _NO_EFFECT or kind.endswith(_TRANSPORT):
            self._ignored[f"{kind} {entry.word(1, 'the name of the file')}"] = None
        elif kind not in _simulated():
            self.refuse(kind, entry)
        elif (own := package_types().get(kind.lower()[:-1])) and own.parent:
            raise entry.error(f"{kind} FILEIN belongs in the OPTIONS of {own.parent.upper()}.")
        return kind in _simulated()

    def check(self, kind: str, file: BlockFile) -> None:
        known = _simulated()[kind]
        for block in file.blocks:
            if block.name not in known:
                if block.lines:
                    self._unknown(block.name, block.header)
            elif (keywords := known[block.name]) is not None:
                for line in block.lines:
                    if line.keyword not in keywords.split():
                        self._unknown(line.keyword, line)
        if kind == "NPF6":
            self._check_angles(file.first("GRIDDATA"))
        if kind == "MAW6":
            # Whether such a well runs depends on MODFLOW's own iterations.
            for line in file.lines("PERIOD"):
                if line.word(1, "the setting").upper() == "SHUT_OFF" and line.number(2, "MINRATE"):
                    self.refuse("SHUT_OFF", line)

    def _unknown(self, keyword: str, line: Line) -> None:
        if keyword in _NO_EFFECT:
            self._ignored[keyword] = None
        else:
            self.refuse(keyword, line)

    def _check_angles(self, block: Block | None) -> None:
        for record in records_of(block):
            if record.name in ("angle2", "angle3") and not all(
                piece.control.keyword == "CONSTANT" and to_number(piece.control.words[-1]) == 0
                for piece in record.pieces
            ):
                self.refuse(record.header.keyword, record.header)

    def refusal(self) -> str:
        """Return the message that names all that was refused; empty if nothing was."""
        listing = "".join(
            f"\n  {feature} ({Path(line.file).name}, line {line.position})"
            for (feature, _), line in self._refused.items()
        )
        advice = 'To calibrate it through MODFLOW itself, use the engine "external".'
        if any(feature == "ATS6" for feature, _ in self._refused):
            advice = NO_ADAPTIVE_STEPS
        return listing and (
            f"The model has input that changes the flow, and that aquifit cannot simulate:{listing}"
            f"\n{advice}"
        )

    def ignore(self, what: str) -> None:
        self._ignored[what] = None

    @property
    def ignored(self) -> list[str]:
        return list(self._ignored)
