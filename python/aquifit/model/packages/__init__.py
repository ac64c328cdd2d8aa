"""A file for each type of package, which declares it as TYPE. See `declaration.py`."""
