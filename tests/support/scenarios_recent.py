"""The scenarios of what MODFLOW 6.7 and 6.8 have added or changed."""

import numpy as np

from support.builder import COLUMNS, ROWS, SHAPE, ZONES, mf6, scenario
from support.handmade import array, block
from support.scenarios import perched, varies
from support.scenarios_advanced import stream, wells


def beds(b, hydchr):
    """Barriers under the first two layers. Every other one names its lower cell first."""
    pairs = [(k, r, c) for k in (0, 1) for r in range(ROWS) for c in (2, 3, 4)]
    return [
        (*[b.cell(k, r, c), b.cell(k + 1, r, c)][:: (-1) ** r], hydchr * (1 + r))
        for k, r, c in pairs
    ]


@scenario()
def vertical_barriers(b):
    idomain = np.ones(SHAPE, int)
    idomain[0, 0, 5] = 0
    b.aquifer((1, 0, 0), idomain=idomain).pump()
    wall = [(b.cell(0, r, 2), b.cell(0, r, 3), 0.01) for r in range(3)]
    mf6.ModflowGwfhfb(b.gwf, stress_period_data={0: beds(b, 2e-3) + wall, 2: beds(b, -0.1)})
    b.insert("gwf.hfb", "END period  3", "1 1 6 2 1 6 0.01", "1 1 5 1 1 6 0.01")  # inactive
    b.vary("hfb.hydchr", zones="layers", per_period=True)
    b.vary("k33")


@scenario(newton=[False])
def vertical_barriers_over_a_drained_layer(b):
    perched(b, cvoptions=[(True, "DEWATERED")])
    mf6.ModflowGwfhfb(b.gwf, stress_period_data=beds(b, 1e-3))
    b.vary("hfb.hydchr")


@scenario(newton=[True], grids=["dis", "disu"])
def highest_cell_saturation(b):
    b.aquifer((1, 1, 0), head=19.0, outside=18.0).pump()
    b.insert("gwf.npf", "END options", "HIGHEST_CELL_SATURATION")
    b.stress("rch", [(0, r, 3, 2e-3) for r in range(ROWS)])
    b.wells.append((1, 3, 4))


def reduced(b, value, *options):
    b.aquifer((1, 0, 0))
    own = (0.9, 0.7) if value < 1 else (12.0, 9.0)
    rows = [(0, 2, 4, -400.0, own[0]), (0, 0, 3, -200.0, own[1]), (2, 1, 1, -40.0, 0.0)]
    b.stress("wel", rows, auxiliary=["own"], auto_flow_reduce=value)
    b.insert("gwf.wel", "END options", *options)
    b.vary("wel.q", zones=ZONES)
    b.observe("flux", package="wel")
    b.proof = lambda run: (run.budget["wel"] > -600).all()


@scenario(newton=[True])
def pumping_reduced_over_a_length(b):
    reduced(b, 20.0, "FLOW_REDUCTION_LENGTH")


@scenario(newton=[False])
def pumping_reduced_by_well(b):
    reduced(b, 0.1, "AUTO_FLOW_REDUCE_AUXNAME own")


@scenario(newton=[True])
def pumping_reduced_by_well_over_a_length(b):
    reduced(b, 2.0, "AUTO_FLOW_REDUCE_AUXNAME own", "FLOW_REDUCTION_LENGTH")


def over_the_grid(name, cells, value):
    values = np.full(SHAPE, 3e30)
    for i, cell in enumerate(cells):
        values[cell] = value * (1 + i / 50)
    return array(name, values.reshape(-1, COLUMNS))


@scenario(newton=[False], grids=["dis", "disv"])
def boundaries_as_grid_arrays(b):
    b.aquifer((1, 0, 0))
    first, later = [(0, 1, 3), (0, 3, 4), (1, 2, 2)], [(0, 0, 5), (0, 3, 4)]

    def add(kind, options, *periods):
        blocks = (block(f"PERIOD {p}", *arrays) for p, arrays in periods)
        b.package_as_text(kind, block("OPTIONS", "READARRAYGRID", *options) + "".join(blocks))
        b.observe("flux", package=kind)

    def rivers(cells):
        return [over_the_grid(n, cells, v) for n, v in (("stage", 25), ("cond", 9), ("rbot", 19))]

    # The multiplier lasts into the second block, and the conductance of the drains too.
    pumping = over_the_grid("q", first, -90)
    add("wel", ["AUXILIARY m", "AUXMULTNAME m"], (1, [pumping, array("m", 0.7)]), (3, [pumping]))
    add("riv", [], (1, rivers(first)), (3, rivers(later)), (4, []))
    drains = [over_the_grid("elev", later, 19), array("cond", 20.0), array("deep", 6.0)]
    lower = [over_the_grid("elev", later, 18)]
    add("drn", ["AUXILIARY deep", "AUXDEPTHNAME deep"], (2, drains), (4, lower))
    add("chd", [], (1, [over_the_grid("head", [(2, 4, 5)], 23)]))
    add("ghb", [], (3, [over_the_grid("bhead", first, 24), over_the_grid("cond", first, 5)]))
    b.vary("wel.q", "riv.cond", per_period=True)
    b.vary("riv.stage", "drn.cond", "drn.elev", "chd.head", "ghb.bhead")


@scenario(newton=[False])
def multipliers_that_last(b):
    b.aquifer((1, 0, 0)).pump()
    options = ["READASARRAYS", "AUXILIARY share", "AUXMULTNAME share"]
    share = array("share", b.field(1.0, shape=(ROWS, COLUMNS)))
    first = block("PERIOD 1", array("surface", 25), array("rate", 1e-3), array("depth", 6), share)
    b.package_as_text(
        "evt", block("OPTIONS", *options) + first + block("PERIOD 3", array("rate", 2e-3))
    )
    # Unlike an array, a series does not last into a block that leaves it out.
    times = (block(f"TIME {t}", f"CONSTANT {v}") for t, v in ((0, 4e-4), (9, 1e-3), (80, 0)))
    b.texts["rain.tas"] = block("ATTRIBUTES", "NAME rain", "METHOD LINEAR") + "".join(times)
    b.package_as_text(
        "rch",
        block("OPTIONS", *options, "TAS6 FILEIN rain.tas")
        + block("PERIOD 1", "recharge TIMEARRAYSERIES rain", share)
        + block("PERIOD 3")
        + block("PERIOD 4", array("recharge", 5e-4)),
    )
    b.vary("rch.recharge", "evt.rate", per_period=True)
    b.proof = lambda run: varies(run.budget["rch"][:3]) and run.budget["rch"][-1] > 0


@scenario(newton=[True])
def well_slanted(b):
    b.aquifer((1, 0, 0))
    equations = "thiem", "specified", "mean"
    wells(b, {0: [(w, "rate", -90.0 * w - 60) for w in range(3)]}, equations)
    b.insert("gwf.maw", "END options", "NON_VERTICAL_WELLS")
    angles = block("ANGLEDATA", "1 1 40", "1 3 65 33", "2 1 30", "3 2 55", "3 3 80 70")
    b.insert("gwf.maw", "BEGIN period", angles)


def wide_well(b, settings, bottom, **options):
    """Its storage counts, and its screen gives little."""
    b.aquifer().pump(-40)
    mf6.ModflowGwfmaw(
        b.gwf,
        nmawwells=1,
        packagedata=[(0, 3.0, bottom, 24.0, "mean", 1)],
        connectiondata=[(0, 0, b.cell(0, 2, 3), 28.0, 19.0, 0.1, 4.0)],
        perioddata=settings,
        pname="maw",
        **options,
    )
    b.observe("well_head", maw=1)
    b.vary("maw.rate")


@scenario()
def well_under_its_bottom(b):
    wide_well(b, {0: [(0, "rate", -130.0)], 3: [(0, "rate", 20.0)]}, 18.0)


@scenario(newton=[False])
def well_flowing_after_a_rest(b):
    """It starts inactive over its rim, and later the rim loses its conductance."""
    first = [(0, "status", "inactive"), (0, "flowing_well", 20.5, 30.0, 0.5), (0, "rate", -5.0)]
    later = {2: [(0, "status", "active")], 3: [(0, "flowing_well", 20.0, 0.0, 0.5)]}
    wide_well(b, {0: first, **later}, 10.0, flowing_wells=True)


@scenario()
def stream_springs(b):
    """The upper reaches start dry, and the aquifer alone feeds them."""
    b.aquifer((1, 0, 0)).pump(-40)
    beds = [21.0, 20.8, 20.5, 20.2, 20.3, 20.0, 19.8]
    stream(b, {0: [(2, "diversion", 0, 0.3)]}, beds, storage=True, time_conversion=200.0)
    b.proof = lambda run: run.budget["sfr"][0] < -10
