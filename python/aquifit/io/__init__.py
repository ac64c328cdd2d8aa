"""Files: MODFLOW's input and output, users' tables, PEST's formats and stored state."""
