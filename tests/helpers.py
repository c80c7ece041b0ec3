"""Inputs and assertions that several test modules share."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd

import fdrkit

ROOT = Path(__file__).parents[1]
ALTERNATIVES = ["two-sided", "greater", "less"]


def recorded(name):
    return json.loads(
        (ROOT / "r_reference" / "recorded" / f"{name}.json").read_text(encoding="utf-8")
    )["cases"]


def in_r(alternative):
    return alternative.replace("-", ".")


def assert_close(ours, theirs, *, rtol=0.0, atol=0.0):
    """Compare the missing places first, then the values."""
    ours, theirs = np.asarray(ours, dtype=float), np.asarray(theirs, dtype=float)
    assert ours.shape == theirs.shape
    np.testing.assert_array_equal(np.isnan(ours), np.isnan(theirs))
    np.testing.assert_allclose(ours, theirs, rtol=rtol, atol=atol)
    observe(ours, theirs, rtol > atol)


def observe(ours, theirs, is_relative):
    """agreement.py puts its own function here."""


def mixed_pvalues(seed, m, share_null=0.7):
    rng = np.random.default_rng(seed)
    return np.where(rng.random(m) < share_null, rng.random(m), rng.beta(0.25, 8, m))


def example_3():
    """Kulinskaya and Lewin's seven binomial tests."""
    return fdrkit.binom_test([0, 1, 0, 1, 2, 1, 2], [8, 10, 6, 8, 10, 6, 8], alternative="less")


def random_intervals(seed, m, alpha):
    """Overlapping intervals near the critical values, with ties, points and shared ends."""
    rng = np.random.default_rng(seed)
    lower = alpha * rng.random(m) ** 2 * (rng.random(m) < 0.8)
    upper = lower + alpha * rng.random(m) * rng.choice([0, 0.1, 0.6, 2], m, p=[0.1, 0.2, 0.4, 0.3])
    if seed % 2:
        lower, upper = lower.round(2), upper.round(2)
    twins = rng.integers(m, size=m) if seed % 3 == 0 else np.arange(m)
    return fdrkit.DiscretePValues(upper[twins], lower[twins])


DISCRETE_PROCEDURES = [
    ("DBH", "up"),
    ("DBH", "down"),
    ("ADBH", "up"),
    ("ADBH", "down"),
    ("DBR", "up"),
    ("DBY", "up"),
    ("tarone", "up"),
    ("gilbert", "up"),
]


def product_correlations(loadings):
    return np.where(np.eye(len(loadings), dtype=bool), 1, np.outer(loadings, loadings))


def written(result, **options):
    """The table that a successful command wrote to standard output."""
    assert result.exit_code == 0, result.stderr
    if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1):
        options["float_precision"] = "round_trip"
    return pd.read_csv(io.BytesIO(result.stdout_bytes), **options)


def assert_refused(result, *parts):
    """One line that holds every part, a failing status, and no table."""
    assert result.exit_code != 0 and result.stdout == ""
    assert len(result.stderr.splitlines()) == 1, result.stderr
    for part in parts:
        assert part in result.stderr


def rational_pvalues(masses, alternative):
    if alternative == "two-sided":
        return [sum(other for other in masses if other <= mass) for mass in masses]
    if alternative == "less":
        return [sum(masses[: k + 1]) for k in range(len(masses))]
    return [sum(masses[k:]) for k in range(len(masses))]


def said(result):
    """A summary as one line, however it was wrapped."""
    return " ".join(repr(result).split())
