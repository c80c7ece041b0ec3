"""One function per picture. Each takes a result and an optional `ax`, and returns the Axes."""

from fdrkit._core.signatures import hide_annotations as _hide_annotations
from fdrkit.plot._curves import error_rates, local_estimates
from fdrkit.plot._discoveries import true_discoveries
from fdrkit.plot._fuzzy import adjusted_histogram, support_intervals
from fdrkit.plot._intervals import intervals
from fdrkit.plot._qq import qq
from fdrkit.plot._qvalue import qvalue_diagnostics, qvalue_histogram
from fdrkit.plot._ranks import critical_values
from fdrkit.plot._volcano import volcano
from fdrkit.plot._weights import ihw_weights

__all__ = [
    "adjusted_histogram",
    "critical_values",
    "error_rates",
    "ihw_weights",
    "intervals",
    "local_estimates",
    "qq",
    "qvalue_diagnostics",
    "qvalue_histogram",
    "support_intervals",
    "true_discoveries",
    "volcano",
]
_hide_annotations(globals(), __all__)
