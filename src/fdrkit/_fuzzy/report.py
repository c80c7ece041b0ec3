"""Fuzzy decisions in words: which tests are rejected, which are not, and which stay undecided."""

from dataclasses import dataclass

import numpy as np

from fdrkit._core.display import label_text
from fdrkit._core.labels import Layout
from fdrkit._core.types import Array
from fdrkit._core.wording import counted, listed, were
from fdrkit._exact.record import Intervals
from fdrkit._fuzzy.procedure import FuzzyFunction, FuzzyProcedure, FuzzyStorey

# Any test whose p_prev is 0 has a tau above 0. Calling all those undecided would bury the few
# that are, so a tau this close to 0 or 1 counts as a decision.
NEARLY = 0.01
MOST_NAMED = 6


@dataclass(frozen=True, eq=False)
class Decisions:
    """Each mask has an entry per test that is present."""

    tau: Array
    rejected: Array
    undecided: Array
    # Its interval is all of (0, 1], so its tau says nothing about its own data.
    uninformative: Array

    @classmethod
    def of(cls, tau: Array, lower: Array, upper: Array) -> "Decisions":
        uninformative = (lower == 0) & (upper == 1)
        rejected = (tau >= 1 - NEARLY) & ~uninformative
        return cls(tau, rejected, (tau > NEARLY) & ~rejected & ~uninformative, uninformative)

    @property
    def retained(self) -> Array:
        return np.asarray(~(self.rejected | self.undecided | self.uninformative))

    def rejected_tau(self) -> str:
        return "tau = 1" if (self.tau[self.rejected] == 1).all() else f"tau >= {1 - NEARLY:g}"

    def retained_tau(self) -> str:
        return "tau = 0" if (self.tau[self.retained] == 0).all() else f"tau <= {NEARLY:g}"

    def undecided_tau(self) -> str:
        low, high = (f"{end(self.tau[self.undecided]):.2g}" for end in (np.min, np.max))
        if low == high:
            return f"tau = {low}"
        likely = np.count_nonzero(self.tau[self.undecided] > 0.5)
        return f"tau from {low} to {high}" + f" ({likely:,} above 0.5)" * bool(likely)

    def facts(self) -> dict[str, str]:
        undecided = f", with {self.undecided_tau()}" if self.undecided.any() else ""
        facts = {
            "rejected": f"{self.rejected.sum():,} ({self.rejected_tau()})",
            "undecided": f"{self.undecided.sum():,}{undecided}",
            "not rejected": f"{self.retained.sum():,} ({self.retained_tau()})",
        }
        if self.uninformative.any():
            facts["no information"] = (
                f"{self.uninformative.sum():,}, whose only possible p-value is 1; they account for "
                f"{self.tau[self.uninformative].sum():.4g} of the expected rejections"
            )
        return facts

    def in_words(self, layout: Layout) -> str:
        """Habiger's first step: report the decisions that need no randomising, and the rest."""
        parts = [
            f"{were(self.rejected.sum())} rejected ({self.rejected_tau()})",
            f"{were(self.retained.sum())} retained ({self.retained_tau()})",
        ]
        if self.uninformative.any():
            parts.append(f"{self.uninformative.sum():,} had data that could give no evidence")
        parts.append(f"{were(self.undecided.sum())} left undecided{self._named(layout)}")
        hypotheses = counted(self.tau.size, "null hypothesis", "null hypotheses")
        return f"Of the {hypotheses}, {listed(parts)}."

    def _named(self, layout: Layout) -> str:
        places = np.flatnonzero(self.undecided)
        if places.size == 0:
            return ""
        if places.size > MOST_NAMED or layout.index is None:
            return f", with {self.undecided_tau()}"
        places = places[np.argsort(-self.tau[places], kind="stable")]
        labels = layout.flat_index()[layout.present_positions()[places]]
        # A bare number would not read as a name.
        noun = f"{labels.name or 'test'} " * (labels.dtype.kind in "iu")
        pairs = zip(map(label_text, labels), self.tau[places], strict=True)
        return ": " + listed(f"{noun}{label} (tau = {tau:.2g})" for label, tau in pairs)


def method_in_words(tests: Intervals, procedure: FuzzyProcedure) -> str:
    method, alpha = procedure.method, procedure.alpha
    claim = f", which {method.claim(alpha, holds=not tests.excess)}"
    if isinstance(procedure, FuzzyStorey):
        claim = f" with lambda = {procedure.lambda_:g}{claim}"
    elif isinstance(procedure, FuzzyFunction):
        claim = f" at the level {alpha:g}"
    return (
        f"{tests.in_words()} We applied the fuzzy form (Kulinskaya & Lewin 2009; Habiger 2015) of "
        f"{method.cited}{claim}. It gives each test a value tau, the probability of rejection "
        "when the p-values are randomised."
    )
