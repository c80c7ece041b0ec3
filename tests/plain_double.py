"""A pytest plugin that makes long double a plain double, as it is on Windows and Apple Silicon."""

import numpy as np
import pandas  # noqa: F401  The libraries must see the real type; only fdrkit gets the narrow one.
import scipy.stats  # noqa: F401

wide, np.longdouble = np.longdouble, np.float64
from fdrkit._core.saddle_point import EXTENDED  # noqa: E402

np.longdouble = wide
assert EXTENDED is np.float64, "fdrkit was imported before this plugin"
