"""What a type of package declares about itself. Each file in `packages/` makes one PackageType."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal


@dataclass(frozen=True)
class Proposal:
    """The parameter that `aquifit init` writes for an input."""

    bounds: tuple[float, float]
    prior_sigma: float
    estimated: bool = True  # or else it is written as a comment


# Stresses and porosity are better known than conductivities.
WIDE, NARROW = Proposal((0.01, 100), 1.5), Proposal((0.25, 3), 0.4)
USUALLY_KNOWN = Proposal(NARROW.bounds, NARROW.prior_sigma, estimated=False)
OFFSET = Proposal((-2.0, 2.0), 0.5, estimated=False)


@dataclass(frozen=True)
class Input:
    """A real-valued input, by its name in MODFLOW 6. The core knows it by the same name.

    Attributes:
        units: in the model's length L and time T.
        elevation: whether a parameter is added to the values, and not multiplied with them.
        target: whether users can estimate it, which needs the writers to take its changes.
        proposal: what `aquifit init` proposes for a target; by default nothing.
        default: its value where the files give none.
        option: the keyword of OPTIONS without which a row of a list does not hold it.
        auxiliary: the keyword of OPTIONS that names the auxiliary variable that holds it.
        segmented: whether there is one for each break between NSEG segments, numbered from 1.
    """

    name: str
    meaning: str
    units: str
    _: KW_ONLY
    elevation: bool = False
    target: bool = False
    proposal: Proposal | None = None
    default: float | None = None
    option: str = ""
    auxiliary: str = ""
    segmented: bool = False

    def changed(self, values: Any, change: Any) -> Any:
        """Return the values with a parameter's offset or factor applied."""
        return values + change if self.elevation else values * change


@dataclass(frozen=True)
class Output:
    """A kind of observation that reads one of a package's unknowns.

    Attributes:
        kind: its name in a table of observations.
        unknown: the core's name of the unknown.
        entry: what the package has one such unknown for, as in "reach".
        column: the column of the table that numbers the entry.
        has_start: whether it has a value before the first time step.
    """

    kind: str
    meaning: str
    units: str
    _: KW_ONLY
    unknown: str
    entry: str
    column: str
    has_start: bool = False


@dataclass(frozen=True)
class Option:
    """A keyword of OPTIONS that the core needs. It gets it in lower case, with a number.

    That is 1 for a bare keyword. With `convert`, a number follows the keyword, and the core gets
    what the function makes of it.
    """

    keyword: str
    convert: Callable[[float], float] | None = None


@dataclass(frozen=True)
class PackageType:
    """A type of package: its input, what of that can be estimated, and what can be observed.

    Attributes:
        kind: the type in lower case, as in "ghb". The core registers its equations by this name.
        inputs: for a list, in the order of a row.
        form: "list" for a list of cells by period, which needs no reader of its own; "grid" for
            arrays over the grid; "own" for all else.
        keywords: the other keywords of OPTIONS that its reader takes. A list takes auxiliary
            variables, boundnames and time series without saying so, unless it is `bare`.
        blocks: the blocks besides OPTIONS that its reader takes.
        cells: how many cells a row of a list names.
        areal: whether its rates are per area, and may be given as arrays.
        gridded: whether a list may be given as arrays over the grid, with READARRAYGRID.
        parent: the kind of package whose OPTIONS name its file, where the name file does not.
    """

    kind: str
    title: str
    inputs: tuple[Input, ...]
    _: KW_ONLY
    form: Literal["list", "grid", "own"] = "list"
    outputs: tuple[Output, ...] = ()
    options: tuple[Option, ...] = ()
    keywords: tuple[str, ...] = ()
    blocks: tuple[str, ...] = ("DIMENSIONS", "PERIOD")
    cells: int = 1
    areal: bool = False
    gridded: bool = False
    bare: bool = False
    parent: str = ""

    def input(self, name: str) -> Input:
        """Return an input by its name, which for a segmented one ends in a number."""
        stem = name.rstrip("0123456789")
        for each in sorted(self.inputs, key=lambda each: each.segmented):
            if each.name == (stem if each.segmented else name):
                return each
        raise KeyError(f"{self.kind} has no input {name}")

    @property
    def targets(self) -> list[Input]:
        """The inputs that parameters can act on."""
        return [each for each in self.inputs if each.target]

    @property
    def simulated_keywords(self) -> frozenset[str]:
        """All keywords of OPTIONS that are simulated."""
        words = {*self.keywords, *(option.keyword for option in self.options)}
        words |= {word for each in self.inputs for word in (each.option, each.auxiliary) if word}
        if self.form == "list" and not self.bare:
            words |= {"AUXILIARY", "AUX", "AUXMULTNAME", "BOUNDNAMES", "TS6"}
        if self.areal:
            words |= {"READASARRAYS", "TAS6"}
        if self.gridded:
            words.add("READARRAYGRID")
        return frozenset(words)
