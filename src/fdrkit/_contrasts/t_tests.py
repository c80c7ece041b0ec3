"""The t statistics of pairs of groups."""

from dataclasses import dataclass

import numpy as np

from fdrkit._contrasts.samples import Samples
from fdrkit._core.rounding import DOUBLE_EPSILON
from fdrkit._core.types import Array


@dataclass(frozen=True, eq=False)
class Differences:
    """An entry for each pair. `se` is missing where a pair cannot be tested."""

    estimate: Array
    se: Array
    df: Array


@dataclass(frozen=True, eq=False)
class Fit:
    """The groups' means in a linear model with one variance. Their covariance is root @ root.T."""

    means: Array
    root: Array
    df: int

    def differences(self, group: Array, against: Array) -> Differences:
        cov = self.root @ self.root.T
        variance = cov[group, group] + cov[against, against] - 2 * cov[group, against]
        estimate = self.means[group] - self.means[against]
        return Differences(estimate, np.sqrt(variance), np.full(group.size, float(self.df)))


def _only_rounding(*samples: Array) -> float:
    """A standard deviation no larger than this is that of constant data, as R's t.test judges."""
    return 10 * DOUBLE_EPSILON * max(float(np.nanmax(np.abs(sample))) for sample in samples)


def _residual_spread(samples: Samples, squares: float, df: int) -> float:
    if df < 1 or np.sqrt(squares / df) <= _only_rounding(*samples.values):
        cause = (
            "the groups and blocks account for every value"
            if samples.paired
            else "no group has two different values"
        )
        raise ValueError(f"the variance cannot be estimated: {cause}")
    return float(np.sqrt(squares / df))


def one_way(samples: Samples) -> Fit:
    sizes = np.array([sample.size for sample in samples.values])
    df = int(sizes.sum()) - sizes.size
    spread = _residual_spread(samples, sum(x.size * x.var() for x in samples.values), df)
    return Fit(np.array([x.mean() for x in samples.values]), np.diag(spread / np.sqrt(sizes)), df)


def additive(samples: Samples) -> Fit:
    """Least squares for value = group + block. Blocks may be incomplete."""
    table = np.array(samples.values)
    has = ~np.isnan(table)

    def within_blocks(cells: Array) -> Array:
        return np.where(has, cells - np.where(has, cells, 0).sum(axis=0) / has.sum(axis=0), 0)

    information = np.diag(has.sum(axis=1)) - (has / has.sum(axis=0)) @ has.T
    eigenvalues, vectors = np.linalg.eigh(information)
    if eigenvalues[1] <= 1e-10 * max(eigenvalues[-1], 1):
        raise ValueError(
            "some groups share no block with the others, so they cannot be compared within blocks"
        )
    # The first eigenvector is the overall mean, which the blocks absorb.
    root, centred = vectors[:, 1:] / np.sqrt(eigenvalues[1:]), within_blocks(table)
    effects = root @ (root.T @ centred.sum(axis=1))
    residuals = centred - within_blocks(effects[:, None])
    df = int(has.sum()) - sum(table.shape) + 1
    return Fit(effects, root * _residual_spread(samples, (residuals**2).sum(), df), df)


def welch(samples: Samples, group: Array, against: Array) -> Differences:
    sizes = np.array([x.size for x in samples.values])
    means = np.array([x.mean() for x in samples.values])
    spreads = np.array([x.std(ddof=1) if x.size > 1 else np.nan for x in samples.values])
    spreads[spreads <= [_only_rounding(x) for x in samples.values]] = 0
    errors, df = spreads / np.sqrt(sizes), np.maximum(sizes - 1, 1)
    se = np.hypot(errors[group], errors[against])
    se[se == 0] = np.nan
    satterthwaite = 1 / sum((errors[one] / se) ** 4 / df[one] for one in (group, against))
    return Differences(means[group] - means[against], se, np.asarray(satterthwaite))


def paired(samples: Samples, group: Array, against: Array) -> Differences:
    """Each pair uses the blocks that have both of its groups."""
    rows = np.full((group.size, 3), np.nan)
    for row, i, j in zip(rows, group, against, strict=True):
        x, y = samples.values[i], samples.values[j]
        gaps = (x - y)[~np.isnan(x - y)]
        if gaps.size > 1 and gaps.std(ddof=1) > _only_rounding(x, y):
            row[:] = gaps.mean(), gaps.std(ddof=1) / np.sqrt(gaps.size), gaps.size - 1
    return Differences(*rows.T)
