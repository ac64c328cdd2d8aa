"""TVS: storage properties that change with time.

A step's table lists each cell that has been changed so far. Where a flag `has_ss` or `has_sy` is
1, the column of that name holds the value that replaces that of STO.
"""

from ..declaration import Input, Option, PackageType

TYPE = PackageType(
    "tvs",
    "Time-varying storage",
    (
        Input("ss", "Changed specific storage", "1/L", target=True),
        Input("sy", "Changed specific yield", "", target=True),
    ),
    form="own",
    options=(Option("DISABLE_STORAGE_CHANGE_INTEGRATION"),),
    keywords=("TS6",),
    blocks=("PERIOD",),
    parent="sto",
)
