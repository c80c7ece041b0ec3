"""Simultaneous tests and intervals for contrasts of estimates, and for pairs of groups."""
