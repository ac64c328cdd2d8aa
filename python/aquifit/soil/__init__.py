"""Variably saturated flow in a column or a vertical section of soil."""
