"""`aquifit run`."""

from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from ..io.comparison import Comparison
from ..io.external import External
from ..io.loading import load
from ..io.mf6.heads import write_heads
from ..io.output_files import write_table
from ..io.output_folder import staged
from .common import Memory, ModelPath, Output, Overwrite, Threads, reporting


def run(
    model: ModelPath,
    output: Output = Path("aquifit-run"),
    threads: Threads = None,
    memory: Memory = None,
    compare: Annotated[
        bool, typer.Option("--compare", help="Run your MODFLOW too, and show the differences.")
    ] = False,
    executable: Annotated[
        str | None, typer.Option(help="For --compare. Default: mf6, mf2005 or mfnwt on PATH.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Simulate a MODFLOW model, and write its heads and its water budget."""
    with reporting():
        loaded = load(model)
        heads, budget = f"{Path(loaded.name).name}.hds", "budget.csv"
        comparison = Comparison(loaded, External(executable=executable)) if compare else None
        with staged(output, (heads, budget), loaded.source.paths, overwrite) as stage:
            steps = len(loaded.timing.end)
            print(f"Simulating {loaded.grid.size} cells in {steps} time steps.", flush=True)
            result = loaded.simulate(threads, memory)
            write_heads(result, stage / heads)
            write_table(pd.DataFrame({"time": result.times, **result.budget}), stage / budget)
        print(f"Wrote {output / heads} and {output / budget}.", flush=True)
        if comparison:
            print(comparison.with_run(result))
