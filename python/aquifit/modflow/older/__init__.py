"""MODFLOW-2005 and MODFLOW-NWT.

Their files have no keywords to find one's way by, so each is read line by line, in MODFLOW's order.
FloPy is not used for that: it keeps single precision, and drops some of what parameters can say.
"""
