"""Fuzzy procedures: the exact engine, the simulations, and adjusted fuzzy p-values."""
