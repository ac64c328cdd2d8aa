"""The lines that open a list package, with the options that MODFLOW-NWT has for WEL."""

import logging
from collections.abc import Iterator
from itertools import pairwise

from ...errors import choices
from ..lines import Line, to_number
from .cursor import Cursor

log = logging.getLogger("aquifit")

_LEAST_RAMP = 0.1  # PHIRAMP, which is also its default
_RAMP = ("SPECIFY", "PHIRAMP")
_OPTIONS = (*_RAMP, "TABFILES")


def parameter_count(cursor: Cursor) -> int:
    return cursor.line("").integer(1, "the parameters") if cursor.peek()[:1] == ["PARAMETER"] else 0


def whole_or_zero(line: Line, index: int, what: str) -> int:
    """Return a whole number that may be left off the end of its line, as MODFLOW then reads 0."""
    return line.integer(index, what) if index < len(line.words) else 0


class ListHead:
    """All that comes before the parameters and the periods.

    Attributes:
        parameters, tab_files: how many there are.
        auxiliary: the names of the columns that follow the package's own.
        ramp: the share of a cell's thickness in which pumping fades; 0 if it does not.
        options: the lines that give `ramp` in a written file.
        is_off: whether MODFLOW reads no further, as it does where MXACTW is 0.
        needs_nwt: whether it has options that MODFLOW-2005 cannot read.
    """

    def __init__(self, kind: str, cursor: Cursor, newton: bool) -> None:
        self.parameters = self.tab_files = 0
        self.options: list[str] = []
        self.ramp, self.needs_nwt = _LEAST_RAMP * newton, False
        self._read_options(cursor)
        first = cursor.record(1 if kind == "chd" else 2, "the first line")
        self.budget_unit: list[float] = []
        if kind != "chd":
            self.budget_unit.append(whole_or_zero(first, 1, "the budget's unit"))
        self.is_off = first.integer(0, "the largest number of rows") < 1 and kind == "wel"
        self.auxiliary = list(_auxiliary(first.words[1 + len(self.budget_unit) :]))
        self._warn_of_ignored(first)
        self._read_options(cursor)

    def _read_options(self, cursor: Cursor) -> None:
        """Read options, which may stand in a block or by themselves."""
        in_block = False
        while True:
            cursor.skip_comments()
            keyword = "".join(cursor.peek()[:1])
            if not in_block and keyword not in ("PARAMETER", "OPTIONS", "END", *_OPTIONS):
                return
            line = cursor.line("the END of the options")
            self.needs_nwt |= keyword != "PARAMETER"
            self._warn_of_ignored(line)
            if keyword in ("OPTIONS", "END"):
                in_block = keyword == "OPTIONS"
            elif keyword == "PARAMETER":
                self.parameters = line.integer(1, "the parameters")
            elif keyword == "TABFILES":
                self.tab_files = max(line.integer(1, "NUMTAB"), 0)
            elif keyword in _RAMP:
                self._read_ramp(line)
            elif keyword:
                raise line.error(
                    f"'{line.words[0]}' is no option. {choices(keyword, (*_OPTIONS, 'END'))}"
                )

    def _warn_of_ignored(self, line: Line) -> None:
        """MODFLOW-NWT takes an option only at the start of a line. The rest is a comment."""
        for word, after in pairwise(line.words[1:]):
            if self.ramp and word.upper() in _OPTIONS and to_number(after) is not None:
                note = f"MODFLOW-NWT ignores {word} here, as we do. Give it a line of its own."
                log.warning("%s", line.error(note))

    def _read_ramp(self, line: Line) -> None:
        if not self.ramp:  # The option does nothing without the Newton formulation.
            return
        given = line.number(1, "PHIRAMP") if line.words[1:] else 0.0
        unit = "".join(line.words[2:3])
        self.ramp = max(given, _LEAST_RAMP)
        self.options = [f"SPECIFY {given!r} {unit if unit.isdigit() else 0}"]
        if given < _LEAST_RAMP:
            note = (
                f"PHIRAMP is raised from {given:g} to {_LEAST_RAMP}, as MODFLOW-NWT 1.3 "
                "does. Earlier releases may give other heads at wells that run dry."
            )
            log.warning("%s", line.error(note))


def _auxiliary(words: list[str]) -> Iterator[str]:
    """Yield the names of the auxiliary variables. The first word that is no option ends them."""
    rest = map(str.upper, words)
    for word in rest:
        if word in ("AUX", "AUXILIARY"):
            yield next(rest, "")
        elif word != "NOPRINT":
            return
