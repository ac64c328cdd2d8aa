"""What defines a problem, whichever method is to solve it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from .._util.arrays import Floats
from ..io.store import fingerprint
from ..parameters import ParameterSpace
from ..parameters.group import Layout
from .protocol import Forward


@dataclass(frozen=True, eq=False)
class Definition:
    """The predictions, the parameters and the observations, and what a job may use."""

    forward: Forward
    space: ParameterSpace
    observations: pd.DataFrame
    threads: int
    memory: float | None = None  # the budget, in bytes
    layouts: Sequence[Layout] = ()  # of the groups, where there is one model
    members: Mapping[str, list[int]] = field(default_factory=dict)  # the parameters of each group
    inputs: list[Path] = field(default_factory=list)  # files that must not be written over
    # The rows that `unusable` has left out.
    skipped: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=["name", "reason"]))

    def fingerprint(self, *settings: Any) -> str:
        """Return a digest of the models as they were loaded, the parameters and the observations.

        It does not depend on where the files lie. It cannot see into a plain function.
        """
        models = [
            (folder, each.model.source.content(), each.adjustments)
            for folder, each, _ in self.forward.models()
        ]
        table = self.observations.drop(columns=["file", "line"], errors="ignore")
        return fingerprint(models, self.space.as_stated, table, settings)


def model_files(forward: Forward, folder: Path) -> list[Path]:
    """Return the files that `write_models` may replace. A plain function has none."""
    models = forward.models()
    return [f for name, each, _ in models for f in each.model.source.targets(folder / name)]


def write_models(forward: Forward, folder: Path, estimated: Floats) -> None:
    """Write the model with these parameters in it; each experiment in a folder of its name."""
    for name, each, own in forward.models():
        (folder / name).mkdir(parents=True, exist_ok=True)
        each.model.source.write(folder / name, each.adjustments.changes(estimated[own]))
