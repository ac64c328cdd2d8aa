"""The command line. Exit status: 0 done, 1 not converged, 2 bad input, 130 interrupted."""

import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

import click

# By command, its module. Only the one that is asked for is imported: all of them, with pandas,
# take longer than many a model takes to run.
_COMMANDS = {
    "demo": "calibrate",
    "run": "run",
    "init": "init",
    "check": "check",
    "calibrate": "calibrate",
    "sample": "sample",
    "zones": "zones",
    "refine": "refine",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            raise SystemExit(130) from None  # Click's 1 would mean "not converged"

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            # Click suggests a name from among the commands that it holds.
            self.commands = {name: click.Command(name) for name in _COMMANDS}
            return None
        return getattr(import_module(f".{_COMMANDS[cmd_name]}", __package__), cmd_name)


@click.group(cls=_Commands, context_settings={"show_default": True})
@click.version_option(
    package_name="aquifit", message="aquifit %(version)s", help="Show the version."
)
def app() -> None:
    """Calibrate MODFLOW groundwater models, fast, with exact derivatives."""


@contextmanager
def _no_garbage() -> Iterator[None]:
    """Keep the garbage collector from searching what the block makes, now or later."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def main() -> None:
    """Run a command, as the only job of this process."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a name that the terminal cannot show is no error
            stream.reconfigure(errors="backslashreplace")
    # OpenBLAS reads this as it loads. Its idle threads then spin for 2^20 cycles and not for 2^28,
    # in which they would take cores from the solver.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "20")
    if sys.argv[1:] and sys.argv[1] in _COMMANDS:
        with _no_garbage():
            import_module(f".{_COMMANDS[sys.argv[1]]}", __package__)
    gc.set_threshold(20_000)  # from 700: readers and imports make many objects and little garbage
    try:
        app(prog_name="aquifit")
    finally:
        gc.freeze()  # or the interpreter searches every object once more as it ends
