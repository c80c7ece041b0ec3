"""The known exceptions: where a rate exceeds its level although the assumption holds.

Each is allowed only as far as it is listed here, and only if the result's caution gives the user
the same figure. So raising a figure in a caution cannot make a failure pass.
"""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Allowance:
    # A heading for the manual's table.
    cause: str
    # Regular expressions that are searched for in a method's and a setting's name.
    methods: str
    settings: str
    # The highest real rate at the levels 0.01, 0.05 and 0.1.
    rates: tuple[float, float, float]


CONDITIONAL = 'Fisher\'s test with `alternative="conditional"`'
SPARSE = "conditional tests, margins 3 of 100"
SIGNS = '`TwoSample(resampling="signs")`'

# The first that matches applies.
ALLOWANCES = [
    # There the mode has a chance of 0.912, so the size is 1.912 times the level. The adaptive
    # methods also find too few nulls.
    Allowance(CONDITIONAL + ", by storey", "^fuzzy.* storey", SPARSE, (0.0193, 0.1, 0.213)),
    Allowance(CONDITIONAL + ", by BKY", "^fuzzy.* BKY", SPARSE, (0.0193, 0.1, 0.21)),
    Allowance(CONDITIONAL, "^(fuzzy|discrete)", SPARSE, (0.0191, 0.0956, 0.191)),
    Allowance(
        "Welch's test with a group of under 10",
        "^pairwise_test",
        "^welch.* of [25],",
        (0.071, 0.12, 0.16),
    ),
    Allowance("q-values", "^qvalue", "", (0.014, 0.064, 0.124)),
    Allowance(SIGNS + ", pooled t", "^TwoSample signs", "^t by signs", (0.08, 0.13, 0.16)),
    Allowance(SIGNS + ", a group of 2 or 3", "^TwoSample signs", ", [23] and", (0.13, 0.15, 0.16)),
    Allowance(SIGNS + ", a group of 4 or 5", "^TwoSample signs", ", 4 and", (0.06, 0.08, 0.13)),
    Allowance(SIGNS + ", a group of 6 to 9", "^TwoSample signs", ", 6 and", (0.03, 0.075, 0.13)),
    Allowance(
        '`TwoSample(resampling="bootstrap")`, skewed groups of unequal spread',
        "^TwoSample bootstrap",
        "",
        (0.06, 0.1, 0.18),
    ),
    Allowance("The `point` estimate of resampling", " point$", "", (0.025, 0.075, 0.13)),
]


def allowance_for(method: str, setting: str) -> Allowance | None:
    for allowance in ALLOWANCES:
        if re.search(allowance.methods, method) and re.search(allowance.settings, setting):
            return allowance
    return None
