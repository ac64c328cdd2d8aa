"""The command line. Exit status: 0 done, 1 not converged, 2 bad input."""

import sys
from typing import Annotated

import typer

from .. import __version__
from .calibrate import calibrate, demo
from .check import check
from .init import init
from .refine import refine
from .run import run
from .sample import sample
from .zones import zones

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

for command in (demo, run, init, check, calibrate, sample, zones, refine):
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"aquifit {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Calibrate MODFLOW groundwater models, fast, with exact derivatives."""


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a name that the terminal cannot show is no error
            stream.reconfigure(errors="backslashreplace")
    app(prog_name="aquifit")
