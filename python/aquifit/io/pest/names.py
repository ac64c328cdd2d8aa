"""PEST's rules for names."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

PARAMETER, OBSERVATION, GROUP = 12, 20, 12  # the most characters
# Beginnings that PEST, PEST++ or pyEMU take for an instruction, such as a regularisation group, an
# inequality or the end of a block, and words that a reader of tables takes for no name at all.
_RESERVED = re.compile(
    r"[^a-z]|$|regul|less|greater|[lg]_|end|std_m|(dum|none|predict|na|nan|null|inf|infinity)$"
)


def legal(name: str) -> str:
    plain = unicodedata.normalize("NFKD", str(name)).lower()
    plain = "".join(letter for letter in plain if not unicodedata.combining(letter))
    plain = re.sub("[^a-z0-9]+", "_", plain).strip("_")
    # pyEMU looks for these words anywhere in a line.
    plain = re.sub("tied|start|name", lambda word: f"{word[0][0]}_{word[0][1:]}", plain)
    return f"x{plain}" if _RESERVED.match(plain) else plain


def pest_names(names: Iterable[str], length: int, numbered: bool = False) -> list[str]:
    """Return names that are short, in lower case, and all different.

    One that is too long keeps its end, which has its zone and period. With `numbered`, as for
    observations, names that are repeated end in 1, 2, ...
    """
    given = list(names)
    stems, counts = {name: legal(name) for name in set(given)}, Counter(given)
    seen, clashes = Counter[str](), Counter[str]()
    found: dict[str, None] = {}
    for name in given:
        seen[name] += 1
        end = f"_{seen[name]}" if numbered and counts[name] > 1 else ""
        chosen = first = _shortened(stems[name], length - len(end)) + end
        while chosen in found:
            clashes[first] += 1
            mark = f".{clashes[first] + 1}"
            chosen = first[: length - len(mark)] + mark
        found[chosen] = None
    return list(found)


def _shortened(name: str, length: int) -> str:
    if len(name) <= length:
        return name
    end = re.search(r"(_\d+)*$", name)
    tail = (end[0] if end else "")[1 - length :]
    short = name[: length - len(tail)] + tail
    # Cutting can make a reserved name, as of "l" and "_1".
    return f"x{short[1:]}" if _RESERVED.match(short) else short
