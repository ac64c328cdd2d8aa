"""`aquifit refine`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from .._util.collector import collecting, within
from ..errors import InputError
from ..io.output_files import writing
from ..io.output_folder import check_folder
from ..problem import Problem
from ..project.file import read_project
from .common import Case, Memory, Output, Overwrite, Seed, Threads, reporting, text_option


def _show_step(row: dict[str, Any]) -> None:
    if row["step"] == 0:
        print(f"\nSearching by {row['search']}.")
        print(f"{'step':>4} {'change':<14} {'zones':>5} {'phi':>13} {'bic':>13}")
    print("{step:4d} {change:<14} {zones:5d} {phi:13.6g} {bic:13.6g}".format(**row), flush=True)


def refine(
    case: Case,
    output: Output = Path("aquifit-refined"),
    group: Annotated[str | None, text_option("Default: the first group of zones.", "NAME")] = None,
    max_zones: Annotated[int, typer.Option(min=1, help="The most zones.")] = 10,
    trust_sigma: Annotated[
        bool | None,
        typer.Option("--trust-sigma/--estimate-sigma", help="Default: trust it if it is given."),
    ] = None,
    seed: Seed = 1,
    threads: Threads = None,
    memory: Memory = None,
    overwrite: Overwrite = False,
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
    raise typer.Exit(0 if found.fit.converged else 1)
