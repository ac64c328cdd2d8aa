"""What a calibration returns, and the files that it writes."""

from .fit import Fit

__all__ = ["Fit"]
