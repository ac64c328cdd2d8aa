"""Writing a model back: the files that were loaded, with the changed values in them."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...model.adjustments import Changes, Weights, of_package
from ...model.timing import Timing
from ..files import InputFiles
from ..lines import File
from .aquifer import AquiferInput
from .editor import Editor
from .package import PackageInput
from .solver_settings import describe_replacement, head_closure, modernised, removed_keywords
from .varying import VaryingInput

log = logging.getLogger("aquifit")


@dataclass(eq=False)
class FileSource(ABC):
    """What all of MODFLOW's formats have in common."""

    files: InputFiles
    ignored: list[str]  # the input that does not change the flow
    refusal: str
    other_packages: dict[str, str] = field(default_factory=dict, kw_only=True)
    settings: dict[str, Any] = field(default_factory=dict, kw_only=True)  # of `load`

    @property
    def paths(self) -> Iterable[Path]:
        return self.files.paths

    def targets(self, folder: Path) -> list[Path]:
        return [folder / name for name in (*self.files.files, *self.files.companions)]

    def content(self) -> dict[str, Any]:
        content = {name: file.data for name, file in self.files.files.items()}
        return content | ({"": self.settings} if self.settings else {})

    def write(self, folder: Path, changes: Changes) -> None:
        self.files.write(folder, self.edited(changes))
        for note in self.notes():
            log.warning("%s", note)

    def notes(self) -> list[str]:
        return []

    def head_closure(self) -> float:
        return 0.0

    @abstractmethod
    def edited(self, changes: Changes) -> dict[str, File]:
        """Return the files that hold changed values, by their names."""


@dataclass(eq=False)
class Modflow6Source(FileSource):
    timing: Timing
    aquifer: AquiferInput
    packages: list[PackageInput]

    def check(self, arrays: Iterable[str], columns: dict[str, list[Weights | None]]) -> None:
        """Accept all changes, since MODFLOW 6 input can hold every one."""

    def edited(self, changes: Changes) -> dict[str, File]:
        editors: dict[str, Editor] = {}
        for file in dict.fromkeys(self.aquifer.files[name] for name in changes.arrays):
            editors[file.path] = Editor(self.files, self.timing, file)
            self.aquifer.edit(editors[file.path], file, changes.arrays)
        for index, package in enumerate(self.packages):
            columns, of_k = of_package(changes.columns, index), changes.arrays.get("k")
            if not columns and not (
                isinstance(package, VaryingInput) and package.ratios and of_k is not None
            ):
                continue
            if sum(other.file.path == package.file.path for other in self.packages) > 1:
                raise InputError(
                    f"{package.file.blocks.name} serves two packages, so the values of one "
                    "cannot be written. Give each package a file of its own."
                )
            editor = editors[package.file.path] = Editor(
                self.files, self.timing, package.file, package.series
            )
            if not isinstance(package, VaryingInput):
                package.edit(editor, columns)
            elif (
                periods := package.edit_with(editor, columns, of_k)
            ) and package.file.kind == "tvs":
                storage = Editor(self.files, self.timing, package.parent)
                package.announce(editors.setdefault(package.parent.path, storage), periods)
        edited = {name: file for each in editors.values() for name, file in each.finish().items()}
        return modernised(self.files) | edited

    def notes(self) -> list[str]:
        return [describe_replacement(*each) for each in removed_keywords(self.files)]

    def head_closure(self) -> float:
        return head_closure(self.files)
