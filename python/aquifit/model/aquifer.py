"""The properties of an aquifer's cells."""

from dataclasses import dataclass

from .._util.arrays import Bools, Floats, Ints
from .adjustments import Adjustments, Weights, add_weights


@dataclass(frozen=True, eq=False)
class Aquifer:
    """The properties of the active cells."""

    arrays: dict[str, Floats]  # k and k33; k22, ss and sy where the input has them
    follows_k: dict[str, Bools]  # where k22 and k33 are absent, or given as a ratio
    cell_type: Ints  # ICELLTYPE; -1 for BCF's unconfined layer, which has no top
    convertible: Ints  # ICONVERT
    storage_coefficient: bool = False
    ss_confined_only: bool = False
    averaging: tuple[str, ...] = ("harmonic",)  # for all layers, or for each
    variable_cv: bool = False
    dewatered: bool = False
    perched: bool = False
    highest_saturation: bool = False
    saturation: Floats | None = None  # what THICKSTRT leaves of each cell
    angle: Floats | None = None  # ANGLE1, in radians
    resistance: Floats | None = None  # by connection: of a confining bed
    code: str = "mf6"  # or "mf2005" or "mfnwt": whose equations hold where they differ
    rounding: float = 1e-6  # of the saturation, in the Newton formulation

    def weights(self, name: str, adjustments: Adjustments) -> Weights | None:
        """Return how the parameters act on an array, through K too where it follows that."""
        own, of_k = adjustments.arrays.get(name), adjustments.arrays.get("k")
        if of_k is None or name not in self.follows_k:
            return own
        return add_weights(own, of_k.multiply(self.follows_k[name][:, None]).tocsr())
