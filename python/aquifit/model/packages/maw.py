"""MAW: wells that are screened in several cells."""

from dataclasses import dataclass
from typing import Any

from ..._util.arrays import Floats, Ints
from ..declaration import USUALLY_KNOWN, Input, Option, Output, PackageType


@dataclass(frozen=True, eq=False)
class Wells:
    """The multi-aquifer wells of a package."""

    radius: Floats
    floor: Floats  # under which a well stores nothing
    initial_head: Floats
    equation: list[str]  # CONDEQN in lower case
    # By screen.
    well: Ints
    cell: Ints
    top: Floats
    bottom: Floats
    skin_k: Floats
    skin_radius: Floats
    stretch: Floats  # what its slant multiplies its conductance by

    def arrays(self) -> dict[str, Any]:
        """Return what the core takes."""
        return vars(self)


TYPE = PackageType(
    "maw",
    "Multi-aquifer wells",
    (
        Input("rate", "Well rate", "L³/T", target=True, proposal=USUALLY_KNOWN),
        Input("well_head", "Head of a CONSTANT well", "L", elevation=True),
        Input("pump_elevation", "Elevation of the pump", "L", elevation=True),
        Input("scaling_length", "Height over the pump in which the rate fades", "L"),
        Input("head_limit", "Head that the well does not pass", "L", elevation=True),
        Input("rim", "Elevation at which the well flows", "L", elevation=True),
        Input("rim_conductance", "Conductance of a flowing well", "L²/T"),
        Input("rim_length", "Height over the rim in which that conductance sets in", "L"),
    ),
    form="own",
    outputs=(
        Output(
            "well_head",
            "Head in a well",
            "L",
            unknown="head",
            entry="well",
            column="maw",
            has_start=True,
        ),
    ),
    options=(Option("NO_WELL_STORAGE"), Option("FLOW_CORRECTION"), Option("FLOWING_WELLS")),
    keywords=("AUXILIARY", "AUX", "BOUNDNAMES", "TS6", "NON_VERTICAL_WELLS"),
    blocks=("DIMENSIONS", "PACKAGEDATA", "CONNECTIONDATA", "ANGLEDATA", "PERIOD"),
)
