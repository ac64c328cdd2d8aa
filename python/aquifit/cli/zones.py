"""`aquifit zones`."""

import logging
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import click
import pandas as pd

from ..errors import InputError
from ..io.output_folder import check_folder
from ..io.tables import Columns, Dialect, describe, read_table, refuse
from .common import (
    COUNT,
    Command,
    output_option,
    overwrite_option,
    path_argument,
    reporting,
    seed_option,
)

_COLUMNS = Columns(text=("name",), real=("x", "y", "head", "value", "sigma"), required=("x",))
_required = partial(click.option, type=float, required=True)


@click.command(cls=Command)
@path_argument("table", "Columns x and head; optionally sigma and y.")
@_required("--length", help="Of the aquifer, which starts at x = 0.")
@_required("--left", help="The head at x = 0, above the aquifer's base.")
@_required("--right", help="The head at the other end.")
@_required("--recharge", help="Per unit area, in the units of K.")
@output_option("aquifit-zones")
@click.option(
    "--zones", default="1-8", metavar="N|N-M", help="Their number, or a range to choose from."
)
@click.option("--sigma", type=float, help="Of the heads. Default: exact.")
@click.option("--flow", multiple=True, metavar="X[,Y]=Q", help="A flow per unit width.")
@click.option("--known-k", multiple=True, metavar="X[,Y]=K", help="A known K.")
@click.option("--scale-error", default=0.001, help="Of those two, as a share.")
@click.option("--strips", type=COUNT, help="Default: one for each y.")
@seed_option
@click.option("--rename", multiple=True, metavar="HEADING=COLUMN", help="As Level=head.")
@click.option("--decimal", metavar=".|,", help="The table's decimal mark.")
@click.option("--encoding", help="The table's, such as cp1250.")
@click.option("--sheet", help="Of a workbook.")
@click.option("--no-data", type=float, help="Marks a missing head.")
@overwrite_option
def zones(
    table: Path,
    length: float,
    left: float,
    right: float,
    recharge: float,
    output: Path,
    zones: str,
    sigma: float | None,
    flow: Sequence[str],
    known_k: Sequence[str],
    scale_error: float,
    strips: int | None,
    seed: int,
    rename: Sequence[str],
    decimal: str | None,
    encoding: str | None,
    sheet: str | None,
    no_data: float | None,
    overwrite: bool,
) -> None:
    """Find the zones of K along a strip of unconfined aquifer, or along several, from its heads."""
    from ..zonation import Identified, Transects, ZonedAquifer, identify_transects

    with reporting():
        aquifer = ZonedAquifer(length, left, right, recharge)
        marks = () if no_data is None else no_data
        names = dict(_pair(text, "--rename", "Level=head") for text in rename)
        dialect = Dialect(encoding, decimal, no_data=marks, sheet=sheet, rename=names)
        wells = _read_heads(table, dialect, length, sigma)
        across = strips is not None or ("y" in wells and wells["y"].nunique() > 1)
        if across and "y" not in wells:
            raise InputError(f"{table}: --strips needs the column 'y'.")
        check_folder(output, (Transects if across else Identified).FILES, [table], overwrite)
        options = {
            "zones": _counts(zones),
            "sigma": wells.get("sigma"),
            "flow": _measurements(flow, "--flow", across),
            "known_k": _measurements(known_k, "--known-k", across),
            "scale_error": scale_error,
            "seed": seed,
        }
        found = (
            identify_transects(aquifer, wells["x"], wells["y"], wells["head"], strips, **options)
            if across
            else aquifer.identify(wells["x"], wells["head"], **options)
        )
        found.write(output, overwrite)
        print(f"{found.summary()}\n\nThe results are in {output}.")


def _read_heads(path: Path, dialect: Dialect, length: float, sigma: float | None) -> pd.DataFrame:
    log = logging.getLogger("aquifit")
    wells = read_table(path, "The table of heads", _COLUMNS, dialect)
    if "head" not in wells:
        if "value" not in wells:
            raise InputError(f"{path}: the column 'head' is missing; --rename can name another.")
        wells["head"] = wells["value"]
    if (blank := wells["head"].isna()).any():
        first = describe(wells[blank].iloc[0])
        log.warning("Skipped %d rows without a head. The first is %s.", blank.sum(), first)
    wells = wells[~blank]
    wells = wells.drop(columns=[c for c in ("y", "sigma") if c in wells and wells[c].isna().all()])
    if sigma is not None:
        if not 0 < sigma < float("inf"):
            raise InputError(f"--sigma must be above 0, not {sigma:g}. Omit it for exact heads.")
        if "sigma" in wells:
            log.warning("%s: the column 'sigma' gives way to --sigma.", path)
        wells = wells.assign(sigma=sigma)
    for name in (name for name in ("x", "y", "sigma") if name in wells):
        refuse(wells, wells[name].isna(), f"{name} is missing.".format)
    outside = f"x = {{0.x:g}} lies outside the aquifer, which runs from 0 to {length:g}."
    refuse(wells, ~wells["x"].between(0, length), outside.format)
    refuse(wells, wells["head"] <= 0, lambda row: "the head must be above 0, the aquifer's base.")
    if "sigma" in wells:
        refuse(wells, wells["sigma"] <= 0, lambda row: "sigma must be above 0.")
    return wells


def _counts(text: str) -> range:
    match = re.fullmatch(r"\s*([0-9]{1,4})\s*(?:-\s*([0-9]{1,4})\s*)?", text)
    if not match or not 1 <= int(match[1]) <= int(match[2] or match[1]):
        raise InputError(f"--zones takes a number or a range, such as 4 or 1-8, not '{text}'.")
    return range(int(match[1]), int(match[2] or match[1]) + 1)


def _pair(text: str, option: str, example: str) -> tuple[str, str]:
    key, _, value = text.rpartition("=")
    if not (key and value):
        raise InputError(f"Write {option} as in {example}, not '{text}'.")
    return key, value


def _measurements(texts: Sequence[str], option: str, across: bool) -> dict[Any, float]:
    example, found = "500,120=2.5" if across else "500=2.5", {}
    for text in texts:
        place, value = _pair(text, option, example)
        try:
            x, y = map(float, place.split(",")) if across else (float(place), 0)
            found[(x, y) if across else x] = float(value)
        except ValueError:
            raise InputError(f"Write {option} as in {example}, not '{text}'.") from None
    return found
