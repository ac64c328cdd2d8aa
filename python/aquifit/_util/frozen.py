"""Making the arrays of a loaded model read-only."""

from typing import Any, NoReturn

import numpy as np


class FrozenArrays(dict[str, Any]):
    """Arrays by their names, of which none can be replaced. Unlike a proxy, it can be pickled."""

    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise TypeError(
            "A loaded model is read-only. Change its files or its FloPy object, and load it again."
        )

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenArrays, (dict(self),)


def freeze_attributes(holder: object) -> None:
    """Make an object's arrays read-only, and its dictionaries of arrays too."""
    for name, value in vars(holder).items():
        if isinstance(value, np.ndarray):
            value.setflags(write=False)
        elif (
            isinstance(value, dict)
            and value
            and all(isinstance(v, np.ndarray) for v in value.values())
        ):
            for array in value.values():
                array.setflags(write=False)
            vars(holder)[name] = FrozenArrays(value)
