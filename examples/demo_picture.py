"""Calibrate the model of `aquifit demo`, and draw the README's picture.

python examples/demo_picture.py docs/demo.png
"""

import sys
import tempfile
from pathlib import Path

from matplotlib import pyplot

import aquifit
from aquifit.cli.demo import write_demo


def draw(path: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        fit = aquifit.Problem.from_file(write_demo(Path(folder))).solve()

    style = {"font.size": 9, "axes.spines.top": False, "axes.spines.right": False}
    with pyplot.rc_context(style):
        figure, axes = pyplot.subplots(2, 2, figsize=(8.6, 5.4), layout="constrained")
        fit.plot.property_map("k", ax=axes[0, 0]).set_title("calibrated k, m/d")
        fit.plot.residual_map("head", ax=axes[0, 1]).set_title("residuals of the heads, m")
        fit.plot.hydrograph("well3", ax=axes[1, 0])
        fit.plot.budget(ax=axes[1, 1])
        figure.savefig(path, dpi=110)
    pyplot.close(figure)


if __name__ == "__main__":
    draw(Path(sys.argv[1] if len(sys.argv) > 1 else "demo.png"))
