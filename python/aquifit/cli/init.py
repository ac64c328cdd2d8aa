"""`aquifit init`."""

import logging
import shlex
from pathlib import Path

import click

from .._util.collector import collecting
from ..errors import InputError
from ..io.loading import load
from ..io.output_files import protect, writing
from ..io.text import read_bytes
from ..observations import Observer
from ..observations.table import observations_in
from ..project.template import project_text
from .common import (
    Command,
    model_argument,
    output_option,
    path_argument,
    reporting,
)

log = logging.getLogger("aquifit")


@click.command(cls=Command)
@model_argument
@path_argument("observations", "A table of measurements.", required=False)
@output_option("case.toml", "FILE", "The file, or its folder.")
@click.option("--force", is_flag=True, help="Replace a file that exists.")
def init(model: Path, observations: Path | None, output: Path, force: bool) -> None:
    """Write a commented project file to start from."""
    with reporting():
        case = output / "case.toml" if output.is_dir() or not output.suffix else output
        if case.exists() and not force:
            raise InputError(f"{case} exists. Give another name with -o, or --force to replace it.")
        loaded = load(model, strict=False)
        protect([*loaded.source.paths, *filter(None, [observations])], [case])
        if observations:
            read_bytes(observations, "The observation table", "bytes of table")
            try:
                with collecting() as errors:
                    Observer(loaded, observations_in(observations, errors), errors)
            except InputError as error:  # which a setting in the project file may mend
                log.warning("the observations cannot be used as they are.\n%s", error)
        try:
            data = project_text(loaded, model, observations, case.parent).encode()
        except UnicodeError:
            raise InputError("A project file cannot hold these paths. Rename them.") from None
        with writing(case.parent):
            case.write_bytes(data)
    print(f"Wrote {case}. Look through it, then run: aquifit check {shlex.quote(str(case))}")
