"""SFR: streams whose flow is routed from reach to reach."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._util.arrays import Floats, Ints
from ..declaration import WIDE, Input, Option, Output, PackageType


@dataclass(frozen=True)
class Outlet:
    """A way by which one reach drains into another."""

    source: int
    target: int
    rule: str  # "share", or a diversion's CPRIOR in lower case


@dataclass(frozen=True, eq=False)
class Network:
    """The reaches of a stream package, and how they drain into each other."""

    length: Floats
    slope: Floats
    bed_top: Floats
    bed_thickness: Floats
    outlets: list[Outlet]
    # By the column `section`: stations as distance, height and share of Manning's n.
    # A single one gives the width of a rectangle.
    sections: list[tuple[tuple[float, ...], ...]]
    downstream_order: Ints
    # Before the first step: the stage, from INITIALSTAGES or else the top of the bed; the
    # section; and Manning's n, as a share of that in the first step.
    initial_stage: Floats
    initial_section: Ints
    initial_roughness: Floats

    def arrays(self) -> dict[str, Any]:
        """Return what the core takes."""
        across, height, roughness = np.array([p for each in self.sections for p in each]).T
        return {
            **{name: each for name, each in vars(self).items() if isinstance(each, np.ndarray)},
            "source": np.array([each.source for each in self.outlets], np.int32),
            "target": np.array([each.target for each in self.outlets], np.int32),
            "rule": [each.rule for each in self.outlets],
            "stations": np.array(list(map(len, self.sections)), np.int32),
            "across": across,
            "height": height,
            "roughness": roughness,
        }


def _of_a_reach(kind: str, meaning: str, units: str, unknown: str) -> Output:
    return Output(kind, meaning, units, unknown=unknown, entry="reach", column="reach")


TYPE = PackageType(
    "sfr",
    "Streams",
    (
        Input("rhk", "Conductivity of the streambed", "L/T", target=True, proposal=WIDE),
        Input("man", "Manning's roughness", "T/L^(1/3)"),
        Input("inflow", "Inflow from outside the model", "L³/T"),
        Input("rainfall", "Rain on the reach", "L/T"),
        Input("evaporation", "Evaporation from the reach", "L/T"),
        Input("runoff", "Runoff into the reach", "L³/T"),
        Input("ustrf", "Share of the flow from upstream", ""),
        Input("diverted", "Diversion into the reach", "L³/T"),
        Input("stage", "Stage of a SIMPLE reach", "L", elevation=True),
    ),
    form="own",
    outputs=(
        _of_a_reach("stream_inflow", "Flow into a reach from those upstream", "L³/T", "inflow"),
        _of_a_reach("stream_outflow", "Flow out of a reach", "L³/T", "outflow"),
        _of_a_reach("stage", "Stage of a reach", "L", "stage"),
    ),
    options=(Option("STORAGE"),),
    keywords=(
        "AUXILIARY",
        "AUX",
        "BOUNDNAMES",
        "TS6",
        "UNIT_CONVERSION",
        "LENGTH_CONVERSION",
        "TIME_CONVERSION",
    ),
    blocks=(
        "DIMENSIONS",
        "PACKAGEDATA",
        "CROSSSECTIONS",
        "CONNECTIONDATA",
        "DIVERSIONS",
        "INITIALSTAGES",
        "PERIOD",
    ),
)
