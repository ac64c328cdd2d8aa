"""Reading and writing the input of MODFLOW 6."""
