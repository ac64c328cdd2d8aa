"""MODFLOW's own parameters, with their multiplier and zone arrays. They become plain values."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._util.arrays import Floats
from ...errors import choices
from ..lines import Line, to_number
from .cursor import Cursor
from .names import NameFile

_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


def _look_up(known: dict[str, Any], line: Line, at: int, what: str) -> Any:
    name = line.word(at, f"the {what}").lower()[:10]
    if name not in known:
        raise line.error(f"there is no {what} '{line.words[at]}'. {choices(name, known)}")
    return known[name]


class Parameters:
    def __init__(self, names: NameFile, shape: tuple[int, ...]) -> None:
        """Read the multiplier and zone arrays. `shape` is that of a layer."""
        self.size = int(np.prod(shape))
        self._multipliers, self._zones = {"none": np.ones(self.size)}, dict[str, Floats]()
        self.values: dict[str, float] = {}  # those that PVAL gives
        if entry := names.find("PVAL"):
            cursor = names.open(entry)
            for _ in range(cursor.line("NPVAL").integer(0, "NPVAL")):
                line = cursor.listed(2, "a parameter")
                self.values[line.word(0, "the name").lower()[:10]] = line.number(1, "the value")
        for kind, arrays in (("MULT", self._multipliers), ("ZONE", self._zones)):
            if not (entry := names.find(kind)):
                continue
            cursor = names.open(entry)
            for _ in range(cursor.line("the number of arrays").integer(0, "the number of arrays")):
                line = cursor.line("an array's name")
                name = line.word(0, "the name").lower()[:10]
                if kind == "MULT" and [word.upper() for word in line.words[1:2]] == ["FUNCTION"]:
                    arrays[name] = self._function(cursor.line("the function"))
                else:
                    arrays[name] = cursor.array(shape, name, whole=kind == "ZONE")

    def _function(self, line: Line) -> Floats:
        result, at = _look_up(self._multipliers, line, 0, "multiplier array"), 1
        while line.words[at:] and line.words[at] in _OPERATORS:
            operand = _look_up(self._multipliers, line, at + 1, "multiplier array")
            with np.errstate(all="ignore"):
                result, at = _OPERATORS[line.words[at]](result, operand), at + 2
        return result

    def cluster(self, line: Line, at: int) -> Floats:
        """Return the multiplier array that a line names, in the zones that follow it."""
        values = _look_up(self._multipliers, line, at, "multiplier array")
        if line.word(at + 1, "the zone array").upper() == "ALL":
            return values
        numbers = [*map(to_number, line.words[at + 2 :]), None]
        chosen = numbers[: [bool(number) for number in numbers].index(False)]
        return values * np.isin(_look_up(self._zones, line, at + 1, "zone array"), np.array(chosen))


class Definitions:
    """The parameters of one package."""

    def __init__(
        self, cursor: Cursor, count: int, known: Parameters, read: Callable[[int, float], Any]
    ) -> None:
        """Read a package's parameters.

        `read(lines, value)` reads what one parameter, or one instance of it, stands for.
        """
        self.by_name: dict[str, dict[str, Any]] = {}  # and then by instance; "" without any
        self.types: dict[str, str] = {}
        for _ in range(count):
            line = cursor.line("a parameter")
            name, size = line.word(0, "the name").lower()[:10], line.integer(3, "its size", 0)
            value = known.values.get(name, line.number(2, "its value"))
            self.types[name] = line.words[1].upper()
            if [word.upper() for word in line.words[4:5]] != ["INSTANCES"]:
                self.by_name[name] = {"": read(size, value)}
                continue
            self.by_name[name] = {
                cursor.line("an instance").word(0, "its name").lower()[:10]: read(size, value)
                for _ in range(line.integer(5, "the number of instances", 1))
            }

    def used(self, cursor: Cursor, count: int) -> list[Any]:
        found = []
        for _ in range(count):
            line = cursor.line("a parameter's name")
            instances = _look_up(self.by_name, line, 0, "parameter")
            found.append(
                instances[""] if "" in instances else _look_up(instances, line, 1, "instance")
            )
        return found
