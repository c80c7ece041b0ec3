"""Storey's pi0, q-values and local FDR, computed as R computes them."""
