"""What a model needs of the files that it was read from."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, Protocol

from .adjustments import Adjustments, Changes, Weights


class Source(Protocol):
    """The input that a model was read from."""

    ignored: list[str]  # what does not change the flow
    refusal: str  # names what does, but cannot be simulated; empty if nothing
    other_packages: dict[str, str]  # the types of those that are not simulated, by type and by name

    @property
    def paths(self) -> Iterable[Path]:
        """The user's files."""

    def targets(self, folder: Path) -> list[Path]:
        """Return the files that writing to a folder may replace."""

    def check(self, arrays: Iterable[str], columns: dict[str, list[Weights | None]]) -> None:
        """Raise InputError if the format has no place for changes to these values."""

    def content(self) -> Any:
        """Return all that defines the model, wherever its files lie, for a fingerprint."""

    def notes(self) -> list[str]:
        """Return a sentence on each way in which a written model differs, besides its values."""

    def head_closure(self) -> float:
        """Return the change of the heads at which its own solver stops, or 0 if not known."""

    def write(self, folder: Path, changes: Changes) -> None: ...


class Adjusted(Protocol):
    """A model, and how parameters act on it."""

    adjustments: Adjustments

    @property
    def model(self) -> Any: ...
