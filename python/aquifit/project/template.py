"""A commented project file that suits a model."""

import json
import os
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._util.collector import collecting
from ..errors import InputError
from ..model.declaration import Input
from ..model.model import Model
from ..model.registry import array_targets, package_types
from ..parameters import Zones
from ..parameters.group import adjust, lay_out

_OBSERVATIONS = """\
# A row for each measurement: name, x, y, layer, time or date, value. CSV, TSV or xlsx.
[[observations]]
file = {file}
# sigma = 0.05               # the standard deviation; any column can be given here, for all rows
# no_data = -9999            # marks a missing value
# day_first = true           # 03/04/2020 is in April
# locations = "wells.csv"    # name, x, y, and layer or screen_top and screen_bottom;
#                            # the file may then have a column for each well
# rename = {{ Well = "name", Level = "value" }}
"""
_PARAMETERS = """\
# A parameter multiplies the model's values, so 1 leaves them as they stand. A group also takes:
#   zones = "zones.txt"      a parameter for each zone; or "layers", "boundnames" or "wells"
#   layers = [1, 2]          only these layers
#   periods = [1, 2]         of a boundary: only from the first to the last of these
#   per_period = true        of a boundary: a parameter for each stress period
# prior_sigma is the standard deviation of ln(multiplier): 0.7 is a factor of 2, 2.3 of 10.
"""
_SOLVE = """\
[solve]
method = "lm"
# max_iterations = 50
# threads = 4                # default: the cores available
# memory = "4 GB"            # default: half of the machine's
"""


@dataclass(frozen=True)
class _Proposal:
    comment: str
    keys: dict[str, Any]
    chosen: bool  # or else commented out

    def __str__(self) -> str:
        lines = ["[[parameters]]", *(f"{key} = {_value(v)}" for key, v in self.keys.items())]
        return "".join(
            [f"# {self.comment}\n", *(f"{'# ' * (not self.chosen)}{line}\n" for line in lines)]
        )


def project_text(model: Model, path: Path, observations: Path | None, folder: Path) -> str:
    """Return a first project file. `path` is the model's, and `folder` that of the project file."""
    timing = model.timing
    start = f", from {_printable(timing.start_date)}" if timing.start_date else ""
    engine = '# engine = "external"        # have MODFLOW itself run the model\n'
    if model.source.refusal:
        reasons = "".join(f"# {_printable(line)}\n" for line in model.source.refusal.split("\n"))
        engine = f'{reasons}engine = "external"\n'
    table = _relative(observations, folder) if observations else "observations.csv"
    head = (
        "# An aquifit project. Paths are relative to this file.\n"
        f"# The model has {model.grid.describe_size()}, and {len(timing.periods)} stress periods.\n"
        f"# Its time runs to {timing.end[-1]:g} ({_printable(timing.units)}){start}.\n"
        f"model = {_value(_relative(path, folder))}\n{engine}"
    )
    groups = [str(each) for each in _proposals(model) if _is_valid(each, model)]
    parts = head, _OBSERVATIONS.format(file=_value(table)), _PARAMETERS, *groups, _SOLVE
    return "\n".join(parts)


def _proposal(known: Input, name: str, target: str, of: str, **keys: Any) -> _Proposal:
    assert known.proposal
    bounds, sigma = list(known.proposal.bounds), known.proposal.prior_sigma
    comment = known.meaning + of + ": an offset that is added to it" * known.elevation
    keys = {"name": name, "target": target, **keys, "bounds": bounds, "prior_sigma": sigma}
    return _Proposal(_printable(comment), keys, known.proposal.estimated)


def _proposals(model: Model) -> Iterator[_Proposal]:
    aquifer, transient = model.aquifer, model.timing.transient.any()
    acts = {
        "k33": model.grid.connections.vertical.any(),
        "ss": transient,
        "sy": transient and aquifer.convertible.any(),
    }
    arrays = {name: known for name, known in array_targets().items() if known.proposal}
    for name, known in arrays.items():
        values = aquifer.arrays.get(name, np.zeros(1))
        if not (acts.get(name, True) and values.any()):
            continue
        span = " to ".join(dict.fromkeys(f"{v:.3g}" for v in (values.min(), values.max())))
        by_layer = {"zones": "layers"} if name == "k" and model.grid.layers > 1 else {}
        yield _proposal(known, name, name, f", now {span}", **by_layer)

    kinds = Counter(package.kind for package in model.packages)
    names = {package.name for package in model.packages}
    for package in model.packages:
        kind, of = package.kind, f" of {package.name}"
        label = kind if kinds[kind] == 1 and kind not in names else package.name
        stem = f"{label}_package" if label in arrays else label
        proposed = [each for each in package_types()[kind].targets if each.proposal]
        for i, known in enumerate(sorted(proposed, key=lambda each: each.elevation)):
            name = f"{stem}_{known.name}" if i or known.elevation else stem
            yield _proposal(known, name, f"{label}.{known.name}", of)


def _is_valid(proposal: _Proposal, model: Model) -> bool:
    """Return whether a proposed group finds values to act on.

    A package may be empty, or be one that only the external engine runs.
    """
    try:
        with collecting() as errors:
            adjust(model, lay_out(model, [Zones(**proposal.keys)], lambda: np.empty(0), errors)[1])
    except InputError:
        return False
    return True


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()


def _value(value: Any) -> str:
    """Return a value as TOML, which reads JSON's values but wants DEL escaped."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)
