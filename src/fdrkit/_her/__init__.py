"""The hybrid error rate and h-values (Ebrahimi 2008)."""
