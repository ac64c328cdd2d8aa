"""CHD: cells whose head is given."""

from ..declaration import OFFSET, Input, PackageType

TYPE = PackageType(
    "chd",
    "Constant heads",
    (Input("head", "Constant head", "L", elevation=True, target=True, proposal=OFFSET),),
    gridded=True,
)
