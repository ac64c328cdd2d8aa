"""The models that aquifit simulates, whatever files they came from."""
