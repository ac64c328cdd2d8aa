"""A fit in PEST's file formats, for pyEMU's analyses."""

from .export import write_pest

__all__ = ["write_pest"]
