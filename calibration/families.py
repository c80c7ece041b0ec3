"""Every piece of the calibration, as jobs that can run side by side."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import pandas as pd

from calibration import (
    adjusting,
    contrasts,
    discrete,
    estimates,
    fuzzy,
    her,
    mbh,
    resampling,
    standard_errors,
    storey,
    structured,
)
from calibration.harness import Experiment, measure

EXPERIMENTS: dict[str, list[Experiment]] = {
    "adjusting": adjusting.EXPERIMENTS,
    "structured": structured.EXPERIMENTS,
    "storey": storey.EXPERIMENTS,
    "discrete": discrete.EXPERIMENTS,
    "fuzzy": fuzzy.EXPERIMENTS,
    "resampling": resampling.EXPERIMENTS,
    "mbh": mbh.EXPERIMENTS,
    "contrasts": contrasts.EXPERIMENTS,
    "estimates": estimates.EXPERIMENTS,
}


@dataclass(frozen=True)
class Job:
    # The file of results/ that its rows go to.
    family: str
    setting: str
    run: Callable[[], pd.DataFrame]


JOBS = [
    *(
        Job(family, e.setting, partial(measure, e))
        for family, members in EXPERIMENTS.items()
        for e in members
    ),
    *(Job("her", "", partial(her.measure, m)) for m in her.SIZES),
    *(
        Job("standard_errors", "", partial(standard_errors.measure, c))
        for c in standard_errors.CASES
    ),
]
