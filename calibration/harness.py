"""Run an experiment, and judge each method's realised error rate against its level."""

import re
import warnings
import zlib
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

import fdrkit
from calibration.allowances import allowance_for
from fdrkit._core.result import summary_of

LEVELS = (0.01, 0.05, 0.1)
FDR, FWER, OWN = "FDR", "FWER", "each test's own error"
EVERY_METHOD = ("",)


@dataclass(frozen=True)
class Errors:
    """What one method did on some data sets."""

    method: str
    rate: str
    # (data sets, levels): the mean of a column is the realised rate.
    values: np.ndarray
    # For each level, a result whose summary a user would have read, or a function that gives it.
    results: Sequence[object] = (None,) * len(LEVELS)


@dataclass(frozen=True)
class Experiment:
    setting: str
    runs: int
    # Yields the errors of this many new data sets, in any number of parts.
    simulate: Callable[[np.random.Generator, int], Iterator[Errors]]
    # The endings of the methods whose printed assumption this setting breaks.
    outside: Collection[str] = ()


def generator(name: str) -> np.random.Generator:
    """Seeded by name, so that no seed is anyone's choice."""
    return np.random.default_rng(zlib.crc32(name.encode()))


def error_of(rate: str, rejected: np.ndarray, null: np.ndarray) -> np.ndarray:
    """The error of each set of decisions; the tests are the last axis."""
    false = (rejected & null).sum(axis=-1)
    if rate == FDR:
        return false / np.maximum(rejected.sum(axis=-1), 1)
    return (false > 0) * 1.0 if rate == FWER else false / null.sum(axis=-1)


def errors_by_level(rate: str, adjusted: np.ndarray, null: np.ndarray) -> np.ndarray:
    adjusted = np.atleast_2d(adjusted)
    return np.column_stack([error_of(rate, adjusted <= level, null) for level in LEVELS])


def admitted_rate(method: str, result: object, level: float) -> float:
    """The largest rate that the result's cautions own up to, as in "0.07 instead of 0.05".

    A caution that begins with the name of another of the result's estimators does not count.
    """
    others = tuple({"point ", "upper "} - {f"{method.split()[-1]} "})
    cautions = summary_of(result() if callable(result) else result).cautions
    own = " ".join(caution for caution in cautions if not caution.startswith(others))
    figures = re.findall(rf"(\d[\d.]*) instead of {level:g}(?!\d)", own)
    return max(map(float, figures), default=0.0)


@dataclass
class _Tally:
    rate: str
    parts: list[np.ndarray] = field(default_factory=list)
    # By level, what the summaries of the first few data sets with an error admitted.
    admitted: list[list[float]] = field(default_factory=lambda: [[] for _ in LEVELS])


def measure(experiment: Experiment, share: float = 1.0) -> pd.DataFrame:
    """A row per method and level. `share` scales the number of runs."""
    runs, tallies = max(round(experiment.runs * share), 20), {}
    with warnings.catch_warnings(record=True, action="always") as caught:
        for errors in experiment.simulate(generator(experiment.setting), runs):
            tally = tallies.setdefault(errors.method, _Tally(errors.rate))
            tally.parts.append(errors.values)
            for j, (level, result) in enumerate(zip(LEVELS, errors.results, strict=True)):
                if result is not None and len(tally.admitted[j]) < 9 and errors.values[:, j].any():
                    tally.admitted[j].append(admitted_rate(errors.method, result, level))
    if unexpected := [w for w in caught if w.category is not fdrkit.FdrkitWarning]:
        raise RuntimeError(f"{experiment.setting}: {unexpected[0].message}")

    rows = []
    for method, tally in tallies.items():
        values = np.vstack(tally.parts)
        for level, column, admitted in zip(LEVELS, values.T, tally.admitted, strict=True):
            rows.append(
                {
                    "method": method,
                    "rate": tally.rate,
                    "setting": experiment.setting,
                    "inside": not method.endswith(tuple(experiment.outside)),
                    "level": level,
                    "realised": column.mean(),
                    "se": column.std(ddof=1) / np.sqrt(column.size),
                    "runs": column.size,
                    "admitted": np.median(admitted) if admitted else 0.0,
                    "warned": min(len(caught) / runs, 1),
                }
            )
    return pd.DataFrame(rows)


def allowed_rates(table: pd.DataFrame) -> pd.Series:
    """For each row, the rate of its known exception, or 0."""
    rows = zip(table["method"], table["setting"], table["level"], strict=True)
    found = ((allowance_for(method, setting), level) for method, setting, level in rows)
    return pd.Series(
        [a.rates[LEVELS.index(level)] if a else 0.0 for a, level in found], table.index
    )


def verdicts(table: pd.DataFrame) -> pd.Series:
    """A rate holds within three standard errors of its level.

    A known exception holds within three of its allowance, if the user's caution gave that figure.
    """
    least, allowed = table["realised"] - 3 * table["se"] - 1e-12, allowed_rates(table)
    excused = (least <= allowed) & (table["admitted"] == allowed)
    conditions = [~table["inside"], least <= table["level"], excused]
    return pd.Series(np.select(conditions, ["outside", "holds", "caution"], "FAILS"), table.index)
