"""The results of a simulation of soil."""

from functools import cached_property

import numpy as np

from .. import _core
from .._util.arrays import Floats, Ints
from .domain import SoilDomain


class SoilRun:
    """Pressure, water content and the water budget at a section's times.

    `SoilSection.simulate` returns it.

    Attributes:
        pressure, water_content: times, by rows from the top, by columns.
        budget: the net rate into the soil from each boundary, from "storage" and from "pond". They
            add up to 0. That of rain is what falls, less what runs off.
        volumes: the same, summed from the start.
        outflow: the net rate out through each boundary. That of rain is its runoff.
        balance_error: the water that is unaccounted for at the end, as a share of all that entered
            or was released.
        step_times, step_outflow: the start and the end of every time step, and the outflow then.
        iterations, linear_iterations, factorisations, rejections: the solver's work over all steps.
    """

    def __init__(self, section: SoilDomain, solution: _core.SoilRun) -> None:
        self.model, self.times = section, section.times.copy()
        self.step_times: Floats = solution.ends
        self.iterations, self.linear_iterations = solution.iterations, solution.linear_iterations
        self.factorisations, self.rejections = solution.factorisations, solution.rejections
        steps = np.searchsorted(self.step_times, self.times)
        shape = len(steps), *section.zones.shape
        self.pressure: Floats = solution.pressure.reshape(shape)
        self.water_content: Floats = solution.water_content.reshape(shape)

        names = [package.name for package in section.packages]
        stores, terms = section.numbering.stores, section.numbering.terms
        rates = solution.budget[
            :, [*(c for each in terms for c in each.values()), *range(len(stores))]
        ]
        moved = rates * np.diff(self.step_times, prepend=0)[:, None]
        self.budget = dict(zip([*names, *stores], rates[steps].T, strict=True))
        self.volumes = dict(zip(self.budget, moved.cumsum(axis=0)[steps].T, strict=True))
        self.step_outflow = dict(zip(names, 0 - solution.results[1:].T, strict=True))
        self.outflow = {name: rates[steps] for name, rates in self.step_outflow.items()}
        # Water that only moves within the section is in no term of the budget.
        pores = section.properties["theta_s"] @ section.grid.area * section.grid.width
        self.balance_error = float(moved.sum() / max(moved[moved > 0].sum(), 1e-6 * pores))

    @cached_property
    def heads(self) -> Floats:
        """The total head: the pressure plus z."""
        return self.pressure + self.model.z[:, None]

    @cached_property
    def water_table(self) -> Floats:
        """Times by columns: the z at which the pressure, going up from the bottom, falls to 0."""
        return water_table(self.pressure.transpose(0, 2, 1), self.model.z)[0]

    def __repr__(self) -> str:
        return f"<SoilRun: {len(self.step_times) - 1} time steps to {self.times[-1]:g}>"


def water_table(pressure: Floats, z: Floats) -> tuple[Floats, Ints, Floats]:
    """Return the level for profiles on the last axis, two rows of each, and its slope by them.

    It is linear between the centres, and hydrostatic beyond the outermost.
    """
    dry = pressure < 0
    upper = np.where(dry.any(axis=-1), len(z) - 1 - dry[..., ::-1].argmax(axis=-1), -1)
    rows = np.clip(np.stack([upper, upper + 1], axis=-1), 0, len(z) - 1)
    above, below = np.moveaxis(np.take_along_axis(pressure, rows, axis=-1), -1, 0)
    rise, between = z[rows[..., 0]] - z[rows[..., 1]], rows[..., 0] != rows[..., 1]
    fall = np.where(between, below - above, 1)
    level = z[rows[..., 1]] + np.where(between, rise / fall, 1) * below
    slopes = np.stack([rise * below / fall**2, np.where(between, -rise * above / fall**2, 1)], -1)
    return level, rows, slopes
