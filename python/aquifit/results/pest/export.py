"""From a fit to PEST's terms: logarithms to the base 10, finite bounds, and a prior covariance."""

import logging
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from ..._util.arrays import Bools, Floats
from ..._util.definite import Definite, coupled_rows, submatrix
from ...errors import InputError
from ...io.output_files import write_table
from ...io.output_folder import staged
from ...io.pest import formats, names
from ...uncertainty.first_order import Uncertainty
from ..optimum import Optimum

log = logging.getLogger("aquifit")
_FILES = (
    *(f"case.{ending}" for ending in ("pst", "jco", "rei", "par", "unc", "cov", "tpl", "ins")),
    "parameter_names.csv",
    "observation_names.csv",
)
_FAR = 1e10  # PEST's custom for a bound that is none
_FLAT = 1e4  # a prior this many times wider than the posterior changes it by 1e-8
_MOST_COUPLED = 5000  # parameters in the text of a covariance matrix


def write_pest(optimum: Optimum, found: Uncertainty, folder: Path, overwrite: bool) -> None:

    parameters, observations = _parameters(optimum), _observations(optimum)
    free = (parameters["partrans"] != "fixed").to_numpy()
    if not free.any():
        raise InputError("PEST needs a parameter that is not fixed.")
    if len(observations) * int(free.sum()) >= 2**31:
        raise InputError("The Jacobian has too many entries for PEST's format, which holds 2^31.")
    # What an estimated value is in units of PEST's: ln p = ln 10 * log10 p.
    unit = np.where(optimum.definition.space.log, np.log(10), 1)[free]
    adjustable = parameters.loc[free, "parnme"]
    texts = {
        "case.pst": formats.control_file(parameters, observations),
        "case.rei": formats.residual_file(observations),
        "case.par": formats.parameter_file(parameters),
        "case.tpl": formats.template_file(parameters["parnme"]),
        "case.ins": formats.instruction_file(observations["obsnme"]),
        **_prior(optimum, found, free, unit, adjustable),
    }
    jacobian = found.jacobian()[:, free] * unit
    with staged(folder, _FILES, optimum.definition.inputs, overwrite) as stage:
        for name, lines in texts.items():
            (stage / name).write_text("\n".join(lines) + "\n", encoding="ascii")
        rows = observations["obsnme"].tolist()
        formats.write_jacobian(stage / "case.jco", jacobian, rows, adjustable.tolist())
        write_table(parameters[["parnme", "name", "initial"]], stage / "parameter_names.csv")
        mapped = observations.filter(["obsnme", "obgnme", "name", "group", "time", "date"])
        write_table(mapped, stage / "observation_names.csv")
    for loss in _losses(optimum):
        log.warning("%s So pyEMU's uncertainty will differ from this fit's.", loss)


def _grouped(labels: pd.Series) -> pd.Series:
    each = labels.unique()
    return labels.map(dict(zip(each, names.pest_names(each, names.GROUP), strict=True)))


def _parameters(optimum: Optimum) -> pd.DataFrame:
    space = optimum.definition.space
    value = space.natural(optimum.point.values)
    far = np.maximum(_FAR, 10 * np.abs(value))
    lowest = np.where(space.log, np.minimum(1 / _FAR, value / 10), -far)
    no_lower = np.isinf(space.estimated(space.lower))
    given = pd.Series(space.names, dtype=object)
    return pd.DataFrame(
        {
            "parnme": names.pest_names(given, names.PARAMETER),
            "partrans": np.select(
                [space.lower == space.upper, space.log], ["fixed", "log"], "none"
            ),
            "parchglim": np.where(space.log, "factor", "relative"),
            "parval1": value,
            "parlbnd": np.where(no_lower, lowest, space.lower),
            "parubnd": np.where(np.isinf(space.upper), far, space.upper),
            "pargp": _grouped(given.astype(str).str.split(":").str[0]),
            "name": given,
            "initial": space.initial,
        }
    )


def _observations(optimum: Optimum) -> pd.DataFrame:
    table, simulated = optimum.definition.observations, optimum.point.simulated
    return table.assign(
        obsnme=names.pest_names(table["name"], names.OBSERVATION, numbered=True),
        obgnme=_grouped(table["group"]),
        obsval=np.where(table["value"].isna(), simulated, table["value"]),
        modelled=simulated,
        weight=optimum.objective.weighting.weights,
    )


def _prior(
    optimum: Optimum, found: Uncertainty, free: Bools, unit: Floats, labels: pd.Series
) -> dict[str, list[str]]:
    """Return the uncertainty file, and the matrix of the parameters that the prior couples."""
    precision = submatrix(optimum.objective.prior.precision, free)
    sd = np.nan_to_num(found.sd.to_numpy() / np.sqrt(found.variance_factor or 1), posinf=0)
    flat = (_FLAT * np.maximum(optimum.objective.magnitude(optimum.point), sd)[free]) ** -2.0
    diagonal, coupled = precision.diagonal(), coupled_rows(precision)
    alone = pd.Series(np.where(diagonal > 0, diagonal, flat) ** -0.5 / unit, labels)[~coupled]
    if not coupled.any():
        return {"case.unc": formats.uncertainty_file(alone, None)}
    if coupled.sum() > _MOST_COUPLED:
        log.warning(
            "The prior couples %d parameters, too many for a dense matrix. case.unc is left out.",
            coupled.sum(),
        )
        return {}
    block = submatrix(precision, coupled)
    try:
        covariance = Definite(block).solve(np.eye(coupled.sum()))
    except np.linalg.LinAlgError:  # differences alone leave the level open
        covariance = np.linalg.inv(block.toarray() + np.diag(flat[coupled]))
    covariance = (covariance + covariance.T) / 2 / np.outer(unit[coupled], unit[coupled])
    return {
        "case.unc": formats.uncertainty_file(alone, "case.cov"),
        "case.cov": formats.matrix_file(covariance, labels[coupled].tolist()),
    }


def _losses(optimum: Optimum) -> Iterator[str]:
    if len(optimum.objective.limits.equalities(optimum.point.values)):
        yield "A control file has no place for the constraints."
    groups = optimum.objective.weighting.models
    if any(each.r is not None or each.box_cox is not None for _, each in groups):
        yield "PEST's weights cannot express correlated or transformed errors."
