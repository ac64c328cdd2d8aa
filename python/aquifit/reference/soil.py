"""A column of soil in plain NumPy and SciPy: the reference implementation of cpp/soil.

It has the same cells, faces and control of the steps. Newton's matrix is derived by hand, and
solved by LAPACK. Its boundaries are constant fixed pressures, at the top and the bottom.
"""

import numpy as np

from .._util.arrays import Floats
from ..errors import ConvergenceError, UnsupportedError
from ..soil.boundaries import FixedPressure
from ..soil.section import SoilSection


class Column:
    """The arrays have a place for each boundary, before and after the cells."""

    def __init__(self, section: SoilSection) -> None:
        ends = {b.side: b.pressure for b in section.boundaries if isinstance(b, FixedPressure)}
        if (
            len(section.x) > 1
            or len(section.starts) > 1
            or set(ends) != {"top", "bottom"}
            or len(section.boundaries) > 2
        ):
            raise UnsupportedError(
                "The reference implementation takes a column between two constant fixed pressures."
            )
        self.soil = {k: np.pad(v, 1, "edge") for k, v in section.properties.items()}
        self.dz, self.tolerance = section.grid.dz, section.tolerance
        resistance = np.pad(self.dz, 1) / 2 / self.soil["kv"]
        self.conductance = 1 / (resistance[:-1] + resistance[1:])
        self.drop = -np.diff(np.r_[section.grid.edges[0], section.z, 0])
        self.start = np.r_[ends["top"], section.initial_pressure.ravel(), ends["bottom"]]

    def water(self, pressure: Floats) -> tuple[Floats, Floats]:
        """Return the depth of mobile water in each cell, and its slope."""
        soil, suction = self.soil, np.maximum(-pressure, 1e-100)
        u, m = (soil["alpha"] * suction) ** soil["n"], 1 - 1 / soil["n"]
        held = (soil["theta_s"] - soil["theta_r"]) * (1 + u) ** -m
        slope = np.where(pressure < 0, held * (soil["n"] - 1) * u / (1 + u) / suction, soil["ss"])
        return self.dz * (held + soil["ss"] * np.maximum(pressure, 0))[1:-1], self.dz * slope[1:-1]

    def relative(self, pressure: Floats) -> tuple[Floats, Floats]:
        soil, suction = self.soil, np.maximum(-pressure, 1e-100)
        u, m = (soil["alpha_k"] * suction) ** soil["n_k"], 1 - 1 / soil["n_k"]
        closed = (u / (1 + u)) ** m
        part = (1 + u) ** (-m * soil["connectivity"]) * (1 - closed)
        slope = part * (soil["connectivity"] * u * (1 - closed) + 2 * closed)
        return part * (1 - closed), (pressure < 0) * slope * (soil["n_k"] - 1) / (1 + u) / suction

    def flows(self, pressure: Floats) -> tuple[Floats, Floats, Floats]:
        """Return each face's flow downward, and its slopes by the pressures above and below."""
        k, k_slope = self.relative(pressure)
        fall = self.drop - np.diff(pressure)
        down, face = fall > 0, np.arange(len(fall))
        source, sink = face + ~down, face + down
        p, size = np.minimum(pressure[sink], 0), np.abs(fall)
        total = p * p + size * size + 1e-100
        share, gap = 0.5 * p * p / total, k[sink] - k[source]
        mean = k[source] + share * gap
        by_size = mean - gap * (p * size / total) ** 2
        by_source = by_size + size * (1 - share) * k_slope[source]
        by_sink = size * (share * k_slope[sink] + gap * p * (size / total) ** 2) - by_size
        slopes = np.where(down, [by_source, by_sink], [-by_sink, -by_source]) * self.conductance
        return self.conductance * mean * fall, slopes[0], slopes[1]

    def solve(self, guess: Floats, before: Floats, length: float) -> tuple[Floats, Floats] | None:
        """Return the pressure and the water at the end of a step, or None if Newton fails."""
        from scipy.linalg.lapack import dgtsv

        pressure = guess.copy()
        for _ in range(30):
            (water, capacity), (flow, above, below) = self.water(pressure), self.flows(pressure)
            residual = (before - water) / length - np.diff(flow)
            moving = np.abs(water - before).sum() / length + abs(flow[0]) + abs(flow[-1])
            if np.abs(residual).sum() <= 1e-9 * moving + 1e-15 * water.sum() / length:
                return pressure, water
            diagonal = capacity / length + above[1:] - below[:-1]
            step = dgtsv(-above[1:-1], diagonal, below[1:-1], residual)[3]
            reach = 0.5 * np.abs(pressure[1:-1]) + self.dz
            pressure[1:-1] += np.clip(step, -reach, reach)
        return None


def simulate_column(section: SoilSection, step_times: Floats | None = None) -> Floats:
    """Return the pressures at the last time. The steps adapt, unless their ends are given."""
    column, end = Column(section), section.times[-1]
    pressure = earlier = column.start
    water = initial = column.water(pressure)[0]
    least = 1e-3 * column.dz @ column.soil["theta_s"][1:-1]
    time, last, wanted, gain, moved = 0.0, np.inf, 1e-6 * end, 0 * water, 0.0
    while time < end:
        if step_times is None:
            goal = min(time + wanted, end)
        else:
            goal = step_times[np.searchsorted(step_times, time, "right")]
        length = goal - time
        guess = pressure + min(length / last, 2) * (pressure - earlier)
        guess = np.where(pressure < 0, np.clip(guess, 2 * pressure, 0.7 * pressure), pressure)
        if (found := column.solve(guess, water, length)) is None:
            if step_times is not None or length < 1e-14 * end:
                raise ConvergenceError(
                    f"The reference implementation did not converge after the time {time:g}."
                )
            wanted = length / 4
            continue
        scale = max(moved, np.abs(found[1] - initial).sum())
        error = np.abs(found[1] - water - length * gain).sum() / 2
        error /= column.tolerance * (scale + least)
        wanted = length * np.clip(0.8 / np.sqrt(error + 1e-30), 0.1, 2)
        if error <= 2 or step_times is not None:
            gain, earlier = (found[1] - water) / length, pressure
            (pressure, water), time, last, moved = found, goal, length, scale
    return pressure[1:-1]
