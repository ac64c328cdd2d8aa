"""GHB: general-head boundaries."""

from ..declaration import OFFSET, WIDE, Input, PackageType

TYPE = PackageType(
    "ghb",
    "General-head boundaries",
    (
        Input("bhead", "Boundary head", "L", elevation=True, target=True, proposal=OFFSET),
        Input("cond", "Boundary conductance", "L²/T", target=True, proposal=WIDE),
    ),
    gridded=True,
)
