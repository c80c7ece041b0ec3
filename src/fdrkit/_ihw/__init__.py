"""Independent hypothesis weighting."""
