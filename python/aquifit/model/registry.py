"""Every type of package that is simulated, with its inputs and outputs.

The targets of parameters, the kinds of observations, the audit of input files, the template of
`aquifit init` and the tables in the manual all come from here.
"""

import importlib
import pkgutil
from collections.abc import Mapping
from functools import cache

from . import packages
from .declaration import Input, Output, PackageType


@cache
def package_types() -> Mapping[str, PackageType]:
    """Return the type that each module in `packages/` declares as TYPE, by its kind."""
    names = sorted(module.name for module in pkgutil.iter_modules(packages.__path__))
    modules = [importlib.import_module(f"{packages.__name__}.{name}") for name in names]
    return {module.TYPE.kind: module.TYPE for module in modules}


def array_targets() -> dict[str, Input]:
    """Return the targets that have a value in each cell, and are named without their package."""
    grids = [each for each in package_types().values() if each.form == "grid"]
    return {target.name: target for each in grids for target in each.targets}


def package_outputs() -> dict[str, tuple[PackageType, Output]]:
    """Return the kinds of observation that read a package's own unknowns."""
    return {
        output.kind: (each, output) for each in package_types().values() for output in each.outputs
    }
