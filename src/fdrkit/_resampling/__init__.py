"""Resampling-based FDR (Yekutieli & Benjamini 1999)."""
