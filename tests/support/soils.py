"""Soils and sections for the tests, and van Genuchten's curves as they are printed."""

import numpy as np
import pandas as pd

import aquifit
from aquifit import Drain, FixedHead, FixedPressure, Flux, FreeDrainage, Rain, SeepageFace, Soil

SAND = Soil(8.25e-5, None, 0.43, 0.045, 14.5, 2.68)
LOAM = Soil(2.9e-6, None, 0.43, 0.078, 3.6, 1.56)
CLAY = Soil(5.6e-7, None, 0.38, 0.068, 0.8, 1.09)
TANK = Soil(3e-6, 5e-6, 0.4, 0.1, 1.5, 3.0, alpha_k=2.1, n_k=2.5, connectivity=0.7, ss=0.03)
GRAVEL = Soil(1e-4, None, 0.35, 0.05, 3, 1.8)


def saturation(pressure, alpha, n):
    return (1 + (alpha * np.maximum(-pressure, 0)) ** n) ** (1 / n - 1)


def conductivity(soil, pressure):
    se, m = (
        saturation(pressure, soil.value("alpha_k"), soil.value("n_k")),
        1 - 1 / soil.value("n_k"),
    )
    return soil.value("kv") * se**soil.connectivity * (1 - (1 - se ** (1 / m)) ** m) ** 2


def column(soil, pressure, end, *boundaries, cells=50, **settings):
    """One metre of soil."""
    times = np.atleast_1d(end)
    return aquifit.SoilSection(
        [1], [1 / cells] * cells, soil, pressure, times, boundaries, **settings
    )


def celia(cells=1000):
    soil = Soil(kh=9.22e-5, kv=9.22e-5, theta_s=0.368, theta_r=0.102, alpha=3.35, n=2)
    ends = FixedPressure("top", -0.75), FixedPressure("bottom", -10)
    return column(soil, -10.0, 86400, *ends, cells=cells)


def box(rain=3e-5):
    """Two soils, with every kind of boundary."""
    boundaries = [
        Rain("top", [rain, 0], 0.01, times=[0, 4000]),
        Drain("left", 0.03, 1e-4, between=(0, 0.1)),
        FixedHead("left", 0.1, between=(0.2, 0.3)),
        FixedPressure("right", -0.2, between=(0.3, 0.5)),
        SeepageFace("right", between=(0, 0.3)),
        FreeDrainage(between=(0, 0.3)),
        Flux("bottom", 1e-7),
    ]
    soils, zones = {"soil": TANK, "filter": GRAVEL}, ["soil"] * 8 + ["filter"] * 2
    settings = {"zones": zones, "water_table": 0.07, "width": 2, "tolerance": 3e-3}
    return aquifit.SoilSection(
        [0.3] * 4, [0.05] * 10, soils, None, [0, 3900, 2e4], boundaries, **settings
    )


def readings(section, times=(0, 1000, 3900, 4500, 2e4)):
    """Every kind of observation."""
    kinds = ("pressure", "head", "water_content", "water_table")
    rows = [{"name": kind, "kind": kind, "x": 0.5, "z": 0.33} for kind in kinds]
    rows += [{"name": p.name, "kind": "outflow", "boundary": p.name} for p in section.packages]
    return pd.DataFrame([row | {"time": time, "value": 0.0} for row in rows for time in times])
