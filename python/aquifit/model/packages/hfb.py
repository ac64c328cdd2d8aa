"""HFB: barriers between cells, such as faults and sheet piles."""

from ..declaration import WIDE, Input, PackageType

TYPE = PackageType(
    "hfb",
    "Flow barriers",
    (Input("hydchr", "Barrier's conductivity over its width", "1/T", target=True, proposal=WIDE),),
    cells=2,
    bare=True,
)
