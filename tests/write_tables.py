"""Rewrite the manual's tables of packages, targets and outputs from the registry."""

import re

from aquifit.model.registry import package_outputs, package_types
from support.manual import ROOT, read


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def packages():
    def keywords(known):
        common = {"AUX", "AUXILIARY", "AUXMULTNAME", "BOUNDNAMES", "TS6", "TAS6"}
        return ", ".join(f"`{word}`" for word in sorted(known.simulated_keywords - common))

    rows = [(each.kind.upper(), each.title, keywords(each)) for each in package_types().values()]
    return table(("package", "simulates", "options that are simulated"), rows)


def targets():
    rows = [
        (
            f"`{each.name}`" if known.form == "grid" else f"`{known.kind}.{each.name}`",
            each.meaning,
            each.units,
            "is added" if each.elevation else "multiplies",
        )
        for known in sorted(package_types().values(), key=lambda known: known.form != "grid")
        for each in known.targets
    ]
    return table(("target", "meaning", "units", "the parameter"), rows)


def outputs():
    rows = [
        (f"`{kind}`", known.kind.upper(), f"`{each.column}`", each.meaning, each.units)
        for kind, (known, each) in package_outputs().items()
    ]
    return table(("kind", "package", "numbered by", "value", "units"), rows)


TABLES = {
    "docs/modflow.md": packages,
    "docs/project-file.md": targets,
    "docs/observations.md": outputs,
}


def rewritten(page):
    """Return the page with a new table in place of the one that has the same header."""
    new = TABLES[page]()
    old = re.escape(new.partition("\n")[0]) + r"\n(?:\|.*\n)*"
    text, found = re.subn(old, lambda _: new, read(page))
    assert found == 1, f"{page} needs one table with the header {new.splitlines()[0]}"
    return text


if __name__ == "__main__":
    for page in TABLES:
        (ROOT / page).write_text(rewritten(page), encoding="utf-8")
