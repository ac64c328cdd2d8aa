"""Fortran's formats, as far as they read numbers."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, count

from ..lines import to_number

_ITEM = re.compile(
    r"""(?P<scale>[-+]?\d+)P | (?P<word>B[NZ]|S[SP]?|R[CDNPUZ]|DP|[:,$)])
    | (?P<tab>T[LR]?)(?P<by>\d+)
    | (?P<repeat>\d+|\*)?
      (?: (?P<mark>[(/X]) | (?P<text>A\d*)
        | (?P<kind>E[SN]?|[FGDI]) (?P<width>\d+) (?:\.(?P<decimals>\d+))? (?:E\d+(?![\d.]))? )""",
    re.VERBOSE,
)
_MOST_STEPS = 1000  # without a number, before a format counts as one that reads none
_DEEPEST = 20


class FormatError(ValueError):
    """A format is not valid, or a field holds no number."""


@dataclass(frozen=True)
class _Item:
    code: str  # "F" for any real number, "I", "A", "P", "T", "TR", "/", "BN", "BZ", ":" or "("
    repeat: int = 1
    size: int = 0  # a width, a distance or a power of ten
    decimals: int = 0
    items: tuple["_Item", ...] = ()  # of a group


@dataclass(frozen=True, slots=True)
class _Field:
    start: int
    stop: int
    decimals: int
    scale: int
    zeros: bool  # whether blanks after the first digit are zeros
    anchored: bool  # whether its place was counted from the start of the line


def _group(matches: Iterator[re.Match[str]], depth: int = 0) -> tuple[_Item, ...]:
    """Return the items up to the bracket that closes a group."""
    items: list[_Item] = []
    for match in matches if depth < _DEEPEST else ():
        repeat = 2**31 if match["repeat"] == "*" else int(match["repeat"] or 1)
        if match["word"] == ")":
            return tuple(items)
        if match["word"] in ("BN", "BZ", ":"):
            items.append(_Item(match["word"]))
        elif match["scale"]:
            items.append(_Item("P", size=int(match["scale"])))
        elif match["tab"]:
            size = int(match["by"]) * (-1 if match["tab"] == "TL" else 1)
            items.append(_Item(match["tab"].replace("L", "R"), size=size))
        elif match["text"]:
            items.append(_Item("A"))
        elif match["mark"] == "X":
            items.append(_Item("TR", size=repeat))
        elif match["mark"]:
            inner = _group(matches, depth + 1) if match["mark"] == "(" else ()
            items.append(_Item(match["mark"], repeat, items=inner))
        elif match["kind"]:
            if not (width := int(match["width"])):
                break
            code = "I" if match["kind"] == "I" else "F"
            items.append(_Item(code, repeat, width, int(match["decimals"] or 0)))
    raise FormatError


def _matches(text: str) -> Iterator[re.Match[str]]:
    at = 1
    while text.startswith("(") and (match := _ITEM.match(text, at)):
        yield match
        at = match.end()


def _unrolled(items: tuple[_Item, ...]) -> Iterator[_Item]:
    for item in items:
        for _ in range(item.repeat):
            yield item
            yield from _unrolled(item.items)


def _endless(items: tuple[_Item, ...]) -> Iterator[_Item]:
    """At its end, a format takes a new line and goes on from its last group, or its start."""
    last = max((i for i, item in enumerate(items) if item.code == "("), default=0)
    again = (_unrolled((_Item(":"), _Item("/"), *items[last:])) for _ in count())
    return chain(_unrolled(items), chain.from_iterable(again))


@lru_cache(maxsize=32)
def _layout(form: str, size: int, whole: bool) -> list[list[_Field]]:
    """Return the fields of each line from which a format reads so many numbers."""
    lines: list[list[_Field]] = [[]]
    at, scale, zeros, anchored, idle = 0, 0, False, True, 0
    for item in _endless(_group(_matches(form.upper().replace(" ", "")))):
        if item.code in ("F", "I", "A", ":") and not size:
            break
        if (idle := idle + 1) > _MOST_STEPS or item.code == "A":
            raise FormatError
        if item.code in ("F", "I"):
            shift = (0, 0) if whole or item.code == "I" else (item.decimals, scale)
            lines[-1].append(_Field(at, at + item.size, *shift, zeros, anchored))
            at, size, anchored, idle = at + item.size, size - 1, False, 0
        elif item.code == "/":
            lines.append([])
            at, anchored = 0, True
        elif item.code == "T":
            at, anchored = max(item.size - 1, 0), True
        elif item.code == "TR":
            at = max(at + item.size, 0)
        elif item.code == "P":
            scale = item.size
        elif item.code in ("BN", "BZ"):
            zeros = item.code == "BZ"
    return lines


def is_readable(form: str, size: int) -> bool:
    """Return whether this is a format that reads so many numbers."""
    try:
        return bool(_layout(form, size, False))
    except FormatError:
        return False


def read_field(text: str, decimals: int = 0, scale: int = 0, zeros: bool = False) -> float:
    """Read a field of fixed width, in which blanks count for nothing, or as zeros.

    Without a point, its last digits are the `decimals`. Without an exponent, it is divided by ten
    to the power of `scale`.
    """
    word = text.lstrip().replace("\t", " ").replace(" ", "0" * zeros)
    value = 0.0 if word in ("", "+", "-", ".") else to_number(word)
    if value is None or "\t" in text.strip():
        raise FormatError(f"'{text.strip()}' is not a number. The fields here have fixed widths.")
    if "." not in word:
        value /= 10.0 ** min(decimals, 300)
    if scale and not re.search("[-+DdEe]", word[1:]):
        value /= 10.0 ** max(min(scale, 300), -300)
    return value


def read_formatted(form: str, size: int, whole: bool, line: Callable[[], str]) -> list[float]:
    """Read so many numbers in a format, calling `line` for each line that it takes."""
    values = []
    for fields in _layout(form, size, whole):
        text, saved = line(), 0
        for field in fields:
            saved *= not field.anchored
            word, comma, _ = text[field.start - saved : field.stop - saved].partition(",")
            if comma:  # which ends a field early
                saved += field.stop - field.start - len(word) - 1
            values.append(read_field(word, field.decimals, field.scale, field.zeros))
    return values
