"""IC: the heads at the start."""

from ..declaration import PackageType

TYPE = PackageType("ic", "Initial heads", (), form="grid", blocks=("GRIDDATA",))
