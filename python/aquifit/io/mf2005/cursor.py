"""Reading lines, numbers, arrays and lists as the Fortran does."""

import re
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..._util.arrays import Floats
from ...errors import InputError, UnsupportedError
from ..files import InputFiles
from ..lines import File, Line, split, to_number

_FORMAT = re.compile(
    r"\((?:(\d+)X,?)?(?:\d+P,?)?(\d*)(\(?)(?:\d+P,?)?(?:[FGEDI]|ES)(\d+)(?:\.(\d+))?\)?\)"
)


def _field(text: str, line: Line, decimals: int = 0) -> float:
    """Read a field of fixed width. Blanks count for nothing, and a decimal point may be implied."""
    word = text.replace(" ", "").replace("\t", "")
    value = to_number(word or "0")
    if value is None:
        raise line.error(f"'{text.strip()}' is not a number. The fields here have fixed widths.")
    return value if "." in word else value / 10**decimals


def _free_words(lines: Iterator[Line], count: int) -> list[str]:
    """Return so many values. What is left of the last line is skipped, and `3*0.5` repeats."""
    found: list[str] = []
    for line in lines:
        if "*" not in "".join(line.words):
            found += line.words
        else:
            for word in line.words:
                times, star, value = word.partition("*")
                found += [value] * min(int(times), count) if star and times.isdecimal() else [word]
        if len(found) >= count:
            break
    return found[:count]


class Cursor:
    def __init__(
        self, file: File, files: InputFiles, unit: Callable[[int, Line], "Cursor"], free: bool
    ) -> None:
        """Start at the top of a file.

        `unit` returns the cursor of a unit number. `free` is the option FREE of BAS.
        """
        self.file, self._files, self._unit, self.free = file, files, unit, free
        self._texts = [] if file.role == "binary" else file.text.replace("\r", "").split("\n")
        self._next = 0  # a line, or in a binary file a byte

    @property
    def position(self) -> int:
        return self._next

    def peek(self) -> list[str]:
        return split("".join(self._texts[self._next : self._next + 1]).upper())

    def skip_comments(self) -> None:
        while self._texts[self._next : self._next + 1] and self._texts[self._next].startswith("#"):
            self._next += 1

    def line(self, what: str) -> Line:
        if self._next >= len(self._texts) - (self._texts[-1:] == [""]):
            raise InputError(f"{self.file.origin} ends before {what}.")
        self._next += 1
        return Line(self.file.origin, self._next, split(self._texts[self._next - 1]))

    def _lines(self, what: str) -> Iterator[Line]:
        while True:
            yield self.line(what)

    def values(self, count: int, what: str) -> Floats:
        """Read numbers in free format, on as many lines as they take."""
        first = Line(self.file.origin, self._next + 1, [])
        words = _free_words(self._lines(what), count)
        try:
            values = np.array(words, float)
        except ValueError:
            values = np.full(1, np.nan)
        if np.isfinite(values).all():
            return values
        line = Line(first.file, first.position, words)
        return np.array([line.number(i, f"a value of {what}") for i in range(count)])

    def record(self, count: int, what: str, free: bool | None = None) -> Line:
        """Read a line whose first numbers have ten columns each, unless the format is free."""
        line = self.line(what)
        if self.free if free is None else free:
            return line
        text = self._texts[self._next - 1]
        fields = (_field(text[i : i + 10], line) for i in range(0, 10 * count, 10))
        words = [str(int(value)) if value.is_integer() else repr(value) for value in fields]
        return Line(line.file, line.position, words + split(text[10 * count :]))

    def formatted(self, count: int, form: str, control: Line) -> Floats:
        if form == "(FREE)":
            return self.values(count, "the end of an array")
        match = _FORMAT.fullmatch(form.replace(" ", ""))
        if not match:
            raise UnsupportedError(str(control.error(f"aquifit cannot read the format {form}.")))
        skip, repeat, width = int(match[1] or 0), int(match[2] or 1), int(match[4])
        decimals, values = 0 if "I" in form else int(match[5] or 0), list[float]()
        while len(values) < count:
            line, text = self.line("the end of an array"), self._texts[self._next - 1]
            first = 0 if values and match[3] else skip  # a format repeats from its last group
            starts = range(first, first + width * min(repeat, count - len(values)), width)
            values += [_field(text[i : i + width], line, decimals) for i in starts]
        return np.array(values)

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
            unit, factor = int(_field(text[:10], control)), _field(text[10:20], control)
            if unit == 0:
                return np.full(np.prod(shape), factor)
            source = self._unit(abs(unit), control)
            form = "(BINARY)" if unit < 0 else text[20 : 21 + text[20:40].rfind(")")].strip()
        if form.upper() == "(BINARY)":
            values = source._binary(shape, whole, control)
        else:
            rows = range(shape[0] if len(shape) > 1 else 1)
            values = np.concatenate(
                [source.formatted(shape[-1], form.upper(), control) for _ in rows]
            )
        return values * (factor or 1)

    def _binary(self, shape: Sequence[int], whole: bool, control: Line) -> Floats:
        """Read a binary array.

        Its header ends with the columns and the rows, whose place tells the precision.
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
        raise control.error(f"{self.file.origin} holds no binary array of the grid's size.")

    def rows(
        self, count: int, columns: int, scaled: slice, free: bool | None = None
    ) -> tuple[Floats, list[Line]]:
        """Read a list. SFAC multiplies the `scaled` columns."""
        source, factor = self, 1.0
        if count > 0 and self.peek()[:1] in (["EXTERNAL"], ["OPEN/CLOSE"]):
            control = self.line("a list")
            by_unit = control.keyword == "EXTERNAL"
            source = (
                self._unit(control.integer(1, "the unit"), control)
                if by_unit
                else self._opened(control)
            )
            if source.file.role == "binary":
                raise UnsupportedError(str(control.error("aquifit cannot read a binary list.")))
        if count > 0 and source.peek()[:1] == ["SFAC"]:
            factor = source.line("SFAC").number(1, "SFAC")
        lines = [source.record(columns, "the end of a list", free) for _ in range(count)]
        numbers = [line.number(i, f"value {i + 1}") for line in lines for i in range(columns)]
        table = np.reshape(numbers, (count, columns))
        table[:, scaled] *= factor
        return table, lines
