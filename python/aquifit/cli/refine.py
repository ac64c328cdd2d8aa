"""`aquifit refine`."""

from pathlib import Path
from typing import Any

import click

from .._util.collector import collecting, within
from ..errors import InputError
from ..io.output_files import writing
from ..io.output_folder import check_folder
from ..problem import Problem
from ..project.file import read_project
from .common import (
    COUNT,
    Command,
    case_argument,
    memory_option,
    output_option,
    overwrite_option,
    reporting,
    seed_option,
    threads_option,
)


def _show_step(row: dict[str, Any]) -> None:
    if row["step"] == 0:
        print(f"\nSearching by {row['search']}.")
        print(f"{'step':>4} {'change':<14} {'zones':>5} {'phi':>13} {'bic':>13}")
    print("{step:4d} {change:<14} {zones:5d} {phi:13.6g} {bic:13.6g}".format(**row), flush=True)


@click.command(cls=Command)
@case_argument
@output_option("aquifit-refined")
@click.option("--group", metavar="NAME", help="Default: the first group of zones.")
@click.option("--max-zones", type=COUNT, default=10, help="The most zones.")
@click.option(
    "--trust-sigma/--estimate-sigma", default=None, help="Default: trust it if it is given."
)
@seed_option
@threads_option
@memory_option
@overwrite_option
def refine(
    case: Path,
    output: Path,
    group: str | None,
    max_zones: int,
    trust_sigma: bool | None,
    seed: int,
    threads: int | None,
    memory: str | None,
    overwrite: bool,
) -> None:
    """Find the zones of a group of parameters in a MODFLOW model, and calibrate them."""
    from ..zonation import Refined, refine_zones
    from ..zonation.refinement import one_model

    with reporting():
        with collecting() as errors:
            project = read_project(case, errors)
        options = {k: v for k, v in project.options.items() if v is not None and v != []}
        unusable = sorted(set(options) - {"threads", "memory", "solver", "balance"})
        if unusable := unusable + ["the external engine"] * (project.engine != "native"):
            raise InputError(f"{case}: refinement cannot work with {' or '.join(unusable)}.")
        options |= {k: v for k, v in {"threads": threads, "memory": memory}.items() if v}
        with within(case):
            arguments = one_model(project.model), project.parameters, project.observations
            given = Problem(*arguments, **options)
        given.check_output(output, overwrite)
        check_folder(output, Refined.FILES, [case, *given._definition.inputs], overwrite)
        options |= {"max_zones": max_zones, "trust_sigma": trust_sigma, "seed": seed}
        with writing(output):  # fail now, rather than after the work
            print("Refining, from one zone.", flush=True)
        found = refine_zones(*arguments, group, progress=_show_step, **options)
        found.write(output, overwrite)
        print(f"\n{found.summary()}\n\nThe zone file zones.txt and the results are in {output}.")
    raise SystemExit(0 if found.fit.converged else 1)
