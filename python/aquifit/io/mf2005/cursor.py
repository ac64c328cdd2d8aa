"""Reading lines, numbers, arrays and lists as the Fortran does."""

import logging
import re
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from ..._util.arrays import Floats
from ...errors import InputError
from ..files import InputFiles
from ..lines import File, Line, split
from .formats import FormatError, is_readable, read_formatted

log = logging.getLogger("aquifit")

_BETWEEN_COMMAS = re.compile(r",\s*(?=,)")


def _repeated(words: list[str], most: int) -> list[str]:
    """Return the values that words stand for, where `3*0.5` is three of them."""
    found: list[str] = []
    for word in words:
        times, star, value = word.partition("*")
        found += [value] * min(int(times), most) if star and times.isdecimal() else [word]
    return found


class Cursor:
    def __init__(
        self, file: File, files: InputFiles, unit: Callable[[int, Line], "Cursor"], free: bool
    ) -> None:
        """Start at the top of a file.

        `unit` returns the cursor of a unit number. `free` is the option FREE of BAS.
        """
        self.file, self._files, self._unit, self.free = file, files, unit, free
        text = "" if file.role == "binary" else file.text
        self._texts = text.rstrip("\x1a").replace("\r", "").split("\n")
        self._next = 0  # a line, or in a binary file a byte

    @property
    def position(self) -> int:
        return self._next

    def peek(self) -> list[str]:
        return split("".join(self._texts[self._next : self._next + 1]).upper())

    def skip_comments(self) -> None:
        while self._texts[self._next : self._next + 1] and self._texts[self._next].startswith("#"):
            self._next += 1

    def _text(self, what: str) -> str:
        if self._next >= len(self._texts) - (self._texts[-1:] == [""]):
            raise InputError(f"{self.file.origin} ends before {what}.")
        self._next += 1
        return self._texts[self._next - 1]

    def line(self, what: str) -> Line:
        words = split(self._text(what))
        return Line(self.file.origin, self._next, words)

    def listed(self, count: int, what: str) -> Line:
        """Read so many values as Fortran's free format does, on as many lines as they take.

        Blank lines are passed over, and so is what is left of the last line.
        """
        found: list[str] = []
        first = self._next + 1
        while len(found) < count:
            text, slash, _ = self._text(what).partition("/")
            if "," in text:  # Fortran would leave the value between two commas undefined.
                text = _BETWEEN_COMMAS.sub(", 1*", text if found else f",{text}")
            first = first if found else self._next
            found += _repeated(split(text), count) if "*" in text else split(text)
            if slash and len(found) < count and "#" not in text:
                raise Line(self.file.origin, self._next, []).error(f"a slash comes before {what}.")
        return Line(self.file.origin, first, found[:count])

    def values(self, count: int, what: str) -> Floats:
        """Read numbers in free format."""
        line = self.listed(count, what)
        with suppress(ValueError):
            if np.isfinite(values := np.array(line.words, float)).all():
                return values
        return np.array([line.number(i, f"value {i + 1} of {count}") for i in range(count)])

    def record(self, count: int, what: str, free: bool | None = None) -> Line:
        """Read a line whose first numbers have ten columns each, unless the format is free."""
        line = self.line(what)
        if self.free if free is None else free:
            return line
        text = self._texts[self._next - 1]
        fields = self._fields(f"({count}F10.0)", count, False, lambda: text)
        if any(len(text[at : at + 10].split()) > 1 for at in range(0, 10 * count, 10)):
            note = "numbers have ten columns each here, as BAS6 lacks the option FREE."
            if "," not in text:
                log.warning("%s", line.error(f"{note} They are read as {fields}."))
        words = [str(int(value)) if value.is_integer() else repr(value) for value in fields]
        return Line(line.file, line.position, words + split(text[10 * count :]))

    def flags(self, count: int, what: str) -> Line:
        """Read a record of numbers alone, such as the one that opens a period."""
        return self.listed(count, what) if self.free else self.record(count, what)

    def _fields(self, form: str, count: int, whole: bool, line: Callable[[], str]) -> list[float]:
        try:
            return read_formatted(form, count, whole, line)
        except FormatError as error:
            raise Line(self.file.origin, self._next, []).error(str(error)) from None

    def formatted(self, count: int, form: str, control: Line, whole: bool = False) -> Floats:
        """Read so many numbers in a Fortran format, or in "(FREE)"."""
        if form == "(FREE)":
            return self.values(count, "the end of an array")
        if not is_readable(form, count):
            hint = " One with a comma or a blank must be in quotes." * (
                form.count("(") > form.count(")")
            )
            raise control.error(f"{form or 'a blank'} is no Fortran format for numbers.{hint}")
        return np.array(self._fields(form, count, whole, lambda: self._text("the end of an array")))

    def restarted(self, unit: int, control: Line) -> "Cursor":
        """Return a new cursor at the top of a unit's file."""
        return Cursor(self._unit(unit, control).file, self._files, self._unit, self.free)

    def _opened(self, control: Line) -> "Cursor":
        return Cursor(self._files.named_by(control, 1), self._files, self._unit, self.free)

    def array(self, shape: Sequence[int], what: str, whole: bool = False) -> Floats:
        """Read an array of rows and columns, after the line that says where it is.

        Return it flat.
        """
        control, source = self.line(what), self
        keyword = control.keyword if control.words else ""
        if keyword == "CONSTANT":
            return np.full(np.prod(shape), control.number(1, what))
        if keyword in ("INTERNAL", "EXTERNAL", "OPEN/CLOSE"):
            at = 1 if keyword == "INTERNAL" else 2
            factor, form = control.number(at, "the factor"), control.word(at + 1, "the format")
            if keyword == "OPEN/CLOSE":
                source = self._opened(control)
            elif keyword == "EXTERNAL":
                source = self._unit(control.integer(1, "the unit"), control)
        else:
            text = self._texts[self._next - 1]
            located, factor = self._fields("(2F10.0)", 2, False, lambda: text)
            if (unit := int(located)) != located:
                raise control.error(
                    f"{what} must start with CONSTANT, INTERNAL, EXTERNAL, OPEN/CLOSE or a unit."
                )
            if not text.strip():
                note = f"{what} starts with a blank line, which to MODFLOW is an array of 0."
                log.warning("%s", control.error(note))
            if unit == 0:
                return np.full(np.prod(shape), factor)
            source = self._unit(abs(unit), control)
            form = "(BINARY)" if unit < 0 else text[20 : 21 + text[20:40].rfind(")")].strip()
        if form.upper() == "(BINARY)":
            values = source._binary(shape, whole, control)
        else:
            rows = range(shape[0] if len(shape) > 1 else 1)
            values = np.concatenate(
                [source.formatted(shape[-1], form.upper(), control, whole) for _ in rows]
            )
        return values * (factor or 1)

    def _binary(self, shape: Sequence[int], whole: bool, control: Line) -> Floats:
        """Read a binary array.

        Its header ends with the columns and the rows, whose place tells the precision. Most builds
        of MODFLOW read whole numbers without a header.
        """
        data, size = self.file.data, int(np.prod(shape))
        for header, real in ((44, "<f4"), (52, "<f8")):
            start, kind = self._next + header, np.dtype("<i4" if whole else real)
            if (
                data[start - 12 : start - 4] == np.array(shape[::-1], "<i4").tobytes()
                and len(data) >= start + size * kind.itemsize
            ):
                self._next = start + size * kind.itemsize
                return np.frombuffer(data, kind, size, start).astype(float)
        start = self._next
        if whole and len(data) >= start + 4 * size:
            values = np.frombuffer(data, "<i4", size, start).astype(float)
            if np.abs(values).max() < 2**24:  # The bytes of a header's text are more.
                self._next += 4 * size
                return values
        raise control.error(f"{self.file.origin} holds no binary array of the grid's size.")

    def rows(
        self, count: int, columns: int, scaled: slice, free: bool, auxiliary: Sequence[str] = ()
    ) -> tuple[Floats, list[Line]]:
        """Read a list, and return it with the line of each row.

        SFAC multiplies the `scaled` columns, and so does an auxiliary variable called AUXSFAC.
        """
        source, factor = self, 1.0
        if count > 0 and self.peek()[:1] in (["EXTERNAL"], ["OPEN/CLOSE"]):
            control = self.line("a list")
            if control.keyword == "EXTERNAL":
                source = self._unit(control.integer(1, "the unit"), control)
            else:
                source = self._opened(control)
        if count > 0 and source.peek()[:1] == ["SFAC"]:
            factor = source.line("SFAC").number(1, "SFAC")
        wanted = list(range(columns))
        wanted += [columns + auxiliary.index("AUXSFAC")] if "AUXSFAC" in auxiliary else []
        if source.file.role == "binary":
            table = source._binary_rows(count, columns + len(auxiliary), control)[:, wanted]
            lines = [control] * count
        else:
            lines = [source.record(columns, "the end of a list", free) for _ in range(count)]
            numbers = [line.number(i, f"value {i + 1}") for line in lines for i in wanted]
            table = np.reshape(numbers, (count, len(wanted)))
        table[:, scaled] *= factor * table[:, columns:].prod(axis=1, keepdims=True)
        return table[:, :columns], lines

    def _binary_rows(self, count: int, columns: int, control: Line) -> Floats:
        """Read a binary list, in the precision in which its cells are whole numbers."""
        for kind in map(np.dtype, ("<f4", "<f8")):
            end = self._next + count * columns * kind.itemsize
            if end <= len(self.file.data):
                table = np.frombuffer(self.file.data[self._next : end], kind).reshape(count, -1)
                cells = table[:, :3]
                if np.isfinite(table).all() and ((cells >= 1) & (cells % 1 == 0)).all():
                    self._next = end
                    return table.astype(float)
        raise control.error(f"{self.file.origin} holds no binary list of {count} rows.")
