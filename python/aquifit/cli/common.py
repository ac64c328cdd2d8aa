"""The options that commands share, and how they report."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from ..errors import AquifitError, ConvergenceError

Case = Annotated[Path, typer.Argument(help="The project file.")]
ModelPath = Annotated[Path, typer.Argument(help="The model's folder, or its name file.")]
Output = Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write.")]
Threads = Annotated[int | None, typer.Option(min=1, help="Default: the cores available.")]
Memory = Annotated[
    str | None, typer.Option(metavar="SIZE", help="Such as 4GB. Default: half of the machine's.")
]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace files that aquifit did not write, too.")
]
Seed = Annotated[int, typer.Option(min=0, help="Of the random numbers.")]


def text_option(help: str, metavar: str = "TEXT") -> Any:
    return typer.Option(help=help, metavar=metavar)


class _Plain(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return "Warning: " * (record.levelno >= logging.WARNING) + record.getMessage()


def listing(error: Exception) -> str:
    if not isinstance(error, AquifitError) or len(error.args) < 2:
        return f"Error: {error}"
    lines = (f"{number:3d}. {message}" for number, message in enumerate(error.args, 1))
    return "\n".join([f"Error: the input has {len(error.args)} errors.", *lines])


@contextmanager
def resumable() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        print("\nInterrupted. To go on, give the same command with --resume.", file=sys.stderr)
        raise typer.Exit(130) from None


@contextmanager
def reporting() -> Iterator[None]:
    """Show log lines, and turn the errors that users can mend into a message and a status."""
    log, handler = logging.getLogger("aquifit"), logging.StreamHandler()
    level = log.level
    handler.setFormatter(_Plain())
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    except (AquifitError, OSError) as error:
        print(listing(error), file=sys.stderr)
        raise typer.Exit(1 if isinstance(error, ConvergenceError) else 2) from None
    except MemoryError:
        print("Error: the memory ran out. A lower --memory uses less of it.", file=sys.stderr)
        raise typer.Exit(2) from None
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
