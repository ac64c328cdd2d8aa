"""The scenarios of MODFLOW-2005, and in the Newton formulation those of MODFLOW-NWT."""

from pathlib import Path

import numpy as np
from flopy.utils import OptionBlock

from support.builder import COLUMNS, LAYERS, ROWS, SHAPE, ZONES, mf2005, scenario

both, only_2005 = scenario(grids=["mf2005"]), scenario(newton=[False], grids=["mf2005"])
only_nwt = scenario(newton=[True], grids=["mf2005"])


def barriers(b):
    rows = [(k, r, 2, r, 3, 4e-3 * (1 + r)) for k in range(LAYERS) for r in range(4)]
    mf2005.ModflowHfb(b.mf, hfb_data=rows)
    b.vary("hfb.hydchr", zones="layers")


@both
def lpf_beds_and_anisotropy(b):
    vka = b.field(0.3) * np.array([1, 30, 1])[:, None, None]
    b.grid(beds=(1, 1, 0), head=31.0, outside=30.5)
    b.properties([1, 0, 0], chani=[0.5, -1, 1], hani=b.field(1.5), layvka=[0, 1, 0], vka=vka).pump(
        -900
    )
    b.vary("k22", "sy", zones=ZONES)
    barriers(b)


@both
def lpf_means(b):
    b.grid().properties([1, 1, 0], layavg=[1, 2, 1]).pump()


@both
def lpf_stresses(b):
    ibound = np.ones(SHAPE, int)
    ibound[0, 0, 3:], ibound[1, 0, 4], ibound[0, 4, 5] = 0, 0, -1
    b.grid(ibound=ibound).properties([1, 0, 0]).pump()
    b.stress("riv", [(0, 1, 3, 24.0, 50.0, 18.0), (0, 0, 3, 27.0, 20.0, 26.0)])
    b.stress("drn", {0: [(0, 3, 1, 21.0, 40.0)], 2: [(0, 2, 1, 20.0, 25.0)]})
    b.stress("chd", {0: [(2, 0, 5, 23.0, 25.0)], 2: [(1, 3, 5, 10.0, 11.0), (1, 3, 5, 12.0, 13.0)]})
    mf2005.ModflowRch(b.mf, nrchop=3, rech={0: b.field(1e-3, shape=SHAPE[1:]), 2: 4e-4})
    layer = ZONES.reshape(ROWS, COLUMNS) - 1
    mf2005.ModflowEvt(b.mf, nevtop=2, surf=25.0, evtr={0: 1e-3, 3: 2e-3}, exdp=6.0, ievt=layer)
    b.vary("riv.cond", "riv.stage", "drn.cond", "drn.elev", "ghb.cond", "evt.rate", zones=ZONES)
    b.vary("rch.recharge", "chd.head", per_period=True)
    b.observe("flux", package="chd")


def perched(b, **options):
    vka = b.field(0.3) * np.array([0.002, 1, 1])[:, None, None]
    b.grid(head=19.0, outside=11.0).properties([1, 1, 0], vka=vka, **options).pump()
    mf2005.ModflowRch(b.mf, nrchop=1, rech=3e-3)
    b.mf.pcg.damp = b.mf.pcg.dampt = 0.5  # or MODFLOW jumps to and fro over a cell's top
    b.proof = lambda run: run.heads[3, 0, 0, 0] > 16 and run.heads[3, 1, 0, 0] < 14


@only_2005
def lpf_perched(b):
    perched(b)


@only_2005
def lpf_constantcv(b):
    perched(b, constantcv=True, storagecoefficient=True)


@only_2005
def lpf_nocvcorrection(b):
    perched(b, nocvcorrection=True)


@only_2005
def lpf_novfc(b):
    perched(b, novfc=True)


@only_2005
def lpf_thickstrt(b):
    b.grid().properties([-1, 0, 0], thickstrt=True).pump()


@only_nwt
def lpf_reduced_pumping(b):
    b.grid().properties([1, 0, 0])
    b.stress(
        "wel",
        [(0, 2, 4, -500.0)],
        options=OptionBlock("specify 0.9 2", mf2005.ModflowWel, block=True),
    )
    b.vary("wel.q")
    b.proof = lambda run: (run.budget["wel"] > -450).all()


def as_text(b, kind, text, data=()):
    """Give a package as text, with its files of data by unit, where FloPy cannot write it so."""
    write, folder = b.write, Path(b.mf.model_ws)
    files = [(kind, 70, text), *(("DATA", unit, each) for unit, each in dict(data).items())]

    def write_all():
        write()
        with (folder / "m.nam").open("a") as names:
            for entry, unit, content in files:
                (folder / f"unit{unit}.txt").write_text(content)
                names.write(f"{entry} {unit} unit{unit}.txt\n")

    b.write = write_all


@only_nwt
def upw_default_ramp(b):
    """Without SPECIFY, pumping fades in the lowest tenth of a cell."""
    b.grid().properties([1, 0, 0])
    b.stress("wel", [(0, 2, 4, -1500.0)])
    b.vary("wel.q")
    b.proof = lambda run: run.budget["wel"][3] > -1400


@only_nwt
def upw_tab_files(b):
    """Rates change inside steps. One table starts late, one ends early, and one serves twice."""
    b.grid().properties([1, 0, 0])
    head = "OPTIONS\n# by tables\nTABFILES 3 5\nSPECIFY 0.8 0\nEND\n3 0\n3\n"
    wells = "71 5 1 3 5\n72 3 3 2 3\n71 2 2 4 4\n"
    tables = {
        71: "0 -300\n3 -100\n# rest\n14.5 0\n30 -500\n99 -50\n",
        72: "6 -90\n25 40\n58 -200\n",
    }
    as_text(b, "WEL", head + wells, tables)
    b.vary("wel.q", per_period=True)
    b.proof = lambda run: len(set(run.budget["wel"].round(3))) > 6


@only_nwt
def upw_negative_barriers(b):
    """A negative HYDCHR is a negative resistance here, and no multiplier."""
    b.grid().properties([1, 0, 0]).pump()
    mf2005.ModflowHfb(b.mf, hfb_data=[(k, r, 2, r, 3, -0.5) for k in (1, 2) for r in range(4)])
    b.vary("hfb.hydchr")


@only_nwt
def upw_lone_cells(b):
    """A cell without a neighbour in its layer is taken out, though the one under it is active."""
    ibound = np.ones(SHAPE, int)
    ibound[0, 0, 4], ibound[0, 1, 5], ibound[0, 4, 4], ibound[0, 3, 5] = 0, 0, 0, 0
    ibound[0, 4, 5] = -1
    b.grid(ibound=ibound).properties([1, 0, 0]).pump()
    b.stress("riv", [(0, 0, 5, 27.0, 50.0, 18.0), (0, 2, 2, 25.0, 20.0, 19.0)])
    mf2005.ModflowRch(b.mf, nrchop=3, rech=1e-3)
    b.proof = lambda run: np.isnan(run.heads[:, 0, ::4, 5]).all()


@only_nwt
def upw_scaled_list(b):
    b.grid().properties([1, 0, 0]).pump()
    rows = "SFAC 2\n1 2 4 26 30 20 7 0.5\n1 4 5 25 10 19 8 3\n"
    as_text(b, "RIV", f"2 0 AUX IFACE NOPRINT AUX AUXSFAC\n2\n{rows}" + "\n-1\n" * 3)
    b.vary("riv.cond", "riv.stage")


def block_centred(b, laycon, intercellt, head, outside):
    b.grid(beds=(1, 0, 0), head=head, outside=outside).pump()
    arrays = {"tran": 60.0, "hy": 4.0, "sf1": 4e-3, "sf2": 0.1}
    vcont = b.field(1.0, shape=(2, ROWS, COLUMNS)) * np.array([4e-4, 0.02])[:, None, None]
    arrays = {name: b.field(mean, 0.3) for name, mean in arrays.items()}
    mf2005.ModflowBcf(
        b.mf, intercellt=intercellt, laycon=laycon, trpy=[0.5, 1, 2], vcont=vcont, **arrays
    )
    mf2005.ModflowRch(b.mf, rech=3e-3)
    b.vary("k33", "sy", zones="layers")
    barriers(b)


@only_2005
def bcf_over_its_top(b):
    block_centred(b, [1, 0, 0], [0, 1, 2], 31.0, 27.0)
    b.proof = lambda run: run.heads[3, 0].max() > 31


@only_2005
def bcf_convertible(b):
    block_centred(b, [3, 2, 0], [3, 0, 0], 20.0, 11.0)
    b.proof = lambda run: run.heads[3, 1, 0, 0] < 12.5
