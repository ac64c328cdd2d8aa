"""Find three blocks of K in a MODFLOW 6 model from 40 heads, starting from one zone.

python examples/zone_refinement.py [FOLDER] [CELLS ALONG A SIDE]
"""

import sys
from pathlib import Path

import flopy
import numpy as np
import pandas as pd

import aquifit

LENGTH, GUESS, NOISE = 2000.0, 15.0, 0.01


def blocks(x, y):
    """The true K, by shares of the length."""
    return np.where(x < 0.35, 5.0, np.where(y < 0.6, 50.0, 15.0))


def centres(side):
    along = (np.arange(side) + 0.5) / side
    return np.meshgrid(along, along[::-1])


def write_model(folder, k):
    """An unconfined square with recharge, two pumped wells, and fixed heads to west and east."""
    mf6, side = flopy.mf6, len(k)
    simulation = mf6.MFSimulation(sim_ws=folder, verbosity_level=0)
    mf6.ModflowTdis(simulation)
    mf6.ModflowIms(simulation, complexity="moderate")
    gwf = mf6.ModflowGwf(simulation, newtonoptions="newton")
    width = LENGTH / side
    mf6.ModflowGwfdis(gwf, nrow=side, ncol=side, delr=width, delc=width, top=60, botm=0)
    mf6.ModflowGwfic(gwf, strt=35)
    mf6.ModflowGwfnpf(gwf, icelltype=1, k=k)
    mf6.ModflowGwfrcha(gwf, recharge=5e-4)
    ends = [((0, row, c), head) for row in range(side) for c, head in ((0, 36), (side - 1, 30))]
    mf6.ModflowGwfchd(gwf, stress_period_data=ends)
    wells = [((0, side // 4, side // 2), -600), ((0, 3 * side // 4, 2 * side // 3), -900)]
    mf6.ModflowGwfwel(gwf, stress_period_data=wells)
    simulation.write_simulation(silent=True)
    return folder


def measure(model, seed):
    """Return noisy heads of 40 wells, one somewhere in each part of a lattice of 8 by 5."""
    random = np.random.default_rng(seed)
    x, y = (np.indices((8, 5)).reshape(2, -1) + random.uniform(0.1, 0.9, (2, 40))) / [[8], [5]]
    wells = pd.DataFrame({"x": LENGTH * x, "y": LENGTH * y, "layer": 1, "sigma": NOISE})
    wells = wells.assign(name=[f"well{i + 1}" for i in wells.index], value=0.0)
    exact = aquifit.Problem(model, aquifit.Zones("k", "k"), wells).predict([1])
    return wells.assign(value=random.normal(exact, NOISE))


def twin(folder, true_k, seed=1):
    """Return the zones found, and the share of the cells within a factor of 1.5 of their K."""
    heads = measure(write_model(folder / "truth", true_k), seed)
    model = write_model(folder / "uniform", np.full(true_k.shape, GUESS))

    found = aquifit.refine_zones(model, aquifit.Zones("k", "k", bounds=(0.01, 100)), heads)

    return found, np.mean(np.abs(np.log(GUESS * found.multipliers() / true_k)) < np.log(1.5))


def main(folder="zone-refinement", side=40):
    found, share = twin(Path(folder), blocks(*centres(int(side))))
    found.write(Path(folder) / "results")
    print(found.steps.to_string(index=False), found.summary(), sep="\n\n")
    print(f"\n{share:.0%} of the cells are within a factor of 1.5 of their true K.")


if __name__ == "__main__":
    main(*sys.argv[1:])
