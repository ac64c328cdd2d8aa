"""The names by which users say what a parameter changes."""

from ..errors import InputError, choices
from ..model.adjustments import Column
from ..model.model import Model
from ..model.registry import array_targets, package_types
from ..soil.section import AnyModel, SoilSection
from ..soil.soils import PROPERTIES

Target = str | Column  # the name of an array over the grid, or a column of a package
_OF_ARRAYS = ("npf", "sto", "lpf", "upw", "bcf")


def find_target(text: str, model: AnyModel) -> Target:
    """Return the input that a user's text names, or raise InputError with what it could name."""
    if not isinstance(text, str):
        raise InputError(f"target must be text, not {text!r}.")
    package, _, name = text.strip().lower().rpartition(".")
    if isinstance(model, SoilSection):
        return _in_soil(text, package, name, model)
    if not package or (package in _OF_ARRAYS and name in array_targets()):
        return _array(text, name, model)
    index = _package(text, package, model)
    known = _columns(model.packages[index].kind)
    if name not in known:
        raise InputError(f"unknown target '{text}'. Its package has: {', '.join(known) or 'none'}.")
    return index, name


def takes_offset(target: Target, model: AnyModel) -> bool:
    """Return whether a parameter is added to the target's values, and not multiplied with them."""
    if isinstance(target, str):
        return False
    index, name = target
    if isinstance(model, SoilSection):
        return model.boundaries[index].input(name).elevation
    return package_types()[model.packages[index].kind].input(name).elevation


def _array(text: str, name: str, model: Model) -> str:
    if name not in (arrays := array_targets()):
        known = [*arrays, *(f"{p.name}.{c}" for p in model.packages for c in _columns(p.kind))]
        raise InputError(f"unknown target '{text}'. {choices(name, known)}")
    if name not in model.aquifer.arrays and name not in model.aquifer.follows_k:
        owner = next(each for each in package_types().values() if arrays[name] in each.inputs)
        raise InputError(
            f"the target is {name}, but the model's {owner.kind.upper()} package gives none."
        )
    return name


def _package(text: str, name: str, model: AnyModel) -> int:
    try:
        return model.package_index(name)
    except InputError as error:
        raise InputError(f"in the target '{text}', {error}") from None


def _in_soil(text: str, owner: str, name: str, section: SoilSection) -> Target:
    """Find a property of all soils or of one, as in "n" or "filter.k", or a boundary's value."""
    if name in (*PROPERTIES, "k"):
        if owner and owner not in section.soils:
            hint = choices(owner, section.soils)
            raise InputError(f"in the target '{text}', there is no soil '{owner}'. {hint}")
        return f"{owner}.{name}" if owner else name
    pairs = zip(section.packages, section.boundaries, strict=True)
    known = [f"{package.name}.{value}" for package, each in pairs for value in each.targets]
    if owner and owner not in section.soils:
        index = _package(text, owner, section)
        if name in section.boundaries[index].targets:
            return index, name
    raise InputError(f"unknown target '{text}'. {choices(text, [*PROPERTIES, 'k', *known])}")


def _columns(kind: str) -> list[str]:
    return [each.name for each in package_types()[kind].targets]
