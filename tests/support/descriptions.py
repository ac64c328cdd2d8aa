"""The smallest models that have every part, as cpp/bindings/description.cpp reads them.

Each has two parameters, two steps and a gauge.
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


def _tables(places, *values):
    size = len(places)
    columns = [_property(size, v, None if i else 1) for i, v in enumerate(values)]
    table = {"place": _indices(*places), "scale": np.ones(size), "gauges": _ones(size, 0)}
    return [table | {"columns": columns}] * 2


def _package(kind, tables, network=None, wells=None):
    options = {"fixed_cell": False, "flow_reduction": 0.1, "network": network, "wells": wells}
    return {"kind": kind, "tables": tables, **options}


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
        "gauges": 1,
    }


def aquifer():
    """Two unconfined cells, of which the second lies on a confined one."""
    network = Record(
        length=_floats(10, 10),
        slope=_floats(1e-3, 1e-3),
        bed_top=_floats(18, 17),
        bed_thickness=_floats(1, 1),
        outlets=[Record(source=0, target=1, rule="share")],
        sections=[[_floats(0, 1, 1), _floats(1, 0, 1), _floats(2, 1, 1)]],
        downstream_order=_indices(0, 1),
        manning_constant=86400.0,
    )
    wells = Record(
        equation=["cumulative"],
        radius=_floats(0.1),
        initial_head=_floats(16),
        well=_indices(0),
        cell=_indices(2),
        top=_floats(10),
        bottom=_floats(0),
        skin_k=_floats(1),
        skin_radius=_floats(0.2),
        storage=True,
        flow_correction=False,
    )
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
    return {
        **_three_cells((0, 1)),
        **dict.fromkeys(switches.split(), False),
        "cells": cells,
        "packages": [
            _package("chd", _tables([0], 16)),
            _package("evt", _tables([1], 20, 1e-3, 9, 1)),
            _package("hfb", _tables([0], 0.5)),
            _package("sfr", _tables([0, 1], 0.1, 0.03, 500, 0, 0, 0, 1, 0, 1, 0, 0), network),
            _package("maw", _tables([2], -5, 1, 0, 0, -1, 0, 0, 0, 0, 1, 1, 0), wells=wells),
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
    soil = 1e-2, 1e-2, 0.4, 0.1, 0.1, 1, 1e-4, 0.1, 1, 0.5
    return {
        **_three_cells((1, 1)),
        "top": _floats(30, 20, 10),
        "bottom": _floats(20, 10, 0),
        "area": _floats(100, 100, 100),
        "initial_pressure": _floats(-9, -9, -9),
        "soil": [_property(3, value, 0 if i < 2 else None) for i, value in enumerate(soil)],
        "packages": [{"kind": "rain", "tables": _tables([0], 1e-3, 5, 5, 1, 0.1)}],
        "step_length": _floats(0, 1),
    }
