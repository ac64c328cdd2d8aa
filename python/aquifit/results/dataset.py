"""A fit as an xarray Dataset, which NetCDF can hold as it is."""

from __future__ import annotations

import json
import logging
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._util.arrays import require_switch
from ..errors import InputError, import_extra
from ..io.output_files import writing
from ..model.grid import Grid, UnstructuredGrid
from .calibrated import Calibrated, model_of
from .estimate import Estimate

log = logging.getLogger("aquifit")
FORMAT_VERSION = 1


def to_dataset(fit: Estimate, heads: bool) -> Any:
    require_switch(heads, "heads")
    xarray = import_extra("xarray", "A Dataset", "netcdf")
    history = fit.history.set_index("iteration")
    variables = {
        **_columns(fit.estimates, "parameter", "parameter_"),
        **_columns(fit.residuals.drop(columns="value"), "observation", "observation_"),
        **_columns(history, "iteration", "iteration_"),
    }
    coordinates: dict[str, Any] = {
        "parameter": _text(fit.parameters.index.to_series()),
        "observation": np.arange(1, len(fit.residuals) + 1),
        "iteration": history.index.to_numpy(),
    }
    if heads or model_of(fit):
        calibrated = Calibrated(fit)
        variables |= _fields(fit, calibrated, heads)
        coordinates |= _grid_coordinates(calibrated.model.grid)
        timing = calibrated.model.timing
        # Not under `units`, which would have readers turn the numbers into durations.
        coordinates["time"] = "time", timing.end, {"time_units": timing.units}
    facts = {name: getattr(fit, name) for name in ("method", "stop_reason", "phi", "phi_prior")}
    attributes = {
        "aquifit_format": FORMAT_VERSION,
        **facts,
        "converged": int(fit.converged),
        "warnings": _storable("\n".join(fit.warnings)),
        "provenance": json.dumps(fit.provenance),
    }
    return xarray.Dataset(variables, coordinates, attributes)


def write_netcdf(dataset: Any, path: Path) -> None:
    for module in ("h5py", "h5netcdf"):
        import_extra(module, "NetCDF", "netcdf")
    packed = {name: {"zlib": True} for name, each in dataset.items() if each.dtype.kind == "f"}
    with writing(path.parent):
        dataset.to_netcdf(path, engine="h5netcdf", encoding=packed)


def _storable(text: str) -> str:
    return text.replace("\0", "\\0").encode("utf-8", "backslashreplace").decode()


def _text(column: pd.Series) -> np.ndarray:
    codes, each = pd.factorize(column)
    return np.array([*(_storable(str(value)) for value in each), ""], object)[codes]


def _columns(table: pd.DataFrame, dimension: str, prefix: str) -> dict[str, Any]:
    def values(column: pd.Series) -> np.ndarray:
        return column.to_numpy() if column.dtype.kind in "fiubM" else _text(column)

    return {
        prefix + re.sub(r"\W+", "_", str(name)): (dimension, values(column))
        for name, column in table.items()
    }


def _fields(fit: Estimate, calibrated: Calibrated, heads: bool) -> dict[str, Any]:
    axes, found = calibrated.model.grid.axes, dict[str, Any]()
    for name in calibrated.properties:
        found[name] = axes, calibrated.value(name)
        found[f"{name}_multiplier"] = axes, calibrated.multiplier(name)
        if not isinstance(fit._uncertainty_or_reason, str):
            try:
                found[f"{name}_sd"] = axes, calibrated.sd(name), {"long_name": f"sd of ln {name}"}
            except InputError as error:
                log.warning("%s_sd is left out. %s", name, error)
    if heads:
        found["head"] = ("time", *axes), calibrated.heads()
    if calibrated.native:
        rates = calibrated.budget()
        found["budget"] = ("time", "term"), rates.to_numpy(), {"long_name": "net rate into aquifer"}
        found["term"] = "term", _text(rates.columns.to_series())
    return found


def _grid_coordinates(grid: Grid) -> dict[str, Any]:
    """Return a grid's coordinates: indices that count from 1, and the centres' x and y in the
    world.
    """
    found: dict[str, Any] = {
        axis: np.arange(1, size + 1) for axis, size in zip(grid.axes, grid.shape, strict=True)
    }
    if (centres := grid.centres()) is None:
        return found
    if isinstance(grid, UnstructuredGrid):
        axes, places = grid.axes, grid.expand(centres.T)
    else:
        axes = grid.plan.axes
        places = grid.in_world(grid.plan.centres).T.reshape(2, *grid.plan.shape)
    return found | {"x": (axes, places[0]), "y": (axes, places[1])}
