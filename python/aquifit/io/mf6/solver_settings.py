"""IMS: its closure for heads, and the keywords that MODFLOW 6.8 no longer takes."""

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
_DEFAULT_CLOSURE = 1e-3  # the least of those that COMPLEXITY sets


def _lines(files: InputFiles) -> Iterator[tuple[str, Line]]:
    entries = parse(files.files[files.main], files).named("SOLUTIONGROUP")
    pending = [
        line.words[1]
        for block in entries
        for line in block.lines
        if line.words[1:] and line.keyword == "IMS6"
    ]
    for name in pending:
        for line in files.files[name].lines() if name in files.files else ():
            yield name, line
            if line.keyword == "OPEN/CLOSE" and not set(line.words[1:2]) <= set(pending):
                pending.append(line.words[1])


def removed_keywords(files: InputFiles) -> Iterator[tuple[str, Line]]:
    """Yield the name of a file and a line of it, for each such keyword."""
    return ((name, line) for name, line in _lines(files) if line.keyword in _SUCCESSORS)


def head_closure(files: InputFiles) -> float:
    """Return the least change of the heads at which an iteration ends, or 0 if it is unreadable."""
    closures = [_DEFAULT_CLOSURE]
    for _, line in _lines(files):
        if line.keyword.endswith(("_DVCLOSE", "_HCLOSE")):
            try:
                closures.append(float(line.words[1].upper().replace("D", "E")))
            except (IndexError, ValueError):
                return 0.0
    return max(min(closures), 0.0)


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
