"""The names by which users say what a parameter changes."""

from ..errors import InputError, choices
from ..model.adjustments import ARRAYS, ELEVATIONS, MULTIPLIED, Column
from ..model.model import Model
from ..soil.section import SoilSection
from ..soil.soils import PROPERTIES


def find_target(text: str, model: Model) -> str | Column:
    if not isinstance(text, str):
        raise InputError(f"target must be text, not {text!r}.")
    package, _, name = text.strip().lower().rpartition(".")
    if isinstance(model, SoilSection):
        return _in_soil(text, package, name, model)
    if not package:
        if name not in ARRAYS:
            known = [*ARRAYS, *(f"{p.name}.{c}" for p in model.packages for c in _columns(p.kind))]
            raise InputError(f"unknown target '{text}'. {choices(name, known)}")
        if name in ("ss", "sy") and name not in model.aquifer.arrays:
            raise InputError(f"the target is {name}, but the model's STO package gives none.")
        return name
    try:
        index = model.package_index(package)
    except InputError as error:
        raise InputError(f"in the target '{text}', {error}") from None
    known = _columns(model.packages[index].kind)
    if name not in known:
        raise InputError(f"unknown target '{text}'. Its package has: {', '.join(known)}.")
    return index, name


def _in_soil(text: str, owner: str, name: str, section: SoilSection) -> str | Column:
    """A property of all soils or of one, as in "n" or "filter.k"; or a value of a boundary."""
    if name in (*PROPERTIES, "k"):
        if owner and owner not in section.soils:
            hint = choices(owner, section.soils)
            raise InputError(f"in the target '{text}', there is no soil '{owner}'. {hint}")
        return f"{owner}.{name}" if owner else name
    pairs = zip(section.packages, section.boundaries, strict=True)
    known = [f"{package.name}.{value}" for package, each in pairs for value in each.targets]
    if owner and owner not in section.soils:
        try:
            index = section.package_index(owner)
        except InputError as error:
            raise InputError(f"in the target '{text}', {error}") from None
        if name in section.boundaries[index].targets:
            return index, name
    raise InputError(f"unknown target '{text}'. {choices(text, [*PROPERTIES, 'k', *known])}")


def _columns(kind: str) -> list[str]:
    return [table[kind] for table in (MULTIPLIED, ELEVATIONS) if kind in table]
