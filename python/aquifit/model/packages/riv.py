"""RIV: rivers of a given stage."""

from ..declaration import OFFSET, WIDE, Input, PackageType

TYPE = PackageType(
    "riv",
    "Rivers",
    (
        Input("stage", "River stage", "L", elevation=True, target=True, proposal=OFFSET),
        Input("cond", "Conductance of the riverbed", "L²/T", target=True, proposal=WIDE),
        Input("rbot", "Bottom of the riverbed", "L", elevation=True),
    ),
    gridded=True,
)
