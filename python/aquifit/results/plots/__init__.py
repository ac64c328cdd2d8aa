"""Plots of a fit, and maps of any array."""

from .methods import Plots, plot_map

__all__ = ["Plots", "plot_map"]
