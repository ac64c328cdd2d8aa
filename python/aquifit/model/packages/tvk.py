"""TVK: conductivities that change with time.

A step's table lists each cell that has been changed so far. Where a flag `has_k`, `has_k22` or
`has_k33` is 1, the column of that name holds the conductivity itself, which replaces that of NPF.
K33 does not follow a changed K, and nor does a K22 that NPF gives. Where NPF gives no K22, the
flow in a layer follows K alone, and `has_k22` is 0.
"""

from ..declaration import Input, PackageType

TYPE = PackageType(
    "tvk",
    "Time-varying conductivity",
    (
        Input("k", "Changed horizontal conductivity", "L/T", target=True),
        Input("k22", "Changed conductivity along the second horizontal axis", "L/T", target=True),
        Input("k33", "Changed vertical conductivity", "L/T", target=True),
    ),
    form="own",
    keywords=("TS6",),
    blocks=("PERIOD",),
    parent="npf",
)
