"""The optimisers, and the algebra that they share."""
