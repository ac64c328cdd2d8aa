"""A plug-in for pytest that adds the packages in a folder to the installed aquifit.

FloPy knows none of them, so it writes each as RIV, which also has three columns.
"""

import ctypes
import os
from pathlib import Path

import flopy

import support
from aquifit import _core
from aquifit.model import packages, registry
from support import builder

FOLDER = Path(os.environ["AQUIFIT_TESTS_PACKAGES"])
KINDS = [path.stem for path in FOLDER.glob("python/aquifit/model/packages/*.py")]

ctypes.CDLL(_core.__file__, ctypes.RTLD_GLOBAL)
ctypes.CDLL(str(FOLDER / "packages.so"))
packages.__path__.append(str(FOLDER / "python/aquifit/model/packages"))
registry.package_types.cache_clear()
for kind in KINDS:
    setattr(flopy.mf6, f"ModflowGwf{kind}", flopy.mf6.ModflowGwfriv)


def write(self, write=builder.Builder.write):
    write(self)
    names = Path(self.simulation.sim_path, "gwf.nam")
    text = names.read_text()
    for kind in KINDS:
        text = text.replace(f"RIV6  gwf.riv  {kind}", f"{kind}6 gwf.riv {kind}")
    names.write_text(text)


builder.Builder.write = write
support.__path__.append(str(FOLDER / "tests/support"))
for path in FOLDER.glob("tests/support/scenarios*.py"):
    __import__(f"support.{path.stem}")
