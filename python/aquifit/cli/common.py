"""The options that commands share, and how they report."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from ..errors import AquifitError, ConvergenceError

PATH = click.Path(path_type=Path, readable=False)  # our own errors say more than Click's
COUNT = click.IntRange(min=1)


class Command(click.Command):
    """A command whose help describes its arguments too."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        arguments = [each for each in self.params if isinstance(each, _Argument)]
        if arguments:
            with formatter.section("Arguments"):
                formatter.write_dl([(each.human_readable_name, each.about) for each in arguments])
        super().format_options(ctx, formatter)


class _Argument(click.Argument):
    def __init__(self, *args: Any, about: str, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.about = about


def path_argument(name: str, about: str, required: bool = True) -> Any:
    return click.argument(name, cls=_Argument, type=PATH, required=required, about=about)


def output_option(default: str, metavar: str = "DIR", help: str = "The folder to write.") -> Any:
    return click.option("--output", "-o", type=PATH, default=default, metavar=metavar, help=help)


case_argument = path_argument("case", "The project file.")
model_argument = path_argument("model", "The model's folder, or its name file.")
threads_option = click.option("--threads", type=COUNT, help="Default: the cores available.")
memory_option = click.option(
    "--memory", metavar="SIZE", help="Such as 4GB. Default: half of the machine's."
)
overwrite_option = click.option(
    "--overwrite", is_flag=True, help="Replace files that aquifit did not write, too."
)
seed_option = click.option(
    "--seed", type=click.IntRange(min=0), default=1, help="Of the random numbers."
)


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
        raise SystemExit(130) from None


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
        raise SystemExit(1 if isinstance(error, ConvergenceError) else 2) from None
    except MemoryError:
        print("Error: the memory ran out. A lower --memory uses less of it.", file=sys.stderr)
        raise SystemExit(2) from None
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
