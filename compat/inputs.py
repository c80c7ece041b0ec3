"""The names that the library calls use: the public ones of the version at hand, and seeded data."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

import fdrkit
from fdrkit import datasets, plot, r

rng = np.random.default_rng(2024)


def labels(count: int, prefix: str = "g") -> list[str]:
    return [f"{prefix}{k}" for k in rng.permutation(count)]


def pvalues(share_false: Any, count: int) -> Any:
    return special.ndtr(-rng.normal(3 * (rng.random(count) < share_false)))


class SignFlips:
    """A user's own design."""

    alternative = "two-sided"

    def __init__(self, data: Any, permutation: bool) -> None:
        self.data, self.permutation = data, permutation

    def statistic(self) -> Any:
        return self.data.mean(axis=1)

    def resample(self, rng: np.random.Generator, size: int) -> Any:
        return rng.choice([-1, 1], (size, self.data.shape[1])) @ self.data.T / self.data.shape[1]


p, many = pvalues(0.4, 24), pvalues(0.25, 400)
depth = rng.random(3200)
genes, samples = labels(24), labels(12, "s")
data = rng.normal(size=(24, 12)) + rng.normal(size=12) / 2
data[:6, 1::2] += 2.5
holed = np.where(rng.random(data.shape) < 0.04, np.nan, data)
n = rng.integers(4, 25, 24)
x = rng.binomial(n, np.where(np.arange(24) < 8, 0.9, 0.5))
tables = rng.poisson([[9, 3], [4, 8]], (24, 2, 2))
large_tables = rng.poisson([[900, 3000], [1000, 3100]], (6, 2, 2))

NAMES: dict[str, Any] = {
    **{name: getattr(fdrkit, name) for name in fdrkit.__all__},
    "datasets": datasets,
    "plot": plot,
    "r": r,
    "np": np,
    "pd": pd,
    "SignFlips": SignFlips,
    "p": p,
    "tied_p": np.append(p.round(2), [np.nan, 0, 1]),
    "p_series": pd.Series(p, genes, name="pvalue"),
    "sorted_p_series": pd.Series(p).sort_values(),
    "p_frame": pd.DataFrame(p.reshape(8, 3), genes[:8], ["z", "x", "y"]),
    "many": many,
    "many_series": pd.Series(np.append(many, np.nan), labels(401)),
    "p_star": rng.random((200, 24)),
    "weights": rng.exponential(size=24),
    "families": rng.choice(list("dbca"), 24),
    "genes": genes,
    "depth": depth,
    "p_by_depth": pvalues(0.6 * depth**2, 3200),
    "data": data,
    "holed": holed,
    "rounded": data.round(1),
    "frame": pd.DataFrame(data, genes, samples),
    "samples": samples,
    "two": ["treated", "control"] * 6,
    "three": ["b", "c", "a"] * 4,
    "pairs": np.repeat([3, 1, 2, 6, 5, 4], 2),
    "triples": np.repeat(list("zxwy"), 3),
    "dose": rng.normal(size=12),
    "x": x,
    "n": n,
    "expected": rng.uniform(2, 12, 24),
    "tables": tables,
    "large_tables": large_tables,
    "table_frame": pd.DataFrame(tables.reshape(24, 4), genes, list("abcd")),
    "tests": fdrkit.binom_test(x, n, alternative="greater"),
    "labelled_tests": fdrkit.binom_test(pd.Series(x, genes), pd.Series(n, genes)),
    "corr": 0.5 ** np.abs(np.subtract.outer(np.arange(4), np.arange(4))),
    "chain": 0.6 ** np.abs(np.subtract.outer(np.arange(20), np.arange(20))),
    "study": np.random.default_rng(1).poisson([7, 2, 3, 6], (3000, 4)),
    "arms": [rng.normal(mean, 1, 7) for mean in (0.2, 2, 1.2)],
    "control": rng.normal(size=9),
}
