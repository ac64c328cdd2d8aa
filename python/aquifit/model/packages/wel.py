"""WEL: wells of a given rate."""

from ..declaration import USUALLY_KNOWN, Input, Option, PackageType


def _share_of_thickness(given: float) -> float:
    return 0.1 if given <= 0 else min(given, 1.0)


TYPE = PackageType(
    "wel",
    "Wells",
    (Input("q", "Well rate", "L³/T", target=True, proposal=USUALLY_KNOWN),),
    options=(Option("AUTO_FLOW_REDUCE", _share_of_thickness),),
)
