"""Where and when a model lies, as programs around MODFLOW state it in comments and beside it."""

import logging
import math
import re
from collections.abc import Iterator

import numpy as np

from ..model.plan import RowsAndColumns
from ..model.timing import SECONDS, Timing
from .dates import parse_dates
from .files import InputFiles
from .lines import File, to_number

log = logging.getLogger("aquifit")

REFERENCE = "usgs.model.reference"
Place = tuple[tuple[float, float], float]  # the lower left corner, and the rotation in degrees

_PAIR = re.compile(r"(\w+) *: *([^;,\r\n]*)")
_ENTRY = re.compile(r"(?m)^[ \t\ufeff]*(\w+)[ \t=:]+([^#\r\n]*)")
_CORNER = r"(?im)^#\s*{} corner: *\(([^()]*)\)"
_UNUSED = "So it does not place the grid: mend it, or give the settings origin and rotation."
_OPENING = 1 << 16  # bytes, which hold the comments


def _comments(file: File) -> str:
    text = file.data[:_OPENING].decode(file.encoding, "ignore")
    return "\n".join(line for line in text.splitlines() if line.startswith("#"))


def _of_flopy(file: File) -> dict[str, str]:
    """Return what FloPy has put in the name file, or its early releases in DIS."""
    return {key.lower(): value.strip() for key, value in _PAIR.findall(_comments(file))}


def _of_reference(files: InputFiles) -> dict[str, str]:
    file = files.gather_companion(REFERENCE)
    pairs = _ENTRY.findall(file.text.replace("\r", "\n")) if file else ()
    return {key.lower(): value.strip().strip("'\"") for key, value in pairs}


def _stated(given: dict[str, str], height: float, source: str) -> Place | None:
    """Return the place that the keys xll and yll, or xul and yul, and rotation give."""
    numbers = {}
    for key in sorted(given.keys() & {"xll", "yll", "xul", "yul", "rotation"}):
        if (number := to_number(given[key])) is not None:
            numbers[key] = number
        elif given[key].lower() not in ("", "none"):
            log.warning("%s: %s is '%s', which is no number. %s", source, key, given[key], _UNUSED)
            return None
    rotation = numbers.pop("rotation", 0.0)
    if {"xll", "yll"} <= numbers.keys():
        x, y = numbers["xll"], numbers["yll"]
    elif {"xul", "yul"} <= numbers.keys():
        sin, cos = math.sin(math.radians(rotation)), math.cos(math.radians(rotation))
        x, y = numbers["xul"] + sin * height, numbers["yul"] - cos * height
    elif any(numbers.values()):
        log.warning("%s gives only %s of a corner. %s", source, " and ".join(numbers), _UNUSED)
        return None
    else:
        x = y = 0.0
    # FloPy writes this for a model that has no place.
    return ((x, y), rotation) if rotation or math.hypot(x, y) > 1e-6 * height else None


def _of_modelmuse(dis: File, width: float, height: float) -> Place | None:
    """Return the place from the corners, which say it with more digits than the angle does."""
    corners, text = dict[str, complex](), _comments(dis)
    for name in ("lower left", "lower right", "upper left"):
        pair = "".join(re.findall(_CORNER.format(name), text)[:1])
        # With decimal commas, only the comma between x and y has a blank after it.
        words = re.split(", +" if ", " in pair else ",", pair)
        match [to_number(word.replace(",", ".")) for word in words]:
            case [float(x), float(y)]:
                corners[name] = complex(x, y)
    if not {"lower left", "lower right"} <= corners.keys():
        return None
    origin = corners.pop("lower left")
    angle = float(np.angle(corners["lower right"] - origin))
    sides = {"lower right": width, "upper left": 1j * height}
    misses = (abs(at - origin - sides[name] * np.exp(1j * angle)) for name, at in corners.items())
    if max(misses) > 1e-3 * max(width, height):
        log.warning(
            "%s: the corners in its comments do not fit a grid of %g by %g. Check the origin and "
            "the units of x and y.",
            *(dis.origin, width, height),
        )
    return (origin.real, origin.imag), math.degrees(angle)


def _places(
    files: InputFiles, dis: File, plan: RowsAndColumns
) -> Iterator[tuple[str, Place | None, bool]]:
    """Yield each source, its place, and whether the map may have other units than the model."""
    reference, width, height = _of_reference(files), plan.delr.sum(), plan.delc.sum()
    in_feet = reference.get("length_units", "").lower().startswith("f")
    yield REFERENCE, _stated(reference, height, REFERENCE), in_feet
    for file in (files.files[files.main], dis):
        flopy = _of_flopy(file)
        scaled = to_number(flopy.get("length_multiplier", "1")) not in (1, None)
        yield file.origin, _stated(flopy, height, file.origin), scaled
    yield dis.origin, _of_modelmuse(dis, width, height), False


def read_place(files: InputFiles, dis: File, plan: RowsAndColumns) -> Place:
    """Return the place from usgs.model.reference, FloPy's comment or ModelMuse's: the first."""
    found = [(source, place, doubt) for source, place, doubt in _places(files, dis, plan) if place]
    if not found:
        return (0.0, 0.0), 0.0
    (first, (origin, rotation), has_other_units), *others = found
    if has_other_units:
        log.warning(
            "%s: the corner and all x and y are taken to be in the model's unit of length. If the "
            "map has another, convert them and give the setting origin.",
            first,
        )
    for source, (other, turned), _ in others:
        is_apart = math.dist(origin, other) > 1e-3 * plan.delc.sum()
        if is_apart or abs(math.remainder(rotation - turned, 360)) > 0.1:
            log.warning("%s and %s place the grid differently. The first is used.", first, source)
    return origin, rotation


def complete_timing(files: InputFiles, timing: Timing, dis: File | None = None) -> None:
    """Give a model the start and the unit of time that it lacks. The month comes first."""
    reference = _of_reference(files)
    units = reference.get("time_units", "").lower().removesuffix("s") + "s"
    if timing.units not in SECONDS and units in SECONDS:
        timing.units = units
    if timing.start_date:
        return
    flopy = (_of_flopy(dis) if dis else {}) | _of_flopy(files.files[files.main])
    timing.start_date = text = flopy.get("start_datetime")
    if reference.get("start_date"):
        timing.start_date = text = f"{reference['start_date']} {reference.get('start_time', '')}"
    for day_first in (False, True) if text else ():
        if not np.isnat(date := parse_dates([str(text).strip()], day_first)[0][0]):
            timing.start_date = str(date.astype("datetime64[s]")).removesuffix("T00:00:00")
            return
