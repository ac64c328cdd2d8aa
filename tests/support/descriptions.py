"""The smallest models that have every part, as cpp/bindings/description.cpp reads them.

Each has two parameters, two steps and an observed flow.
"""

from types import SimpleNamespace as Record

import numpy as np


def _floats(*values):
    return np.array(values, float)


def _indices(*values):
    return np.array(values, np.int32)


def _ones(rows, column):
    columns = np.full(rows, column, np.int32)
    return Record(indptr=np.arange(rows + 1, dtype=np.int32), indices=columns, data=np.ones(rows))


def _property(size, value, parameter=None):
    weights = None if parameter is None else _ones(size, parameter)
    return {"base": np.full(size, value, float), "weights": weights, "additive": False}


def _package(kind, places, columns, options=(), arrays=()):
    """A parameter acts on the first column."""
    size = len(places)
    table = {"place": _indices(*places), "scale": np.ones(size), "observed": _ones(size, 0)}
    table["columns"] = {
        name: _property(size, value, None if i else 1)
        for i, (name, value) in enumerate(columns.items())
    }
    outline = {"kind": kind, "entries": size, "columns": list(columns), "options": dict(options)}
    return outline | {"arrays": dict(arrays), "tables": [table] * 2}


def _three_cells(vertical):
    return {
        "connections": Record(
            first=_indices(0, 1),
            second=_indices(1, 2),
            first_length=_floats(5, 5),
            second_length=_floats(5, 5),
            width=_floats(10, 100),
            staggered=_indices(0, 0),
            vertical=_indices(*vertical),
        ),
        "layer": _indices(0, 0),
        "parameters": 2,
        "observed_flows": 1,
    }


def aquifer():
    """Two unconfined cells, of which the second lies on a confined one."""
    network = {
        "length": _floats(10, 10),
        "slope": _floats(1e-3, 1e-3),
        "bed_top": _floats(18, 17),
        "bed_thickness": _floats(1, 1),
        "initial_stage": _floats(18.1, 17.1),
        "initial_section": _indices(0, 0),
        "initial_roughness": _floats(1, 1),
        "source": _indices(0),
        "target": _indices(1),
        "rule": ["share"],
        "stations": _indices(3),
        "across": _floats(0, 1, 2),
        "height": _floats(1, 0, 1),
        "roughness": _floats(1, 1, 1),
        "downstream_order": _indices(0, 1),
    }
    reaches = {"rhk": 0.1, "man": 0.03, "inflow": 500, "ustrf": 1, "status": 1}
    reaches |= dict.fromkeys(
        ["rainfall", "evaporation", "runoff", "diverted", "stage", "section"], 0
    )
    screens = {
        "equation": ["cumulative"],
        "radius": _floats(0.1),
        "initial_head": _floats(16),
        "well": _indices(0),
        "cell": _indices(2),
        "top": _floats(10),
        "bottom": _floats(0),
        "skin_k": _floats(1),
        "skin_radius": _floats(0.2),
        "stretch": _floats(1.5),
        "floor": _floats(0),
    }
    unused = "well_head pump_elevation has_limit head_limit rim rim_conductance rim_length"
    wells = {"rate": -5, "status": 1, "scaling_length": -1}
    wells |= dict.fromkeys(unused.split(), 0)
    conductivities = {"k": 3, "k22": 1, "k33": 1, "has_k": 1, "has_k22": 0, "has_k33": 1}
    cells = {
        "top": _floats(20, 20, 10),
        "bottom": _floats(10, 10, 0),
        "area": _floats(100, 100, 100),
        "initial_head": _floats(16, 16, 16),
        "below": _indices(-1, 2, -1),
        "cell_type": _indices(1, 1, 0),
        "convertible": _indices(1, 1, 0),
        "saturation": _floats(1, 1, 1),
        **{name: _property(3, 2, 0) for name in ("k", "k22", "k33")},
        "ss": _property(3, 1e-4),
        "sy": _property(3, 0.1),
    }
    switches = "variable_cv dewatered perched newton storage_coefficient ss_confined_only"
    switches += " highest_saturation"
    return {
        **_three_cells((0, 1)),
        **dict.fromkeys(switches.split(), False),
        "medium": "aquifer",
        "cells": cells,
        "packages": [
            _package("chd", [0], {"head": 16}),
            _package("evt", [1], {"surface": 20, "rate": 1e-3, "depth": 9, "petm0": 1}),
            _package("hfb", [0], {"hydchr": 0.5}),
            _package(
                "sfr", [0, 1], reaches, {"manning_constant": 86400.0, "storage": 1.0}, network
            ),
            _package("tvk", [1], conductivities),
            _package("tvs", [1], {"ss": 2e-4, "sy": 0.1, "has_ss": 1, "has_sy": 1}),
            _package("maw", [2], wells, arrays=screens),
        ],
        "step_length": _floats(1, 1),
        "transient": _indices(0, 1),
        "first_alignment": _floats(0.5, 1),
        "second_alignment": _floats(0.5, 1),
        "resistance": _floats(0, 1),
        "averaging": ["harmonic"],
        "code": "mf6",
        "rounding": 0.0,
    }


def section():
    """Rain on a column of soil."""
    soil = {"theta_s": 0.4, "theta_r": 0.1, "alpha": 0.1, "n": 1, "ss": 1e-4}
    soil |= {"alpha_k": 0.1, "n_k": 1, "connectivity": 0.5}
    rain = {"value": 1e-3, "limit": 0.1, "distance": 5, "rise": 5, "vertical": 1}
    return {
        **_three_cells((1, 1)),
        "medium": "soil",
        "cells": {
            "top": _floats(30, 20, 10),
            "bottom": _floats(20, 10, 0),
            "area": _floats(100, 100, 100),
            "initial_head": _floats(-9, -9, -9),
            **{name: _property(3, 1e-2, 0) for name in ("kh", "kv")},
            **{name: _property(3, value) for name, value in soil.items()},
        },
        "packages": [_package("soil.rain", [0], rain)],
        "step_length": _floats(0, 1),
        "transient": _indices(1, 1),
    }
