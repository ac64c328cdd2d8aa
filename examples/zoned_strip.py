"""Find the zones of a strip from exact heads, from noisy ones, and along several transects.

python examples/zoned_strip.py [FOLDER]

It also writes heads.csv, on which the command does the same as the first part:

aquifit zones FOLDER/heads.csv --length 1000 --left 11 --right 10 --recharge 3.4e-4
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import aquifit

aquifer = aquifit.ZonedAquifer(length=1000, left=11, right=10, recharge=3.4e-4)
x = 62.5 * np.arange(1, 16)


def exact(folder):
    """Case C of Chang, Yeh and Huang (2008): four zones, whose number is unknown."""
    heads = aquifer.heads(x, k=[17.25, 3084.5, 201.53, 50.9], edges=[124.32, 204.6, 912.1])
    found = aquifer.identify(x, heads, zones=range(1, 9))
    found.write(folder / "exact")
    pd.DataFrame({"x": x, "head": heads.round(8)}).to_csv(folder / "heads.csv", index=False)
    return found


def noisy(folder):
    """Noise hides the common scale of K where recharge is slight. One measured flow restores it."""
    truth = {"k": [2500, 500, 50], "edges": [280, 650]}
    heads = np.random.default_rng(1).normal(aquifer.heads(x, **truth), 0.002)
    flow = {1000: aquifer.flow(1000, **truth)}
    found = aquifer.identify(x, heads, zones=range(1, 6), sigma=0.002, flow=flow, scale_error=0.05)
    found.write(folder / "noisy")
    return found


def transects(folder):
    """A channel of high K that crosses five lines of wells at a slant."""
    lines = 100.0 * np.arange(5)
    heads = [aquifer.heads(x, [20, 300, 40], [220 + 0.6 * y, 480 + 0.6 * y]) for y in lines]
    found = aquifit.identify_transects(aquifer, np.tile(x, 5), lines.repeat(15), np.ravel(heads))
    found.write(folder / "transects")
    return found


def main(folder="zoned-strip"):
    for part in (exact, noisy, transects):
        print(part.__doc__, part(Path(folder)).summary(), sep="\n\n", end="\n\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
