"""`aquifit check`."""

from pathlib import Path

import click
import pandas as pd

from ..problem import Problem
from .common import (
    Command,
    case_argument,
    memory_option,
    reporting,
    threads_option,
)


@click.command(cls=Command)
@case_argument
@threads_option
@memory_option
def check(case: Path, threads: int | None, memory: str | None) -> None:
    """Report every error in the input, and estimate time and memory, without calibrating."""
    with reporting():
        problem = Problem.from_file(case, threads, memory)
        if problem.model is not None:
            print(f"{str(problem.model).strip('<>')}.")
        groups = pd.Series([name.partition(":")[0] for name in problem.parameter_names])
        print(f"Parameters: {_counted(groups)}.")
        table = problem.observations
        fitted = f"{(table['weight'] > 0).sum():,} are fitted"
        print(
            f"Observations: {_counted(table['group'])}, in {table['name'].nunique():,} series; "
            f"{fitted}.",
            flush=True,
        )
        if len(problem.skipped):
            print(_skipped(problem.skipped))
        print(problem.costs())
    print(f"{case} has no errors.")


def _skipped(rows: pd.DataFrame, most: int = 10) -> str:
    """Return a line for each of the series that lose the most rows."""
    series = rows.groupby("name", sort=False)["reason"].agg(["size", "first"])
    shown = series.sort_values("size", ascending=False, kind="stable")[:most]
    lines = [f"  {name} ({count:,}): {reason}" for name, count, reason in shown.itertuples()]
    rest = ["  problem.skipped in Python lists the rest."] * (len(series) > most)
    return "\n".join([f"Skipped: {len(rows):,} rows, in {len(series):,} series.", *lines, *rest])


def _counted(groups: pd.Series) -> str:
    counts = [f"{count:,} {name}" for name, count in groups.value_counts(sort=False).items()]
    return f"{len(groups):,} ({', '.join(counts[:10] + ['...'] * (len(counts) > 10))})"
