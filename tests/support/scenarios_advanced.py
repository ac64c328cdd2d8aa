"""The scenarios of SFR and MAW."""

import numpy as np

from aquifit import Zones
from support.builder import LAYERS, mf6, scenario
from support.scenarios import varies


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
        # In a cross-section, MODFLOW's search for the depth diverges if this is small.
        maximum_depth_change=1e-5 if "crosssections" in options else 1e-11,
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


@scenario(grids=["dis", "disv", "disu"])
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


@scenario(newton=[True])
def stream_status(b):
    b.aquifer((1, 0, 0)).pump()
    first = [(0, "inflow", 900.0), (2, "diversion", 0, 0.3), (3, "status", "simple")]
    later = [(6, "status", "inactive"), (5, "upstream_fraction", 1.0), (3, "stage", 21.8)]
    # This reach cannot supply its leakage.
    last = [(4, "status", "simple"), (4, "stage", 29.0), (1, "status", "inactive")]
    stream(b, {0: first, 2: later, 3: last}, BEDS)


def storing(b, **options):
    """The constant of Manning's equation is so small that a wave takes days through a reach."""
    b.aquifer((1, 0, 0)).pump()
    first = [(0, "inflow", 60.0), (1, "inflow", 150.0), (2, "diversion", 0, 0.3)]
    weather = [(3, "rainfall", 0.05), (5, "evaporation", 0.04), (1, "runoff", 20.0)]
    settings = {0: first, 2: [*weather, (0, "inflow", 400.0)], 3: [(0, "manning", 0.06)]}
    stages = [(r, bed + 0.5 + r / 10) for r, bed in enumerate(BEDS)]
    options = {"storage": True, "time_conversion": 20.0, "initialstages": stages, **options}
    return stream(b, settings, BEDS, **options)


@scenario()
def stream_storage(b):
    storing(b)


@scenario(newton=[True])
def stream_storage_in_sections(b):
    write_sections(b)
    b.simulation.ims.outer_dvclose = 1e-8
    storing(b, crosssections=[(2, "vee.tab"), (3, "box.tab")], time_conversion=150.0)


def write_sections(b):
    shapes = {
        "vee.tab": "0 0.4 1\n0.3 0.01 1.5\n0.5 0 1\n1.2 0.5 1",
        "box.tab": "0 1 1\n0 0 1\n1 0 2\n1 0.02 1",
    }
    for name, rows in shapes.items():
        text = f"BEGIN DIMENSIONS\nNROW 4\nNCOL 3\nEND DIMENSIONS\nBEGIN TABLE\n{rows}\nEND TABLE\n"
        (b.simulation.sim_path / name).write_text(text)


@scenario()
def stream_sections(b):
    b.aquifer((1, 0, 0)).pump()
    write_sections(b)
    first = [(0, "inflow", 3000.0), (2, "diversion", 0, 0.3), (2, "evaporation", 0.05)]
    later = [(2, "rainfall", 0.1), (5, "cross_section", "vee.tab")]
    sections = [(2, "vee.tab"), (3, "box.tab")]
    b.simulation.ims.outer_dvclose = 1e-8
    stream(b, {0: first, 2: later}, BEDS, crosssections=sections, time_conversion=86400.0)


def wells(b, settings, equations=("thiem",), **options):
    """Each is screened in all three layers."""
    skins = {"specified": 70.0, "skin": 0.2}
    package = mf6.ModflowGwfmaw(
        b.gwf,
        nmawwells=len(equations),
        packagedata=[(w, 0.4, -22.0, 24.0, name, 3, name) for w, name in enumerate(equations)],
        connectiondata=[
            (w, k, b.cell(k, w, 3), 26.0 - 13 * k, 11.0 - 13 * k, skins.get(name, 1.5), 0.9)
            for w, name in enumerate(equations)
            for k in range(LAYERS)
        ],
        perioddata=settings,
        boundnames=True,
        pname="maw",
        **options,
    )
    b.observe("flux", package="maw", boundname=equations[0])
    if len(equations) == 1:  # MODFLOW needs this to settle the pump's rate
        b.simulation.ims.under_relaxation, b.simulation.ims.under_relaxation_gamma = "simple", 0.3
    for w in range(len(equations)):
        b.observe("well_head", maw=w + 1)
    b.vary("maw.rate", zones="boundnames")
    return package


@scenario(grids=["dis", "disu"])
def well_equations(b):
    b.aquifer((1, 0, 0), npf={"k22": b.field(2.0)})
    equations = "thiem", "specified", "skin", "cumulative", "mean"
    first = [(w, "rate", -60.0 * w - 30) for w in range(5)]
    wells(b, {0: first, 2: [(0, "rate", 150.0), (3, "rate", -20.0)]}, equations)
    b.vary("k22")


@scenario()
def well_status(b):
    b.aquifer((1, 0, 0))
    b.stress("chd", [(1, 0, 3, 22.5)])
    held = [(0, "status", "constant"), (0, "well_head", 19.0), (1, "status", "inactive")]
    again = [(0, "status", "active"), (1, "status", "active")]
    first = [(0, "rate", -200.0), (1, "rate", -100.0)]
    wells(b, {0: first, 1: held, 3: again}, ("thiem", "mean"), no_well_storage=b.newton)
    b.vary("chd.head")


@scenario()
def well_rate_scaling(b):
    b.aquifer((1, 0, 0))
    first = [(0, "rate", -900.0), (0, "rate_scaling", 15.0, 9.0)]
    wells(b, {0: first, 2: [(0, "rate", 700.0), (0, "rate_scaling", 21.0, 8.0)]})
    b.proof = lambda run: (np.abs(run.budget["maw"]) < 650).all()


@scenario()
def well_head_limit(b):
    b.aquifer((1, 0, 0))
    first = [(0, "rate", -900.0), (0, "head_limit", "20.0")]
    injection = [(0, "rate", 900.0), (0, "head_limit", "24.0")]
    wells(b, {0: first, 2: injection, 3: [(0, "head_limit", "OFF")]})
    b.simulation.ims.under_relaxation = "simple" if b.newton else None
    b.simulation.ims.under_relaxation_gamma = 0.1
    b.proof = lambda run: (np.abs(run.budget["maw"][1:7]) < 850).all()


@scenario()
def well_flowing(b):
    b.aquifer((0, 0, 0))
    first = [(0, "rate", -30.0), (0, "flowing_well", 20.0, 300.0, 2.5)]
    wells(b, {0: first, 2: [(0, "flowing_well", 23.0, 300.0, 0.5)]}, flowing_wells=True)
    b.proof = lambda run: run.budget["maw"][3] < -100


@scenario()
def well_flow_correction(b):
    b.aquifer((1, 0, 0))
    wells(b, {0: [(0, "rate", -1800.0)]}, flow_correction=True)
