"""STO: storage in the aquifer."""

from ..declaration import NARROW, WIDE, Input, PackageType

TYPE = PackageType(
    "sto",
    "Storage",
    (
        Input("ss", "Specific storage", "1/L", target=True, proposal=WIDE),
        Input("sy", "Specific yield", "", target=True, proposal=NARROW),
    ),
    form="grid",
    keywords=("STORAGECOEFFICIENT", "SS_CONFINED_ONLY", "TVS6"),
    blocks=("GRIDDATA", "PERIOD"),
)
