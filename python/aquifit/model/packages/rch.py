"""RCH: recharge."""

from ..declaration import NARROW, Input, Option, PackageType

TYPE = PackageType(
    "rch",
    "Recharge",
    (Input("recharge", "Recharge", "L/T", target=True, proposal=NARROW),),
    options=(Option("FIXED_CELL"),),
    areal=True,
)
