"""The settings that decide what a table leaves open."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ..._util.arrays import is_number, require_switch
from ...errors import InputError
from ..text import folded

_ALIASES = {"column": "col", "datetime": "date", "date_time": "date", "timestamp": "date"}
# The headings of NWIS, DINO and loggers. Each counts only where no other column has that name.
_AGENCIES = {
    **dict.fromkeys(("site_no", "locatie"), "name"),
    **dict.fromkeys(("lev_dt", "peildatum"), "date"),
    **dict.fromkeys(("lev_tz_cd", "tz_cd", "timezone", "tz"), "time_zone"),
    **{"lev_tm": "time", "x_coordinaat": "x", "y_coordinaat": "y"},
}
_NO_VALUE = ("", "na", "n/a", "#n/a", "n.a.", "nan", "null", "none", "-", "--", "<na>", "nat")
_UNIT = re.compile(r"(\([^()]*\)|\[[^][]*\])$")


@dataclass(frozen=True)
class Dialect:
    """None stands for whatever the table shows.

    Attributes:
        encoding: such as "cp1250".
        decimal: "." or ",".
        day_first: whether 03/04/2020 is in April.
        date_format: as for strptime, such as "%d/%m/%y"; or "excel" for days from 1899-12-30.
        no_data: a number or a word, or a list of them, that marks a missing value.
        sheet: the name of a workbook's sheet.
        rename: from the table's headings to the names of our columns. Several that are renamed
            to "name" are joined by "_".
        columns: the headings of a table that has none.
    """

    encoding: str | None = None
    decimal: str | None = None
    day_first: bool | None = None
    date_format: str | None = None
    no_data: Any = ()
    sheet: str | None = None
    rename: Mapping[str, str] = field(default_factory=dict)
    columns: Sequence[str] | None = None

    def __post_init__(self) -> None:
        for name in ("encoding", "date_format", "sheet"):
            if not isinstance(getattr(self, name), str | None):
                raise InputError(f"{name} must be text, not {getattr(self, name)!r}.")
        if self.decimal not in (None, ".", ","):
            raise InputError(f'decimal must be "." or ",", not {self.decimal!r}.')
        if self.day_first is not None:
            require_switch(self.day_first, "day_first")
        if not all(is_number(mark) or isinstance(mark, str) for mark in self.marks):
            raise InputError(f"no_data takes numbers and words, not {self.no_data!r}.")
        if not isinstance(self.rename, Mapping) or not all(
            isinstance(name, str) for pair in self.rename.items() for name in pair
        ):
            raise InputError('rename must be a table of headings, such as {Well = "name"}.')
        if self.columns is not None and not (
            isinstance(self.columns, list | tuple)
            and self.columns
            and all(isinstance(name, str) for name in self.columns)
        ):
            raise InputError('columns must be a list of headings, such as ["name", "value"].')

    @property
    def marks(self) -> list[Any]:
        return list(self.no_data) if isinstance(self.no_data, list | tuple) else [self.no_data]

    @cached_property
    def no_value(self) -> set[str]:
        """The words that mark a missing value, folded."""
        return {*_NO_VALUE, *(folded(mark) for mark in self.marks if isinstance(mark, str))}

    def column(self, heading: object) -> str:
        """Return our name for a heading."""
        renamed = {_plain(old): _plain(new) for old, new in self.rename.items()}
        bare = _plain(without_unit(str(heading)))
        return renamed.get(_plain(heading)) or renamed.get(bare) or _ALIASES.get(bare, bare)

    def names(self, headings: Iterable[object]) -> list[str]:
        """Return our names for the headings of one table."""
        names = list(map(self.column, headings))
        for i, name in enumerate(names):
            if _AGENCIES.get(name, name) not in names:
                names[i] = _AGENCIES[name]
        return names


def without_unit(heading: str) -> str:
    """Return 'value' for 'value (m)'."""
    return _UNIT.sub("", heading.strip()).strip()


def _plain(heading: object) -> str:
    return re.sub("[ /-]+", "_", folded(str(heading).replace("\ufeff", "")))
