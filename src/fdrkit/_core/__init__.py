"""Validation, labels, results and random streams shared by every method."""
