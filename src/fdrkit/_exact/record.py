"""The record behind `DiscretePValues`: the interval (p_prev, p] of each test that is present."""

from dataclasses import dataclass

import numpy as np

from fdrkit._core.labels import Layout
from fdrkit._core.result import count_of_tests
from fdrkit._core.types import Array
from fdrkit._core.wording import SIDES as USUAL_SIDES
from fdrkit._core.wording import counted, overshoots
from fdrkit._exact.estimates import Estimator
from fdrkit._exact.supports import Supports

SIDES = USUAL_SIDES | {
    "conditional": "conditional on the direction of the effect (Kulinskaya & Lewin 2009)",
    "split": "conditional on the direction of the effect, with the mode split between the sides",
}


@dataclass(frozen=True, eq=False)
class Intervals:
    upper: Array
    lower: Array
    layout: Layout
    # Every p-value that each test could have given, if that is known.
    supports: Supports | None = None
    # For conditional tests: those on the side of the observed outcome.
    observed_side: Supports | None = None
    # A null p-value is at most t with a chance of up to t (1 + excess).
    excess: float = 0.0
    # For the tests on counts.
    estimator: Estimator | None = None
    # Such as "Fisher's exact test", and its alternative. A user's own tests have neither.
    test_name: str = ""
    alternative: str = ""

    @property
    def m(self) -> int:
        return self.upper.size

    def facts(self) -> dict[str, str]:
        """What was tested, for a summary."""
        by = f", by {self.test_name}, {SIDES[self.alternative]}" if self.test_name else ""
        return {"tests": count_of_tests(self.m, self.layout.size) + by}

    def in_words(self) -> str:
        """What was tested, as the opening of a result's sentence."""
        if not self.test_name:
            return f"We analysed the p-values of {counted(self.m, 'discrete test')}."
        too_small = (
            f" Such p-values are too small, here by a factor of up to {1 + self.excess:.3g}."
        )
        return (
            f"We tested {counted(self.m, 'hypothesis', 'hypotheses')} with {self.test_name}, "
            f"{SIDES[self.alternative]}.{too_small * bool(self.excess)}"
        )

    def at(self, u: Array | float) -> Array:
        between = np.minimum(self.lower + u * (self.upper - self.lower), self.upper)
        return np.where(u == 1, self.upper, between)

    def supports_for(self, purpose: str) -> Supports:
        if self.supports is None:
            raise ValueError(
                f"{purpose} needs each test's attainable p-values, and these tests have no "
                "supports; use an exact test, or pass supports= to DiscretePValues"
            )
        return self.supports

    def cautions(self, alpha: float = 0.05, null_cut: float = 0.0) -> list[str]:
        """What every summary built on these tests must say.

        An adaptive method estimates the number of true nulls from the p-values above `null_cut`.
        P-values that are too small lower that estimate, which raises the error rate further.
        """
        if not self.excess:
            return []
        factor = 1 + self.excess
        share_found = (1 - factor * null_cut) / (1 - null_cut)
        rate = factor * alpha / max(share_found, factor * alpha)
        return [
            f"Conditional p-values are too small, here by a factor of up to {factor:.3g}, so the "
            f"error rate can reach {overshoots({alpha: rate})}. "
            'The alternative "split" keeps the level.'
        ]
