"""Figures that need no display, and leave pyplot's state alone."""

import os
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..io.output_files import writing


def new_figure() -> Any:
    from matplotlib.figure import Figure  # which is slow to import

    return Figure(figsize=(8, 6), layout="constrained")


def saved(figure: Any, path: str | os.PathLike[str] | None) -> Any:
    if path is not None:
        formats = figure.canvas.get_supported_filetypes()
        if Path(path).suffix[1:].lower() not in formats:
            raise InputError(f"The name of the picture {path} must end in .png, .svg or .pdf.")
        with writing(Path(path).parent):
            figure.savefig(path, dpi=130)
    return figure
