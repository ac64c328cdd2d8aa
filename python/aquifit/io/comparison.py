"""Our heads beside those of the user's own MODFLOW."""

import numpy as np

from ..model.adjustments import Changes
from ..model.model import Model
from ..model.run import Run
from .external import External, Runner
from .outputs import Outputs

_SHOWN = 5


class Comparison:
    def __init__(self, model: Model, settings: External) -> None:
        self._model = model
        self._runner = Runner(Outputs(model, np.arange(model.grid.size)), settings)

    def with_run(self, run: Run) -> str:
        """Run MODFLOW, and describe the largest differences."""
        model, grid = self._model, self._model.grid
        results, seconds = self._runner(Changes(), None)
        ours, theirs = run.heads.reshape(len(run.times), -1)[:, grid.nodes], results[1:]
        # The Newton formulation gives heads in dry cells too, but often barely determines them.
        drains = model.aquifer.cell_type != 0
        wet = [~np.isnan(h) & ~(drains & (h <= grid.bottom)) for h in (ours, theirs)]
        difference = np.where(wet[0] & wet[1], np.abs(ours - theirs), 0)
        worst = difference.max(axis=0)
        lines = [
            f"MODFLOW took {seconds:.2f} s. The largest difference of a head is {worst.max():.3g}:"
        ]
        for cell in np.argsort(-worst)[:_SHOWN].tolist():
            step = int(difference[:, cell].argmax())
            lines.append(
                f"  {grid.describe_cell(cell)}, {model.timing.describe(step)}: "
                f"{ours[step, cell]:.9g} here, {theirs[step, cell]:.9g} in MODFLOW"
            )
        if differing := np.count_nonzero((wet[0] != wet[1]).any(axis=0)):
            lines.append(f"{differing} cells are at some time dry in only one of the two.")
        lines.append("MODFLOW's heads are only as exact as the model's solver settings make them.")
        return "\n".join(lines)
