"""The procedures that can be made fuzzy. Each kind knows its adjusted values and its engines."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from fdrkit._adjust.kernel import adjust
from fdrkit._adjust.procedures import BH, BKY, BONFERRONI, PROCEDURES, Adaptive, Stepwise
from fdrkit._core import checks
from fdrkit._core.arrays import distinct_rows
from fdrkit._core.labels import as_floats
from fdrkit._core.methods import INDEPENDENCE, Method, Methods
from fdrkit._core.types import Array, Data
from fdrkit._discrete.tarone import TARONE, tarone_family
from fdrkit._exact.record import Intervals
from fdrkit._fuzzy.problem import chance_below
from fdrkit._fuzzy.stepwise import Effort, Tau, stepwise_tau
from fdrkit._fuzzy.storey import storey_tau
from fdrkit._fuzzy.stratified import stratified_tau

MethodOrFunction: TypeAlias = str | Callable[[Array], Data]

STOREY = Method(
    "storey", "FDR", INDEPENDENCE, in_words="Storey's adaptive procedure", sources="Storey 2002"
)
CUSTOM = Method(
    "custom",
    "what the given procedure controls",
    "what the given procedure assumes",
    in_words="a procedure of our own",
)


def fuzzy_methods() -> Methods[Method]:
    return Methods(*PROCEDURES, STOREY, TARONE)


@dataclass(frozen=True, eq=False)
class FuzzyProcedure(ABC):
    method: Method
    alpha: float

    @abstractmethod
    def adjusted(self, p: Array) -> Array:
        """Adjust a vector of p-values, or each row of a matrix."""

    @abstractmethod
    def tau(self, tests: Intervals, effort: Effort) -> Tau: ...

    def null_cut(self) -> float:
        """For a method that estimates the number of nulls: the p-values above this count."""
        return 0.0

    def _require_simulation(self, effort: Effort) -> None:
        if effort.engine == "exact":
            raise ValueError(
                f'the method {self.method.name} has no exact engine; use engine="simulate"'
            )


def fuzzy_procedure(
    method: MethodOrFunction, tests: Intervals, alpha: float, lambda_: float | None
) -> FuzzyProcedure:
    alpha = checks.level(alpha)
    entry = CUSTOM if callable(method) else fuzzy_methods().named(method)
    if entry is STOREY:
        tuning = alpha if lambda_ is None else checks.number("lambda_", lambda_, 0, 1, "[)")
        return FuzzyStorey(entry, alpha, tuning)
    if lambda_ is not None:
        raise ValueError(f"lambda_ belongs to the method storey, not to {entry.name}")
    if callable(method):
        return FuzzyFunction(entry, alpha, method)
    if isinstance(entry, Stepwise):
        return FuzzyStepwise(entry, alpha)
    if isinstance(entry, Adaptive):
        return FuzzyAdaptive(entry, alpha)
    return FuzzyTarone(entry, alpha, *tarone_family(tests.supports_for("tarone").smallest(), alpha))


class FuzzyStepwise(FuzzyProcedure):
    method: Stepwise

    def adjusted(self, p: Array) -> Array:
        return adjust(p, self.method)

    def tau(self, tests: Intervals, effort: Effort) -> Tau:
        return stepwise_tau(tests.lower, tests.upper, self.method, self.alpha, effort)


class FuzzyAdaptive(FuzzyProcedure):
    method: Adaptive

    def null_cut(self) -> float:
        return self.alpha / (1 + self.alpha) if self.method is BKY else 0.0

    def adjusted(self, p: Array) -> Array:
        return adjust(p, self.method)

    def tau(self, tests: Intervals, effort: Effort) -> Tau:
        def rejects(p: Array) -> Array:
            # A threshold is cheaper than adjusting.
            return np.asarray(p <= self.method.threshold(np.sort(p), self.alpha, tests.m)[:, None])

        self._require_simulation(effort)
        group = distinct_rows(tests.upper, tests.lower)[1]
        tau, se = stratified_tau(
            tests.lower, tests.upper, rejects, group, effort.target_se, effort.streams
        )
        # The procedure is monotone. So a test is certain if it is rejected with every p-value at
        # its upper end, or not rejected with every one at its lower end.
        se[
            (self.adjusted(tests.upper) <= self.alpha) | (self.adjusted(tests.lower) > self.alpha)
        ] = 0
        return tau, se


@dataclass(frozen=True, eq=False)
class FuzzyTarone(FuzzyProcedure):
    """Bonferroni's method for a family of k, on the tests that are `eligible`."""

    k: int
    eligible: Array

    def adjusted(self, p: Array) -> Array:
        return np.where(self.eligible, adjust(p, BONFERRONI, self.k), 1.0)

    def tau(self, tests: Intervals, effort: Effort) -> Tau:
        critical = BONFERRONI.critical_values(1, self.alpha, self.k)[0]
        return chance_below(tests.lower, tests.upper, critical) * self.eligible, None


@dataclass(frozen=True, eq=False)
class FuzzyStorey(FuzzyProcedure):
    lambda_: float

    def null_cut(self) -> float:
        return self.lambda_

    def adjusted(self, p: Array) -> Array:
        above = np.count_nonzero(p > self.lambda_, axis=-1, keepdims=True)
        # Storey's M0 / m, which Habiger does not cap at 1.
        null_share = (above + 1) / (1 - self.lambda_) / max(p.shape[-1], 1)
        return np.asarray(np.minimum(null_share * adjust(p, BH), 1.0))

    def tau(self, tests: Intervals, effort: Effort) -> Tau:
        self._require_simulation(effort)
        ends = tests.lower, tests.upper
        return storey_tau(*ends, self.alpha, self.lambda_, effort.target_se, effort.streams)


@dataclass(frozen=True, eq=False)
class FuzzyFunction(FuzzyProcedure):
    function: Callable[[Array], Data]

    def adjusted(self, p: Array) -> Array:
        return np.apply_along_axis(self._call, -1, p) if p.size else p.copy()

    def tau(self, tests: Intervals, effort: Effort) -> Tau:
        def rejects(p: Array) -> Array:
            return self.adjusted(p) <= self.alpha

        self._require_simulation(effort)
        # A user's procedure may weight the tests, so identical tests need not agree.
        group = np.arange(tests.m)
        return stratified_tau(
            tests.lower, tests.upper, rejects, group, effort.target_se, effort.streams
        )

    def _call(self, p: Array) -> Array:
        answer = self.function(p.copy())
        adjusted, _ = as_floats("the answer of method", answer)
        given = np.asarray(answer).dtype
        if adjusted.shape != p.shape or np.isnan(adjusted).any() or given.kind == "b":
            raise ValueError(
                f"method must return one adjusted p-value for each of the {p.size} p-values, none "
                f"missing; got {given} values of shape {adjusted.shape}"
            )
        return adjusted
