"""Small example data from the papers."""

from fdrkit.datasets._linkage import linkage_haplotypes, linkage_tables

__all__ = ["linkage_haplotypes", "linkage_tables"]
