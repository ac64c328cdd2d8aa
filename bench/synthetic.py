"""Generated models: four layers and twelve months at any size, and a small one of many periods."""

from collections.abc import Callable
from pathlib import Path

import flopy
import numpy as np
from scipy.ndimage import gaussian_filter

from aquifit.io.mf6.blocks import format_block as block


def write(folder: Path, side: int) -> Path:
    mf6, rng = flopy.mf6, np.random.default_rng(side)
    noise = gaussian_filter(rng.standard_normal((4, side, side)), (0, 8, 8))
    k = np.array([20, 0.05, 10, 30])[:, None, None] * np.exp(noise / noise.std())
    top = np.tile(60 + 0.04 * np.arange(side), (side, 1))
    simulation = mf6.MFSimulation(sim_ws=folder / "model", verbosity_level=0)
    mf6.ModflowTdis(simulation, nper=13, perioddata=[(30, 1, 1)] * 13)
    mf6.ModflowIms(simulation)
    gwf = mf6.ModflowGwf(simulation, newtonoptions="newton")
    bottoms = [top - depth for depth in (40, 50, 100, 160)]
    mf6.ModflowGwfdis(
        gwf, nlay=4, nrow=side, ncol=side, delr=100, delc=100, top=top + 20, botm=bottoms
    )
    mf6.ModflowGwfic(gwf, strt=[top] * 4)
    mf6.ModflowGwfnpf(gwf, icelltype=[1, 0, 0, 0], k=k, k33=k / 10)
    mf6.ModflowGwfsto(
        gwf, iconvert=[1, 0, 0, 0], ss=1e-5, sy=0.15, steady_state={0: True}, transient={1: True}
    )
    rivers = [
        ((0, row, column), top[0, column] - 3, 300.0, top[0, column] - 5)
        for row in range(25, side, 50)
        for column in range(side)
    ]
    mf6.ModflowGwfriv(gwf, stress_period_data=rivers)
    mf6.ModflowGwfrcha(gwf, recharge={m: 3e-4 * (1 + 0.8 * np.sin(m / 2)) for m in range(13)})
    wells = rng.integers(side, size=(side**2 // 1250, 2))
    mf6.ModflowGwfwel(gwf, stress_period_data=[((3, r, c), -1500.0) for r, c in wells])
    simulation.write_simulation(silent=True)
    return folder


def daily(folder: Path, periods: int = 3650, side: int = 30) -> Path:
    """Write ten years of days, each with its own well rates and its own array of recharge."""
    rng = np.random.default_rng(1)

    def arrays(**values: float) -> str:
        return block("GRIDDATA", (f"{name}\nCONSTANT {v}" for name, v in values.items()))

    def each_day(lines: Callable[[], list[str]]) -> str:
        return "".join(block(f"PERIOD {p + 1}", lines()) for p in range(periods))

    def recharge() -> list[str]:
        rows = rng.uniform(0, 1e-3, (side, side))
        return ["recharge", "INTERNAL", *(" ".join(f"{v:.8e}" for v in row) for row in rows)]

    def wells() -> list[str]:
        return [f"1 {i + 3} {i + 5} {rng.uniform(-90, 0):.6f}" for i in range(20)]

    packages = {
        "dis": block("DIMENSIONS", ["NLAY 1", f"NROW {side}", f"NCOL {side}"])
        + arrays(delr=100, delc=100, top=50, botm=0),
        "ic": arrays(strt=60),
        "npf": arrays(icelltype=0, k=10),
        "sto": arrays(iconvert=0, ss=1e-4) + block("PERIOD 1", ["TRANSIENT"]),
        "chd": block("DIMENSIONS", [f"MAXBOUND {side}"])
        + block("PERIOD 1", (f"1 {row + 1} 1 60" for row in range(side))),
        "wel": block("DIMENSIONS", ["MAXBOUND 20"]) + each_day(wells),
        "rch": block("OPTIONS", ["READASARRAYS"]) + each_day(recharge),
    }
    files = {f"m.{kind}": text for kind, text in packages.items()} | {
        "m.nam": block("PACKAGES", (f"{kind.upper()}6 m.{kind}" for kind in packages)),
        "m.tdis": block("DIMENSIONS", [f"NPER {periods}"])
        + block("PERIODDATA", ["1 1 1"] * periods),
        "m.ims": block("OPTIONS", ["COMPLEXITY SIMPLE"]),
        "mfsim.nam": block("TIMING", ["TDIS6 m.tdis"])
        + block("MODELS", ["GWF6 m.nam m"])
        + block("EXCHANGES", [])
        + block("SOLUTIONGROUP 1", ["IMS6 m.ims m"]),
    }
    (folder / "model").mkdir(parents=True)
    for name, text in files.items():
        (folder / "model" / name).write_text(text)
    return folder


def plot(seconds: dict[int, float], path: Path) -> None:
    from matplotlib.figure import Figure

    cells, times = np.array(list(seconds.items())).T
    figure = Figure((5.5, 3.5), layout="constrained")
    axes = figure.subplots()
    axes.loglog(cells, times, "o-", label="aquifit")
    axes.loglog(
        cells, times[0] * cells / cells[0], ":", color="grey", label="in proportion to cells"
    )
    axes.set(xlabel="cells", ylabel="seconds for 13 steps")
    axes.legend(frameon=False)
    figure.savefig(path, dpi=110)
