"""The keywords of IMS that MODFLOW 6.8 no longer takes, and what a written model has instead."""

import re
from collections.abc import Iterator

from ..files import InputFiles
from ..lines import File, Line
from .blocks import parse

_SUCCESSORS = {
    "OUTER_HCLOSE": "OUTER_DVCLOSE",
    "INNER_HCLOSE": "INNER_DVCLOSE",
    "CSV_OUTPUT": "CSV_OUTER_OUTPUT",
    "OUTER_RCLOSEBND": "",  # which has had no effect since 6.1.1
}


def removed_keywords(files: InputFiles) -> Iterator[tuple[str, Line]]:
    """Yield the name of a file and a line of it, for each such keyword."""
    entries = parse(files.files[files.main], files).named("SOLUTIONGROUP")
    pending = [
        line.words[1]
        for block in entries
        for line in block.lines
        if line.words[1:] and line.keyword == "IMS6"
    ]
    for name in pending:
        for line in files.files[name].lines() if name in files.files else ():
            if line.keyword in _SUCCESSORS:
                yield name, line
            elif line.keyword == "OPEN/CLOSE" and not set(line.words[1:2]) <= set(pending):
                pending.append(line.words[1])


def describe_replacement(name: str, line: Line) -> str:
    successor = _SUCCESSORS[line.keyword]
    change = f"has {successor} in its place" if successor else "has it as a comment"
    return f"MODFLOW 6.8 refuses {line.keyword}, so the written {name} {change}."


def modernised(files: InputFiles) -> dict[str, File]:
    """Return the files that change, by their names."""
    changed: dict[str, File] = {}
    for name, line in removed_keywords(files):
        lines = (file := changed.get(name, files.files[name])).text.split("\n")
        new = _SUCCESSORS[line.keyword] or r"# \g<0>"
        lines[line.position - 1] = re.sub(
            line.keyword, new, lines[line.position - 1], count=1, flags=re.I
        )
        changed[name] = file.with_text("\n".join(lines))
    return changed
