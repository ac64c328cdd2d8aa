"""`aquifit run`."""

from pathlib import Path

import click

from ..io.loading import load
from ..io.mf6.heads import write_heads
from ..io.output_files import write_numbers
from ..io.output_folder import staged
from .common import (
    Command,
    memory_option,
    model_argument,
    output_option,
    overwrite_option,
    reporting,
    threads_option,
)

_MOST_HEAD_ERROR = 1e-5


@click.command(cls=Command)
@model_argument
@output_option("aquifit-run")
@threads_option
@memory_option
@click.option(
    "--head-error",
    type=float,
    help="The error that multigrid may leave in a large model's heads. "
    "Default: the closure in its IMS file, and at most 1e-5.",
)
@click.option("--compare", is_flag=True, help="Run your MODFLOW too, and show the differences.")
@click.option("--executable", help="For --compare. Default: mf6, mf2005 or mfnwt on PATH.")
@overwrite_option
def run(
    model: Path,
    output: Path,
    threads: int | None,
    memory: str | None,
    head_error: float | None,
    compare: bool,
    executable: str | None,
    overwrite: bool,
) -> None:
    """Simulate a MODFLOW model, and write its heads and its water budget."""
    with reporting():
        loaded = load(model)
        heads, budget = f"{Path(loaded.name).name}.hds", "budget.csv"
        comparison = None
        if compare:
            from ..io.comparison import Comparison
            from ..io.external import External

            comparison = Comparison(loaded, External(executable=executable))
        with staged(output, (heads, budget), loaded.source.paths, overwrite) as stage:
            steps = len(loaded.timing.end)
            print(f"Simulating {loaded.grid.size} cells in {steps} time steps.", flush=True)
            if head_error is None:
                head_error = min(loaded.source.head_closure(), _MOST_HEAD_ERROR)
            result = loaded.simulate(threads, memory, head_error=head_error)
            write_heads(result, stage / heads)
            write_numbers({"time": result.times, **result.budget}, stage / budget)
        print(f"Wrote {output / heads} and {output / budget}.", flush=True)
        if comparison:
            print(comparison.with_run(result))
