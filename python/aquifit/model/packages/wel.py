"""WEL: wells of a given rate."""

from ..declaration import USUALLY_KNOWN, Input, Option, PackageType


def _or_default(given: float) -> float:
    return given if given > 0 else 0.1


TYPE = PackageType(
    "wel",
    "Wells",
    (
        Input("q", "Well rate", "L³/T", target=True, proposal=USUALLY_KNOWN),
        Input(
            "flow_reduce",
            "A well's own AUTO_FLOW_REDUCE",
            "",
            default=0.0,
            auxiliary="AUTO_FLOW_REDUCE_AUXNAME",
        ),
    ),
    options=(Option("AUTO_FLOW_REDUCE", _or_default), Option("FLOW_REDUCTION_LENGTH")),
    gridded=True,
)
