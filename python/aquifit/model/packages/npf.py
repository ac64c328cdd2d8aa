"""NPF: the flow between cells."""

from ..declaration import WIDE, Input, PackageType

TYPE = PackageType(
    "npf",
    "Flow between cells",
    (
        Input("k", "Horizontal conductivity", "L/T", target=True, proposal=WIDE),
        Input("k22", "Conductivity along the second horizontal axis", "L/T", target=True),
        Input("k33", "Vertical conductivity", "L/T", target=True, proposal=WIDE),
    ),
    form="grid",
    keywords=(
        "K22OVERK",
        "K33OVERK",
        "ALTERNATIVE_CELL_AVERAGING",
        "THICKSTRT",
        "VARIABLECV",
        "PERCHED",
        "HIGHEST_CELL_SATURATION",
        "TVK6",
    ),
    blocks=("GRIDDATA",),
)
