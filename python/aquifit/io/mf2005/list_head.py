"""The lines that open a list package, with the options that MODFLOW-NWT has for WEL."""

import logging

from ..lines import Line
from ..mf6.support import Audit
from .cursor import Cursor

log = logging.getLogger("aquifit")

_LEAST_RAMP = 0.1  # PHIRAMP, which is also its default
_RAMP = ("SPECIFY", "PHIRAMP")


def parameter_count(cursor: Cursor) -> int:
    return cursor.line("").integer(1, "the parameters") if cursor.peek()[:1] == ["PARAMETER"] else 0


class ListHead:
    """All that comes before the parameters and the periods.

    Attributes:
        parameters, tab_files: how many there are.
        ramp: the share of a cell's thickness in which pumping fades; 0 if it does not.
        options: the lines that give `ramp` in a written file.
        is_off: whether MODFLOW reads no further, as it does where MXACTW is 0.
    """

    def __init__(self, kind: str, cursor: Cursor, audit: Audit, newton: bool) -> None:
        self.parameters = self.tab_files = 0
        self.options: list[str] = []
        self.ramp, self._audit = _LEAST_RAMP * newton, audit
        self._read_options(cursor)
        first = cursor.record(1 if kind == "chd" else 2, "the first line")
        self.budget_unit = [] if kind == "chd" else [first.number(1, "the budget's unit")]
        self.is_off = kind == "wel" and first.integer(0, "MXACTW") < 1
        if first.has("AUXSFAC"):
            audit.refuse("AUXSFAC", first)
        if newton and first.has("SPECIFY"):
            log.warning("%s", first.error("MODFLOW-NWT ignores SPECIFY on this line, as we do."))
        self._read_options(cursor)

    def _read_options(self, cursor: Cursor) -> None:
        """Read options, which may stand in a block or by themselves."""
        in_block = False
        while True:
            cursor.skip_comments()
            keyword = "".join(cursor.peek()[:1])
            if not in_block and keyword not in ("PARAMETER", "OPTIONS", "TABFILES", "END", *_RAMP):
                return
            line = cursor.line("the END of the options")
            if keyword in ("OPTIONS", "END"):
                in_block = keyword == "OPTIONS"
            elif keyword == "PARAMETER":
                self.parameters = line.integer(1, "the parameters")
            elif keyword in ("TABFILES", *_RAMP):
                self._read_option(line)
            elif keyword:
                self._audit.refuse(keyword, line)

    def _read_option(self, line: Line) -> None:
        for at, word in enumerate(map(str.upper, line.words)):
            if word == "TABFILES":
                self.tab_files = max(line.integer(at + 1, "NUMTAB"), 0)
            elif word in _RAMP and self.ramp:
                given = line.number(at + 1, "PHIRAMP")
                unit = "".join(line.words[at + 2 : at + 3])
                self.ramp = max(given, _LEAST_RAMP)
                self.options = [f"SPECIFY {line.words[at + 1]} {unit if unit.isdigit() else 0}"]
                if given < _LEAST_RAMP:
                    note = (
                        f"PHIRAMP is raised from {given:g} to {_LEAST_RAMP}, as MODFLOW-NWT 1.3 "
                        "does. Earlier releases may give other heads at wells that run dry."
                    )
                    log.warning("%s", line.error(note))
