"""Where and when an older model lies. MODFLOW does not ask, but the programs around it say."""

import logging
import math
import re
from collections.abc import Iterator

import numpy as np

from ..files import InputFiles
from ..lines import File, to_number
from ..tables.dates import parse_dates

log = logging.getLogger("aquifit")

REFERENCE = "usgs.model.reference"
Place = tuple[tuple[float, float], float]  # the lower left corner, and the rotation in degrees

_PAIR = re.compile(r"(\w+) *: *([^;,\r\n]*)")
_CORNER = r"(?im)^#\s*{} corner: *\(([^()]*)\)"


def _comments(file: File) -> str:
    return "\n".join(line for line in file.text.splitlines() if line.startswith("#"))


def _of_flopy(names: File) -> dict[str, str]:
    return {key.lower(): value.strip() for key, value in _PAIR.findall(_comments(names))}


def _of_reference(files: InputFiles) -> dict[str, str]:
    file = files.gather_companion(REFERENCE)
    lines = file.lines() if file else ()
    return {line.words[0].lower(): " ".join(line.words[1:]) for line in lines}


def _stated(given: dict[str, str], height: float, source: str) -> Place | None:
    """Return the place that the keys xll and yll, or xul and yul, and rotation give."""
    numbers = {}
    for key in given.keys() & {"xll", "yll", "xul", "yul", "rotation"}:
        if (number := to_number(given[key])) is not None:
            numbers[key] = number
        elif given[key].lower() not in ("", "none"):
            log.warning(
                "%s: %s is '%s', which is no number, and is ignored.", source, key, given[key]
            )
    rotation = numbers.get("rotation", 0.0)
    if "xul" in numbers and "xll" not in numbers:
        sin, cos = math.sin(math.radians(rotation)), math.cos(math.radians(rotation))
        return (numbers["xul"] + sin * height, numbers.get("yul", 0.0) - cos * height), rotation
    # FloPy writes zeros for a model that has no place.
    origin = numbers.get("xll", 0.0), numbers.get("yll", 0.0)
    return (origin, rotation) if any(numbers.values()) else None


def _of_modelmuse(dis: File) -> Place | None:
    """Return the place from the corners, which say it with more digits than the angle does."""
    corners, text = [], _comments(dis)
    for name in ("lower left", "lower right"):
        match = re.search(_CORNER.format(name), text)
        # With decimal commas, only the comma between x and y has a blank after it.
        words = re.split(", +" if ", " in match[1] else ",", match[1]) if match else []
        numbers = [to_number(word.replace(",", ".")) for word in words]
        corners += [number for number in numbers if number is not None]
    if len(corners) != 4:
        return None
    x, y, right_x, right_y = corners
    return (x, y), math.degrees(math.atan2(right_y - y, right_x - x))


def _places(files: InputFiles, dis: File, height: float) -> Iterator[tuple[str, Place | None]]:
    names, reference = files.files[files.main], _of_reference(files)
    yield REFERENCE, _stated(reference, height, REFERENCE)
    yield names.origin, _stated(_of_flopy(names), height, names.origin)
    yield dis.origin, _of_modelmuse(dis)
    if reference.get("length_units", "").lower().startswith("f") and "xul" in reference:
        log.warning(
            "%s: the model is in feet, so its corner and all x and y are taken to be. If they are "
            "in metres, convert them and give the setting origin.",
            REFERENCE,
        )


def read_place(files: InputFiles, dis: File, height: float) -> Place:
    """Return the place from usgs.model.reference, FloPy's comment or ModelMuse's: the first."""
    found = [(source, place) for source, place in _places(files, dis, height) if place]
    if not found:
        return (0.0, 0.0), 0.0
    (first, (origin, rotation)), *others = found
    for source, (other, turned) in others:
        if (
            math.dist(origin, other) > 1e-3 * height
            or abs(math.remainder(rotation - turned, 360)) > 0.1
        ):
            log.warning("%s and %s place the grid differently. The first is used.", first, source)
    return origin, rotation


def read_start(files: InputFiles) -> str | None:
    """Return the start date. Both usgs.model.reference and FloPy put the month first."""
    reference = _of_reference(files)
    text = _of_flopy(files.files[files.main]).get("start_datetime")
    if reference.get("start_date"):
        text = f"{reference['start_date']} {reference.get('start_time', '')}".strip()
    for day_first in (False, True) if text else ():
        if not np.isnat(date := parse_dates([text], day_first)[0][0]):
            return str(date.astype("datetime64[s]")).removesuffix("T00:00:00")
    return text
