"""Small models on uneven grids with growing time steps: one for every term and option.

FloPy writes them, so they owe nothing to aquifit's own writer. Each is built to make its feature
act, and `proof` checks that it does.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import flopy
import numpy as np
import pandas as pd

import aquifit
from aquifit import Zones

mf6 = flopy.mf6

SHAPE = LAYERS, ROWS, COLUMNS = 3, 5, 6
DELR = np.array([80.0, 120, 60, 150, 100, 90])
DELC = np.array([70.0, 110, 90, 140, 60])
ZONES = 1 + (np.arange(ROWS * COLUMNS) % COLUMNS >= 3)
# Transient, steady, and transient again.
PERIODS = [(20.0, 3, 1.6), (1.0, 1, 1.0), (45.0, 3, 1.3), (10.0, 2, 1.0)]
TIMES = [2.0, 9.5, 20.0, 21.0, 40.0, 66.0, 76.0]


class Builder:
    """Three layers from 30 down to -20, with a general head along their first column."""

    def __init__(self, folder, newton=False, disv=False):
        self.rng, self.disv, self.newton = np.random.default_rng(7), disv, newton
        self.simulation = mf6.MFSimulation(sim_ws=folder, verbosity_level=0)
        mf6.ModflowTdis(
            self.simulation,
            time_units="days",
            start_date_time="2020-01-01",
            nper=len(PERIODS),
            perioddata=PERIODS,
        )
        mf6.ModflowIms(
            self.simulation,
            outer_dvclose=1e-10,
            inner_dvclose=1e-11,
            rcloserecord=1e-7,
            outer_maximum=900,
            inner_maximum=300,
            linear_acceleration="bicgstab",
        )
        self.gwf = mf6.ModflowGwf(
            self.simulation, modelname="gwf", newtonoptions="newton" if newton else None
        )
        mf6.ModflowGwfoc(self.gwf, head_filerecord="gwf.hds", saverecord=[("head", "all")])
        self.parameters = [Zones("k", "k", ZONES), Zones("ss", "ss", "layers")]
        self.observations = []
        self.wells = [(2, 1, 2), (3, 4, 4), (2, 3, 5), (3, 2, 3)]
        self.proof: Callable[[aquifit.Run], bool] = lambda run: True

    def field(self, mean, spread=0.4, shape=SHAPE):
        values = mean * np.exp(spread * self.rng.standard_normal(shape))
        return self.shaped(values)

    def shaped(self, values):
        values = np.asarray(values)
        return values.reshape(*values.shape[:-2], -1) if self.disv else values

    def cell(self, layer, row, column):
        return (layer, row * COLUMNS + column) if self.disv else (layer, row, column)

    def grid(self, idomain=None, **options):
        ripple = self.rng.uniform(-1, 1, (LAYERS + 1, ROWS, COLUMNS))
        top, *bottoms = self.shaped(np.array([30, 15, 0, -20])[:, None, None] + ripple)
        shared = {"nlay": LAYERS, "top": top, "botm": bottoms, **options}
        if idomain is not None:
            shared["idomain"] = self.shaped(idomain)
        if not self.disv:
            mf6.ModflowGwfdis(self.gwf, nrow=ROWS, ncol=COLUMNS, delr=DELR, delc=DELC, **shared)
            return
        x, y = np.meshgrid(np.r_[0, DELR.cumsum()], DELC.sum() - np.r_[0, DELC.cumsum()])
        x, y = np.array([x, y]) + self.rng.uniform(-12, 12, (2, *x.shape))
        number = np.arange(x.size).reshape(x.shape)
        corners = np.stack([number[:-1, :-1], number[:-1, 1:], number[1:, 1:], number[1:, :-1]], -1)
        mf6.ModflowGwfdisv(
            self.gwf,
            ncpl=ROWS * COLUMNS,
            nvert=x.size,
            vertices=list(zip(range(x.size), x.flat, y.flat, strict=True)),
            cell2d=[
                (i, x.flat[c].mean(), y.flat[c].mean(), 4, *c)
                for i, c in enumerate(corners.reshape(-1, 4))
            ],
            **shared,
        )

    def aquifer(self, convertible=(0, 0, 0), head=24.0, outside=22.0, npf=(), sto=(), **grid):
        if not self.gwf.get_package("dis"):
            self.grid(**grid)
        mf6.ModflowGwfic(self.gwf, strt=self.field(head, 0.01))
        npf = {"k": self.field(4.0), "k33": self.field(0.3), **dict(npf)}
        mf6.ModflowGwfnpf(self.gwf, icelltype=list(convertible), **npf)
        mf6.ModflowGwfsto(
            self.gwf,
            iconvert=[abs(each) for each in convertible],
            transient={0: True, 2: True},
            steady_state={1: True},
            **{"ss": self.field(3e-4), "sy": self.field(0.1, 0.2), **dict(sto)},
        )
        if any(convertible):
            self.parameters.append(Zones("sy", "sy", ZONES))
        edge = [(self.cell(k, r, 0), outside, 90.0) for k in (1, 2) for r in range(ROWS)]
        mf6.ModflowGwfghb(self.gwf, pname="edge", stress_period_data=edge)
        self.observe("flux", package="edge")
        return self

    def stress(self, kind, rows, pname=None, **options):
        """`rows` is a list, or lists by period, of layer, row, column and values."""
        periods = rows if isinstance(rows, dict) else {0: rows}
        data = {p: [(self.cell(*r[:3]), *r[3:]) for r in each] for p, each in periods.items()}
        package = getattr(mf6, f"ModflowGwf{kind}")
        return package(self.gwf, stress_period_data=data, pname=pname or kind, **options)

    def pump(self, rate=-300.0):
        self.stress("wel", {0: [(2, 2, 4, rate)], 2: [(2, 2, 4, 1.3 * rate), (1, 4, 2, rate / 3)]})
        self.vary("wel.q", per_period=True)
        return self

    def vary(self, *targets, **options):
        self.parameters += [Zones(target, target, **options) for target in targets]

    def observe(self, kind, **place):
        self.observations.append({"kind": kind, **place})


@dataclass
class Case:
    simulation: mf6.MFSimulation
    model: aquifit.Model
    parameters: list[Zones]
    observations: pd.DataFrame
    proof: Callable[[aquifit.Run], bool]
    problem: aquifit.Problem = field(init=False)

    def __post_init__(self):
        self.problem = aquifit.Problem(self.model, self.parameters, self.observations)

    def moved(self):
        """A point near the start, at which no two parameters are alike."""
        initial = self.problem.initial
        return initial + np.random.default_rng(3).uniform(-0.03, 0.03, len(initial))


SCENARIOS = {}


def scenario(newton=(False, True), disv=(False,)):
    """Register a function that fills a Builder, in each formulation and on each kind of grid."""

    def register(fill):
        for is_newton in newton:
            for is_disv in disv:
                name = fill.__name__ + "-newton" * is_newton + "-disv" * is_disv
                SCENARIOS[name] = fill, is_newton, is_disv
        return fill

    return register


def build(name, folder):
    fill, newton, disv = SCENARIOS[name]
    b = Builder(folder, newton, disv)
    fill(b)
    b.simulation.write_simulation(silent=True)
    for i, (layer, row, column) in enumerate(b.wells):
        node = 1 + np.ravel_multi_index((layer - 1, row - 1, column - 1), SHAPE)
        b.observe("drawdown" if i == 1 else "head", node=node)
    rows = [
        {"name": f"site{i}", "time": time, "value": 20.0, "sigma": 1 + i, **site}
        for i, site in enumerate(b.observations)
        for time in TIMES
    ]
    return Case(b.simulation, aquifit.load(folder), b.parameters, pd.DataFrame(rows), b.proof)


def varies(values):
    return np.ptp(values) > 1e-6 * np.abs(values).max()


@scenario(newton=[False], disv=[False, True])
def confined(b):
    b.aquifer(xorigin=1000.0, yorigin=-400.0, angrot=25.0).pump()
    b.vary("k33", "k22", "edge.cond", "edge.bhead", zones="layers")
    b.observe("head", x=1000 + 150, y=-400 + 330, layer=2)


@scenario(disv=[False, True])
def unconfined(b):
    b.aquifer((1, 1, 0), npf={"k22": b.field(2.0)}).pump()
    b.vary("k33", "k22", zones=ZONES)
    b.wells.append((1, 3, 4))


@scenario(newton=[False], disv=[False, True])
def anisotropy_as_ratios(b):
    ratios = {"k22overk": True, "k33overk": True, "k22": b.field(0.5), "k33": b.field(0.1)}
    b.aquifer(npf=ratios).pump()
    b.vary("k22", "k33", zones=ZONES, layers=[2, 3])


@scenario(newton=[False])
def absent_k33_and_overlapping_groups(b):
    b.aquifer(npf={"k33": None}).pump()
    b.vary("k33", layers=[2])
    b.parameters.append(Zones("again", "k", "layers"))


@scenario(disv=[False, True])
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


@scenario(disv=[False, True])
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


@scenario(newton=[False], disv=[False, True])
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


def stream(b, settings, beds, rule="fraction", **options):
    """Reaches 0 and 1 join in 2, which feeds 3 and, by a diversion, 4. Reach 3 splits in two."""
    places = [(0, 5), (2, 5), (1, 4), (1, 3), (2, 4), (1, 2), (0, 2)]
    links = [[0, -2], [1, -2], [2, 0, 1, -3, -4], [3, 2, -5, -6], [4, 2], [5, 3], [6, 3]]
    shares = [1.0, 1.0, 1.0, 1.0, 0.0, 0.7, 0.3]
    reaches = [
        (r, b.cell(0, *place), 90.0 + 7 * r, 2.0 + r / 3, 1e-3, beds[r], 0.8, 0.15, 0.03 + r / 400,
         len(links[r]) - 1, shares[r], int(r == 2), "upper" if r < 3 else "lower")
        for r, place in enumerate(places)
    ]  # fmt: skip
    package = mf6.ModflowGwfsfr(
        b.gwf,
        nreaches=len(reaches),
        packagedata=reaches,
        connectiondata=links,
        diversions=[(2, 0, 4, rule)],
        perioddata=settings,
        boundnames=True,
        maximum_depth_change=1e-11,
        pname="sfr",
        **(options or {"time_conversion": 86400.0}),
    )
    b.vary("sfr.rhk", zones="boundnames")
    for reach in (3, 5, 6):
        for kind in ("stream_inflow", "stream_outflow", "stage"):
            b.observe(kind, reach=reach)
    b.observe("flux", package="sfr", boundname="lower")
    return package


BEDS = [24.5, 24.0, 23.0, 21.5, 22.5, 21.0, 20.5]


@scenario(disv=[False, True])
def streams(b):
    b.aquifer((1, 0, 0)).pump()
    first = [(0, "inflow", 900.0), (1, "inflow", 300.0), (2, "diversion", 0, 0.3)]
    weather = [(3, "rainfall", 0.05), (5, "evaporation", 0.04), (1, "runoff", 120.0)]
    stream(b, {0: first, 2: [*weather, (6, "runoff", -30.0), (0, "manning", 0.06)]}, BEDS)
    b.parameters.append(Zones("flood", "sfr.rhk", periods=[3, 3]))


@scenario()
def dry_reaches(b):
    b.aquifer((1, 0, 0)).pump()
    settings = [(0, "inflow", 70.0), (2, "diversion", 0, 0.2), (2, "evaporation", 0.01)]
    stream(b, {0: settings, 3: [(0, "inflow", 400.0)]}, [27, 26.5, 26, 25.5, 25.7, 20, 25])
    b.proof = lambda run: varies(run.budget["sfr"])


def diverted(b, rule, asked, **options):
    b.aquifer((1, 0, 0)).pump()
    inflow = {0: [(0, "inflow", 2000.0), (2, "diversion", 0, asked)], 2: [(0, "inflow", 500.0)]}
    stream(b, inflow, BEDS, rule, **options)


@scenario(newton=[True])
def diversion_of_excess(b):
    diverted(b, "excess", 900.0, unit_conversion=1.486 * 86400)


@scenario(newton=[True])
def diversion_over_threshold(b):
    diverted(b, "threshold", 900.0, length_conversion=3.28081, time_conversion=86400.0)


@scenario(newton=[True])
def diversion_up_to(b):
    diverted(b, "upto", 900.0)
