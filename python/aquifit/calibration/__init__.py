"""The steps of a calibration that need its engine, parameters and observations together."""
