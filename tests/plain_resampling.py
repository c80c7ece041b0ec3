"""Every field of `resample_fdr` from its definition, in plain NumPy, with all resamples at once."""

import math

import numpy as np


def counts(null, points):
    """(resamples, points): how many of a resample's values are at or below each point."""
    return np.array([np.sort(row[~np.isnan(row)]).searchsorted(points, "right") for row in null])


def false_share(null_counts, true_rejections):
    with np.errstate(invalid="ignore", divide="ignore"):
        share = null_counts / (null_counts + true_rejections)
    return np.where(true_rejections > 0, share, null_counts > 0).mean(axis=0)


def quantile(null_counts, beta):
    return np.sort(null_counts, axis=0)[math.ceil(round((1 - beta) * len(null_counts), 6)) - 1]


def fields(observed, null, p=None, beta=0.05):
    """Small scores are extreme, only equal ones tie, and the first resample is the data."""
    order = np.argsort(observed, kind="stable")
    observed, null = observed[order], null[:, order]
    just_below = np.nextafter(observed, -np.inf)
    at, below = counts(null, observed), counts(null, just_below)
    below[0] = at[0]
    r, r_below = counts([observed], observed)[0], counts([observed], just_below)[0]
    p = at.sum(axis=0) / np.count_nonzero(~np.isnan(null)) if p is None else p[order]

    fwer, surplus, excess = (at > 0).mean(axis=0), r - p.size * p, r - quantile(at, beta)
    upper = np.maximum(false_share(at, excess), false_share(below, r_below - quantile(below, beta)))
    least_after = np.fmin.accumulate(null[:, ::-1], axis=1)[:, ::-1]

    def share_as_extreme(scores):
        return (scores <= observed).sum(axis=0) / (~np.isnan(scores)).sum(axis=0)

    in_order = {
        "p": p,
        "fwer": fwer,
        "bh": p.size * p / r,
        "point": np.where(excess >= p.size * p, false_share(at, surplus), fwer),
        "upper": np.maximum.accumulate(upper),
        "p_permutation": share_as_extreme(null),
        "maxt": np.maximum.accumulate(share_as_extreme(least_after)),
    }
    return {name: values[np.argsort(order)] for name, values in in_order.items()}
