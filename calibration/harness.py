"""Run an experiment, and judge each method's realised error rate against its level."""

import re
import warnings
import zlib
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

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


def admitted_rate(summary: str, level: float) -> float:
    """The largest rate that the summary's cautions own up to at this level, as "0.07 at 0.05"."""
    cautions = " ".join(summary.split()).partition(" caution ")[2]
    figures = re.findall(rf"(\d[\d.]*) at {level:g}(?!\d)", cautions)
    return max(map(float, figures), default=np.nan)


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
                    own = _summary_for(errors.method, result() if callable(result) else result)
                    tally.admitted[j].append(np.nan_to_num(admitted_rate(own, level)))
    if unexpected := [w for w in caught if w.category is not UserWarning]:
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


def _summary_for(method: str, result: object) -> str:
    """Without the cautions that begin with the name of another of the result's estimators."""
    rows = " ".join(repr(result).split()).split(" caution ")
    others = tuple({"point ", "upper "} - {f"{method.split()[-1]} "})
    return " caution ".join(row for row in rows if not row.startswith(others))


def verdicts(table: pd.DataFrame) -> pd.Series:
    """A rate holds within three standard errors of its level, or of the figure in its caution."""
    least = table["realised"] - 3 * table["se"] - 1e-12
    conditions = [~table["inside"], least <= table["level"], least <= table["admitted"]]
    return pd.Series(np.select(conditions, ["outside", "holds", "caution"], "FAILS"), table.index)
