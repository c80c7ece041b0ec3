"""Small example data from the papers."""

from fdrkit._core.signatures import hide_annotations as _hide_annotations
from fdrkit.datasets._linkage import linkage_haplotypes, linkage_tables

__all__ = ["linkage_haplotypes", "linkage_tables"]
_hide_annotations(globals(), __all__)
