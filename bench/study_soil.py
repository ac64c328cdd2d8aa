"""The soil tank of Cheng et al. (2018) at their grid, and a column beside its NumPy twin."""

import runpy
import time

import numpy as np

from aquifit import FixedPressure, Soil, SoilSection
from aquifit.reference.soil import simulate_column
from harness import HERE, print_ratios, print_table, timed

TANK = runpy.run_path(HERE.parent / "examples" / "soil_tank.py")
PAPER, COARSE = TANK["Grid"](120, 135, 1), TANK["Grid"](12, 27, 1)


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
        yield f"a column of {cells:,} cells, one day", ours, "NumPy twin", theirs, remark


def _experiment():
    for adapt, steps in ((True, "steps that adapt"), (False, "given steps")):
        seconds, run = timed(TANK["tank"]("first", TANK["TRUTH"], PAPER, adapt).simulate)
        remark = f"{len(run.step_times) - 1} steps; balance error {abs(run.balance_error):.0e}"
        yield f"the tank, three days, {steps}", seconds, "", None, remark


def _calibrate(table):
    """A coarse grid gives the start, and the r and b of the errors."""
    rough = TANK["calibration"](table, COARSE, "ar1+noise").solve(TANK["METHOD"])
    known = rough.error_models[["r", "b"]].iloc[0].to_dict()
    problem = TANK["calibration"](table, PAPER, "ar1+noise", **known)
    fit = problem.solve(TANK["METHOD"], initial=rough.parameters)
    return rough, fit, TANK["estimates"](fit)


def report(bench):
    print_ratios(row for rows in (_column(), _experiment()) for row in rows)
    table, cpu = TANK["measure"](TANK["CALIBRATED"], PAPER), time.process_time()
    seconds, (rough, fit, found) = timed(lambda: _calibrate(table))
    remark = (
        f"{time.process_time() - cpu:.0f} s of CPU; {len(table):,} readings; "
        f"{rough.history['seconds'].iloc[-1]:.0f} s on the coarse grid"
    )
    work = "twin calibration, with its uncertainty"
    print_ratios([(work, seconds, "the paper's sampling, on a cluster", 15 * 86400.0, remark)])
    errors = fit.error_models.iloc[0]
    print("", *fit.verdict(), f"r is {errors['r']:.5f}, and b {errors['b']:.2f}.", sep="\n")
    header = "parameter", "truth", "estimate", "sd of the multiplier's logarithm", "error in sd"
    print_table(header, found.itertuples())
