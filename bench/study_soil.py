"""The soil tank of Cheng et al. (2018) at their grid, and a column beside the reference."""

import runpy
import time

import numpy as np

from aquifit import FixedPressure, Soil, SoilSection
from aquifit.reference.soil import simulate_column
from harness import HERE, print_ratios, print_table, timed

TANK = runpy.run_path(HERE.parent / "examples" / "soil_tank.py")
COARSE, NARROW, PAPER = (TANK["Grid"](*cells, 1) for cells in ((6, 27), (12, 135), (120, 135)))


def _column():
    """The infiltration problem of Celia et al. (1990)."""
    soil = Soil(9.22e-5, None, 0.368, 0.102, 3.35, 2)
    ends = FixedPressure("top", -0.75), FixedPressure("bottom", -10)
    for cells in (100, 1000):
        section = SoilSection([1], [1 / cells] * cells, soil, -10, [86400], ends)
        ours, run = timed(section.simulate, 3)
        theirs, _ = timed(lambda s=section: simulate_column(s), 3)
        error = np.abs(simulate_column(section, run.step_times) - run.pressure[-1, :, 0]).max()
        remark = f"in the same steps, pressures differ by {error:.0e} m"
        yield (
            f"a column of {cells:,} cells, one day",
            ours,
            "reference implementation",
            theirs,
            remark,
        )


def _experiment():
    for adapt, steps in ((True, "steps that adapt"), (False, "given steps")):
        seconds, run = timed(TANK["tank"]("first", TANK["TRUTH"], PAPER, adapt).simulate)
        remark = f"{len(run.step_times) - 1} steps; balance error {abs(run.balance_error):.0e}"
        yield f"the tank, three days, {steps}", seconds, "", None, remark


def _calibrate(table):
    """The coarsest grid gives the settings of the errors, and each grid the start of the next."""
    fits = [TANK["calibration"](table, COARSE, "ar1+noise").solve(TANK["METHOD"])]
    known = fits[0].error_models[["r", "b", "sigma"]].iloc[0].to_dict()
    for grid in (NARROW, PAPER):
        problem = TANK["calibration"](table, grid, "ar1+noise", **known)
        fits.append(problem.solve(TANK["METHOD"], initial=fits[-1].parameters))
    return fits, known, TANK["estimates"](fits[-1])


def _stages(fits):
    for grid, fit in zip((COARSE, NARROW, PAPER), fits, strict=True):
        last = fit.history.iloc[-1]
        work = (int(last[key]) for key in ("simulations", "jacobians"))
        yield f"{grid.columns} by {grid.rows}", fit.converged, fit.phi, *work, last["seconds"]


def report(bench):
    print_ratios(row for rows in (_column(), _experiment()) for row in rows)
    table, cpu = TANK["measure"](TANK["CALIBRATED"], PAPER), time.process_time()
    seconds, (fits, known, found) = timed(lambda: _calibrate(table))
    remark = (
        f"{time.process_time() - cpu:.0f} s of CPU; {len(table):,} readings; "
        f"r = {known['r']:.5f}, b = {known['b']:.2f}"
    )
    work = "twin calibration on all three grids, with its uncertainty"
    print_ratios([(work, seconds, "the paper's sampling, on a cluster", 15 * 86400.0, remark)])
    print_table(("grid", "converged", "phi", "simulations", "Jacobians", "seconds"), _stages(fits))
    header = "parameter", "truth", "estimate", "sd of the multiplier's logarithm", "error in sd"
    print_table(header, found.itertuples())
