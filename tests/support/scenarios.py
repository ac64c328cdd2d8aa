"""Small models on uneven grids with growing time steps: one for every term and option.

Each is built to make its feature act, and `proof` checks that it does.
"""

import numpy as np

from aquifit import Zones
from support.builder import COLUMNS, LAYERS, ROWS, SHAPE, ZONES, mf6, scenario


def varies(values):
    return np.ptp(values) > 1e-6 * np.abs(values).max()


@scenario(newton=[False], grids=["dis", "disv"])
def confined(b):
    b.aquifer(xorigin=1000.0, yorigin=-400.0, angrot=25.0).pump()
    b.vary("k33", "k22", "edge.cond", "edge.bhead", zones="layers")
    b.observe("head", x=1000 + 150, y=-400 + 330, layer=2)


@scenario(grids=["dis", "disv"])
def unconfined(b):
    b.aquifer((1, 1, 0), npf={"k22": b.field(2.0)}).pump()
    b.vary("k33", "k22", zones=ZONES)
    b.wells.append((1, 3, 4))


@scenario(newton=[False], grids=["dis", "disv"])
def anisotropy_as_ratios(b):
    ratios = {"k22overk": True, "k33overk": True, "k22": b.field(0.5), "k33": b.field(0.1)}
    b.aquifer(npf=ratios).pump()
    b.vary("k22", "k33", zones=ZONES, layers=[2, 3])


@scenario(newton=[False])
def absent_k33_and_overlapping_groups(b):
    b.aquifer(npf={"k33": None}).pump()
    b.vary("k33", layers=[2])
    b.parameters.append(Zones("again", "k", "layers"))


@scenario(grids=["dis", "disv"])
def holes(b):
    idomain = np.ones(SHAPE, int)
    idomain[1, 1:3, 2:4], idomain[0, 0, 4:], idomain[:, 4, 5], idomain[1, 3, 1] = -1, 0, 0, 0
    b.aquifer((1, 0, 0), idomain=idomain).pump()
    b.vary("k33", zones="layers")
    mf6.ModflowGwfrcha(b.gwf, recharge=1e-3)
    b.vary("rch.recharge", zones=ZONES)
    b.proof = lambda run: np.isnan(run.heads[0]).sum() == 10


def crossing_the_top(b, **sto):
    b.aquifer((1, 1, 0), head=31.5, outside=31.0, sto=sto).pump(-900)
    b.wells.append((1, 3, 5))
    b.proof = lambda run: (run.heads[0, 0] > 31).any() and (run.heads[-1, 0] < 29).any()


@scenario()
def converting(b):
    crossing_the_top(b)


@scenario()
def ss_confined_only(b):
    crossing_the_top(b, ss_confined_only=True)


@scenario()
def storage_coefficient(b):
    crossing_the_top(b, storagecoefficient=True, ss=b.field(5e-3))


@scenario()
def constant_heads(b):
    b.aquifer((1, 0, 0)).pump()
    first = [(0, r, 5, 25.0 + 0.2 * r, 1.0, "lake" if r < 2 else "canal") for r in range(4)]
    later = [(0, 0, 5, 13.0, 2.0, "lake"), (2, 2, 2, 23.0, 1.0, "canal")]
    options = {"auxiliary": ["times"], "auxmultname": "times", "boundnames": True}
    b.stress("chd", {0: first, 2: later, 3: []}, **options)
    b.vary("chd.head", zones="boundnames")
    b.observe("flux", package="chd")
    b.observe("flux", package="chd", boundname="lake")
    b.wells.append((1, 1, 6))


@scenario(grids=["dis", "disv", "disu"])
def barriers(b):
    b.aquifer((1, 0, 0)).pump()

    def wall(column, hydchr):
        return [
            (b.cell(k, r, column), b.cell(k, r, column + 1), hydchr * (1 + r))
            for k in range(LAYERS)
            for r in range(4)
        ]

    mf6.ModflowGwfhfb(
        b.gwf, stress_period_data={0: wall(2, 4e-3), 2: wall(1, -0.1) + wall(3, 0.01)}
    )
    b.vary("hfb.hydchr", zones="layers", per_period=True)


@scenario()
def reduced_pumping(b):
    b.aquifer((1, 0, 0))
    b.stress("wel", [(0, 2, 4, -500.0), (0, 1, 1, 40.0)], auto_flow_reduce=0.9)
    b.vary("wel.q", zones=ZONES)
    b.observe("flux", package="wel")
    b.proof = lambda run: (run.budget["wel"] > -400).all()


@scenario()
def dry_cells(b):
    b.aquifer((1, 1, 0), head=16.4, outside=15.5, sto={"sy": b.field(0.02, 0.2)}).pump(-700)
    mf6.ModflowGwfrcha(b.gwf, pname="rain", recharge=b.field(2e-4, shape=(ROWS, COLUMNS)))
    b.stress("rch", [(0, 2, 4, 1e-4), (0, 1, 0, 1e-3)], pname="fixed", fixed_cell=True)
    b.stress("evt", [(0, 2, 5, 16.0, 1e-3, 9.0)])
    b.vary("rain.recharge", "fixed.recharge", "evt.rate")
    b.observe("flux", package="rain")
    b.observe("flux", package="evt")
    b.proof = lambda run: not run.heads[-1, 0, 2, 4] > 14


@scenario()
def rivers_and_drains_in_one_cell(b):
    b.aquifer((1, 0, 0)).pump()
    # The second river lies above the water table.
    rivers = [(0, 1, 3, 24.0, 50.0, 18.0, "low"), (0, 1, 3, 27.0, 20.0, 26.0, "perched")]
    b.stress("riv", rivers, boundnames=True)
    b.stress("riv", {2: [(0, 1, 3, 23.0, 30.0, 19.0)]}, pname="canal", filename="canal.riv")
    b.stress("drn", [(0, 1, 3, 21.0, 40.0), (0, 1, 3, 28.0, 40.0), (0, 4, 1, 20.0, 25.0)])
    b.stress("ghb", [(1, 0, 0, 25.0, 15.0)], filename="second.ghb")
    b.vary("riv.cond", "riv.stage", zones="boundnames")
    b.vary("canal.cond", "drn.cond", "drn.elev", "ghb.cond", "ghb.bhead")
    for package in ("riv", "canal", "drn", "ghb"):
        b.observe("flux", package=package)
    b.observe("flux", package="riv", boundname="perched")


@scenario()
def drain_depth(b):
    b.aquifer((1, 0, 0)).pump()
    drains = [(0, 1, 3, 19.0, 60.0, 7.0), (0, 3, 2, 25.0, 60.0, -6.0), (0, 0, 1, 17.0, 9.0, 1.0)]
    b.stress("drn", drains, auxiliary=["depth"], auxdepthname="depth")
    b.vary("drn.cond", "drn.elev", zones=ZONES)
    b.observe("flux", package="drn")


@scenario()
def segmented_evapotranspiration(b):
    b.aquifer((1, 0, 0)).pump()
    rows = [(0, r, 2, 20.0 + 2.4 * r, 4e-3, 7.0, 0.2, 0.6, 0.7, 0.15) for r in range(ROWS)]
    b.stress("evt", rows, nseg=3)
    b.stress("evt", [(0, 2, 4, 19.0, 2e-3, 4.0, 0.5, 0.3, 0.8)], "wet", nseg=2,
             surf_rate_specified=True, filename="wet.evt")  # fmt: skip
    b.vary("evt.rate", "wet.rate", per_period=True)
    b.observe("flux", package="evt")
    b.observe("flux", package="wet")


@scenario(newton=[False], grids=["dis", "disv"])
def arrays_by_period(b):
    b.aquifer((1, 0, 0)).pump()
    plane = b.field(1.0, shape=(ROWS, COLUMNS))
    mf6.ModflowGwfrcha(
        b.gwf,
        irch={0: b.shaped(ZONES.reshape(ROWS, COLUMNS) - 1), 3: b.shaped(np.zeros(SHAPE[1:], int))},
        recharge={0: 1e-3 * plane, 2: 4e-4},
        auxiliary=["share"],
        auxmultname="share",
        aux={0: [plane[::-1]], 2: [0.5 * plane], 3: [plane]},
    )
    mf6.ModflowGwfevta(b.gwf, surface={1: 25 * plane**0.1}, rate={1: 1e-3, 2: 2e-3}, depth={1: 6.0})
    b.vary("rch.recharge", zones="layers", per_period=True)
    b.vary("evt.rate", zones=ZONES, periods=[3, 3])
    b.observe("flux", package="rch")
    b.observe("flux", package="evt")


@scenario(newton=[False])
def time_series(b):
    b.aquifer()
    series = {
        "timeseries": [
            (0.0, -100, 1, 23),
            (8.0, -400, 2, 25),
            (30.0, -50, 0.5, 22),
            (80, 0, 1, 24),
        ],
        "time_series_namerecord": [("rate", "share", "level")],
        "interpolation_methodrecord": [("stepwise", "linear", "linearend")],
        "sfacrecord": [(1.5, 1.0, 1.0)],
    }
    wells = [(2, 2, 4, "rate", 1.0), (1, 1, 1, -80.0, "share"), (1, 3, 2, "rate", "share")]
    b.stress("wel", wells, auxiliary=["m"], auxmultname="m").ts.initialize(
        filename="wel.ts", **series
    )
    b.stress("riv", [(0, 1, 3, "level", 50.0, 18.0)]).ts.initialize(filename="riv.ts", **series)
    recharge = mf6.ModflowGwfrcha(b.gwf, recharge="TIMEARRAYSERIES rain")
    recharge.tas.initialize(
        filename="rain.tas",
        tas_array={t: b.field(5e-4, shape=(ROWS, COLUMNS)) for t in (0.0, 12.0, 50.0, 80.0)},
        time_series_namerecord="rain",
        interpolation_methodrecord="linear",
    )
    b.vary("wel.q", "rch.recharge", zones=ZONES, per_period=True)
    b.vary("riv.stage", "riv.cond", periods=[2, 3])
    b.observe("flux", package="wel")
    b.proof = lambda run: varies(run.budget["wel"][:3]) and varies(run.budget["rch"][:3])


@scenario(grids=["dis", "disv", "disu"])
def npf_rotated(b):
    b.aquifer((1, 0, 0), npf={"k22": b.field(0.7), "angle1": b.field(30.0)}).pump()
    b.vary("k22", "k33")


def averaged(b, method):
    b.aquifer((1, 0, 0), npf={"alternative_cell_averaging": method}).pump()


@scenario()
def npf_logarithmic(b):
    averaged(b, "logarithmic")


@scenario(newton=[False])
def npf_amt_lmk(b):
    averaged(b, "amt-lmk")


@scenario(newton=[False])
def npf_amt_hmk(b):
    averaged(b, "amt-hmk")


@scenario()
def npf_thickstrt(b):
    b.aquifer((-1, 0, 0), npf={"thickstrt": True}).pump()
    b.vary("k33")


@scenario(newton=[True])
def npf_thickstrt_beside_convertible_cells(b):
    b.aquifer((1, 0, 0), npf={"thickstrt": True}).pump()
    kinds = np.zeros(SHAPE, int)
    kinds[0] = (-1) ** np.arange(COLUMNS)
    b.gwf.npf.icelltype = kinds


def perched(b, **npf):
    """The second layer is unconfined under a wet first one."""
    k33 = b.field(0.3) * b.shaped(
        np.ones(SHAPE) * np.array([0.004 if "perched" in npf else 0.002, 1, 1])[:, None, None]
    )
    b.aquifer((1, 1, 0), head=20.0, outside=11.0, npf={"k33": k33, **npf}).pump()
    b.stress("rch", [(0, r, c, 3e-3) for r in range(ROWS) for c in range(COLUMNS)])
    b.vary("k33", "rch.recharge")
    b.wells.append((1, 2, 2))
    b.proof = lambda run: run.heads[3].flat[0] > 16 and run.heads[3].flat[ROWS * COLUMNS] < 14


@scenario(newton=[False], grids=["dis", "disu"])
def npf_perched(b):
    perched(b, perched=True)


@scenario(newton=[False])
def npf_variable_cv(b):
    perched(b, cvoptions=[(True, None)])


@scenario(newton=[False])
def npf_dewatered(b):
    perched(b, cvoptions=[(True, "DEWATERED")], perched=True)
