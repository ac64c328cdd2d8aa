"""What a problem predicts with: our own equations, MODFLOW, a function or a reduced model."""
