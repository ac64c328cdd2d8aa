"""The samplers of the posterior, and what they share."""
