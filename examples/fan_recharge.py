"""Identify monthly recharge by zone with SR3, and map it.

    python ../shared/benchmarks/make_case.py fan fan
    python examples/fan_recharge.py fan recharge.png

The case is synthetic: an alluvial fan of four aquifers, whose heads were computed from known
multipliers, with 5 cm of noise. Any folder serves that has a case.toml with a group "recharge" by
zone and period, its zones.txt, and the truth.csv to compare with.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

import aquifit


def by_zone_and_period(parameters: pd.Series) -> pd.DataFrame:
    own = parameters[parameters.index.str.startswith("recharge:")]
    keys = [tuple(map(int, name.split(":")[1:])) for name in own.index]
    return own.set_axis(pd.MultiIndex.from_tuples(keys)).unstack()


def main(case: Path, picture: Path) -> None:
    problem = aquifit.Problem.from_file(case / "case.toml")
    first = problem.estimate_recharge("recharge").initial
    fit = problem.solve("sr3", initial=first)
    print(*fit.verdict(), fit.groups, sep="\n")

    truth = pd.read_csv(case / "truth.csv", index_col="name")["value"]
    stages = {"from storage": first, "calibrated": fit.parameters, "true": truth}
    tables = {title: by_zone_and_period(values) for title, values in stages.items()}
    for title in ("from storage", "calibrated"):
        error = np.abs(tables[title] / tables["true"] - 1).to_numpy().mean()
        print(f"Mean error of the multipliers, {title}: {error:.1%}")

    rows, columns = problem.model.grid.shape[1:]
    zones = np.loadtxt(case / "zones.txt", int).reshape(-1, rows, columns)[0]
    periods = tables["true"].columns[[1, len(tables["true"].columns) // 2, -1]]
    figure = Figure((9, 8.5), layout="constrained")
    for (title, table), axes in zip(tables.items(), figure.subplots(3, 3), strict=True):
        for period, ax in zip(periods, axes, strict=True):
            values = table[period].reindex(zones.ravel()).to_numpy().reshape(zones.shape)
            image = ax.imshow(values, cmap="BrBG", norm=LogNorm(0.4, 2.5))
            ax.set(title=f"{title}, period {period}", xticks=[], yticks=[])
    figure.colorbar(image, ax=figure.axes, label="multiplier of recharge", shrink=0.6)
    figure.savefig(picture, dpi=90)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
