"""EVT: evapotranspiration from the water table."""

from ..declaration import USUALLY_KNOWN, Input, Option, PackageType

TYPE = PackageType(
    "evt",
    "Evapotranspiration",
    (
        Input("surface", "Level above which the rate is the largest", "L", elevation=True),
        Input("rate", "Largest evapotranspiration", "L/T", target=True, proposal=USUALLY_KNOWN),
        Input("depth", "Extinction depth", "L"),
        Input("pxdp", "Share of the depth at the end of a segment", "", segmented=True),
        Input("petm", "Share of the rate at the end of a segment", "", segmented=True),
        Input(
            "petm0",
            "Share of the rate at the surface",
            "",
            default=1.0,
            option="SURF_RATE_SPECIFIED",
        ),
    ),
    options=(Option("FIXED_CELL"),),
    areal=True,
)
