"""Which engine answers, as docs/fuzzy-engines.md says."""

import numpy as np
import pytest

import fdrkit
from fdrkit._fuzzy import procedure, stepwise

ENGINES = {
    stepwise: ("disjoint_tau", "swept_tau", "certified_tau", "simulated_tau"),
    procedure: ("storey_tau", "stratified_tau"),
}
DISJOINT = fdrkit.DiscretePValues([0.02, 0.06, 0.06], [0, 0.02, 0.02])
FEW = fdrkit.DiscretePValues([0.03, 0.5, 0.5], [0.01, 0.01, 0.032])
CONTINUOUS = fdrkit.DiscretePValues([0.01, 0.3], [0.01, 0.3])
# Every interval is different. The wide ones reach past any horizon, and the narrow ones do not.
STARTS = np.arange(60) * 0.05 / 60
WIDE = fdrkit.DiscretePValues(STARTS + 0.3, STARTS / 2)
NARROW = fdrkit.DiscretePValues(STARTS + 0.03, STARTS / 1.5)


@pytest.fixture
def answered(monkeypatch):
    """The engines that have given an answer."""
    names = []

    def watched(engine):
        def run(*arguments):
            if (answer := engine(*arguments)) is not None:
                names.append(engine.__name__)
            return answer

        return run

    for module, engines in ENGINES.items():
        for name in engines:
            monkeypatch.setattr(module, name, watched(getattr(module, name)))
    return names


@pytest.mark.parametrize(
    ("tests", "method", "engine", "expected"),
    [
        *((FEW, method, "simulate", []) for method in ("bonferroni", "sidak", "none")),
        (CONTINUOUS, "hommel", "exact", []),
        (DISJOINT, "BH", "auto", ["disjoint_tau"]),
        (DISJOINT, "BY", "auto", ["disjoint_tau"]),
        (DISJOINT, "holm", "auto", ["swept_tau"]),
        (DISJOINT, "BH", "simulate", ["simulated_tau"]),
        (FEW, "BH", "auto", ["swept_tau"]),
        (WIDE, "BH", "auto", ["certified_tau"]),
        (NARROW, "BH", "auto", ["simulated_tau"]),
        (FEW, "storey", "auto", ["storey_tau"]),
        *((FEW, method, "auto", ["stratified_tau"]) for method in ("hommel", "BKY", np.sqrt)),
    ],
)
def test_the_choice_of_engine(answered, tests, method, engine, expected):
    fdrkit.fuzzy_test(tests, 0.05, method, engine=engine, target_se=0.05, rng=0)
    assert answered == expected
