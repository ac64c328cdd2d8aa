"""DRN: drains."""

from ..declaration import OFFSET, WIDE, Input, PackageType

TYPE = PackageType(
    "drn",
    "Drains",
    (
        Input("elev", "Drain elevation", "L", elevation=True, target=True, proposal=OFFSET),
        Input("cond", "Drain conductance", "L²/T", target=True, proposal=WIDE),
        Input(
            "depth",
            "Depth over which the conductance sets in",
            "L",
            default=0.0,
            auxiliary="AUXDEPTHNAME",
        ),
    ),
    gridded=True,
)
