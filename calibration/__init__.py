"""The realised error rate of every printed guarantee, simulated through the public API."""
