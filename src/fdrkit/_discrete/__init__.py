"""Discrete p-values, the exact tests, and the non-randomised procedures."""
