"""Check fdrkit against R on your own data. R starts at the first comparison, not on import."""

from fdrkit._core.signatures import hide_annotations as _hide_annotations
from fdrkit.r._budget import TooSlowForRError, time_limit
from fdrkit.r._compare import Comparison, compare
from fdrkit.r._install import RUnavailableError

__all__ = ["Comparison", "RUnavailableError", "TooSlowForRError", "compare", "time_limit"]
_hide_annotations(globals(), __all__)
