"""hvalue: the least estimated hybrid error rate, against the rate that its threshold really has."""

import warnings

import numpy as np
import pandas as pd

import fdrkit
from calibration import models
from calibration.harness import generator

# Tests, and runs. A fifth of the tests are z tests with mean 2.
SIZES = {50: 1000, 200: 400, 1000: 100, 20_000: 40}


def measure(m: int, share: float = 1.0) -> pd.DataFrame:
    """A row for all the runs, and one for those in which pi0 was estimated as 1."""
    rng, null = generator(f"hvalue of {m}"), models.true_nulls(m, m // 5)
    runs = []
    for p in models.z_pvalues(rng, max(round(SIZES[m] * share), 20), m, m // 5, 2):
        with warnings.catch_warnings(record=True, action="always") as caught:
            result = fdrkit.hvalue(p)
        rejected = p <= result.threshold
        false, missed = np.sum(rejected & null), np.sum(~rejected & ~null)
        realised = max(false / max(rejected.sum(), 1), missed / max(np.sum(~rejected), 1))
        runs.append((result.hvalues.min(), realised, bool(caught), result.pi0 == 1))
    table = pd.DataFrame(runs, columns=["estimated", "realised", "warned", "at_one"])
    parts = {"all": table, "pi0 = 1": table[table["at_one"]]}
    return pd.DataFrame(
        {
            "tests": m,
            "which": which,
            "runs": len(part),
            "estimated": part["estimated"].mean(),
            "realised": part["realised"].mean(),
            "se": part["realised"].sem(),
            "warned": part["warned"].mean(),
        }
        for which, part in parts.items()
        if len(part) >= 10
    )
