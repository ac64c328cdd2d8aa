"""MODFLOW-2005 and MODFLOW-NWT.

Their files have no keywords to find one's way by, so each is read line by line, in MODFLOW's order.
FloPy is not used for that, as it keeps the values in single precision.
"""
