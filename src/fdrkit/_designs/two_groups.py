"""The t or rank sum of two groups, with permuted labels, flipped residuals or the bootstrap."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fdrkit._core.compiled import compiled
from fdrkit._core.rounding import last_place, midranks
from fdrkit._core.types import Array
from fdrkit._core.wording import overshoots
from fdrkit._designs.arrangements import Arrangements, BootstrapWithinGroups, Permutations, Signs
from fdrkit._designs.matrix import (
    NO_VARIANCE,
    centred,
    row_means,
    studentised,
)
from fdrkit._designs.scheme import Scheme
from fdrkit._designs.spread import spread_doubts

LEAST_EXTREME = {"two-sided": 0.0, "greater": -np.inf, "less": np.inf}
# By the largest size of the smaller group, from the manual's calibration table.
SMALL_GROUP_RATES = {
    3: {0.01: 0.13, 0.05: 0.15, 0.1: 0.16},
    5: {0.01: 0.06, 0.05: 0.08},
    9: {0.01: 0.03, 0.05: 0.06},
}
BOOTSTRAP_RATES = {0.01: 0.06, 0.05: 0.1, 0.1: 0.18}
POOLED_T_RATES = {0.01: 0.08, 0.05: 0.13, 0.1: 0.16}


@dataclass(frozen=True, eq=False)
class TwoGroups(Scheme):
    kind: str
    in_second: Array
    group_names: list[Any]

    @cached_property
    def _sizes(self) -> tuple[Array, Array]:
        """`_group_sizes` of the observed labelling."""
        return self._group_sizes(self.in_second[None] * 1.0)

    def _groups(self) -> tuple[Array, Array]:
        """Each group's standardised values, (rows, samples), with NaN for a missing one."""
        unit = np.where(np.isnan(self.matrix.values), np.nan, self._unit.T)
        return unit[:, ~self.in_second], unit[:, self.in_second]

    def _group_sizes(self, in_second: Array) -> tuple[Array, Array]:
        """For each labelling and row, how many values the two groups have."""
        n2 = self.matrix.sum_over_present(in_second)
        return self.matrix.sum_over_present(np.ones((1, in_second.shape[1]))) - n2, n2

    def _observed(self) -> Array:
        # Two passes, since the sums that serve the resamples lose digits when t is huge.
        first, second = self._groups()
        w1, w2 = self._variance_weights(*(n[0] for n in self._sizes))
        variance = w1 * (centred(first) ** 2).sum(axis=1) + w2 * (centred(second) ** 2).sum(axis=1)
        return studentised(row_means(second) - row_means(first), variance, NO_VARIANCE * (w1 + w2))

    def _variance_weights(self, n1: Array, n2: Array) -> tuple[Array, Array]:
        return _variance_weights(n1, n2, self.kind == "welch")


def _variance_weights(n1: Any, n2: Any, welch: bool) -> tuple[Any, Any]:
    """The squared standard error per unit of each group's sum of squares."""
    if welch:
        return 1 / (n1 * (n1 - 1)), 1 / (n2 * (n2 - 1))
    pooled = (1 / n1 + 1 / n2) / (n1 + n2 - 2)
    return pooled, pooled


_compiled_weights = compiled(_variance_weights)


class PermutedLabels(TwoGroups):
    resampled_by = "permuting the group labels"
    null_hypothesis = "the two groups have the same distribution"
    weaker_test = 'to test only for equal means, use resampling="bootstrap"'
    assumption = (
        "exchangeable groups under the null, so equal variances and shapes, even with Welch's t"
    )

    @property
    def arrangements(self) -> Arrangements:
        return Permutations(self.in_second.astype(float))

    def p_values(self, statistic: Array) -> Array | None:
        return self._student_p(
            statistic, self._degrees_of_freedom(lost=2) if self.kind == "t" else None
        )

    def rounding(self) -> Array:
        return np.zeros(len(self.matrix.values)) if self.kind == "wilcoxon" else super().rounding()

    def doubts(self) -> list[str]:
        doubts = spread_doubts(self.matrix.values, self.in_second.astype(int), self.group_names)
        return [f'{doubt} A t with resampling="bootstrap" allows for it.' for doubt in doubts]

    @cached_property
    def _unit(self) -> Array:
        if self.kind != "wilcoxon":
            return super()._unit
        values = self.matrix.values
        # Centred midranks are halves, so equal rank sums are exactly equal.
        ranks = midranks(values, last_place(values, self.matrix.layout.epsilon) / 2)
        return np.ascontiguousarray(centred(ranks).T)

    def _observed(self) -> Array:
        if self.kind != "wilcoxon":
            return super()._observed()
        return np.asarray(self._rank_sums(self.in_second[None] * 1.0, *self._sizes)[0])

    def _rank_sums(self, arrangements: Array, n1: Array, n2: Array) -> Array:
        return studentised(arrangements @ self._unit, n1 * n2 * (n1 + n2 + 1) / 12, 0)

    def _statistics(self, arrangements: Array) -> Array:
        welch, has_gaps = self.kind == "welch", self.matrix.present is not None
        n1, n2 = self._group_sizes(arrangements) if has_gaps else self._sizes
        if self.kind == "wilcoxon":
            statistics = self._rank_sums(arrangements, n1, n2)
        else:
            full = float((~self.in_second).sum()), float(self.in_second.sum())
            # Where the groups' weights are equal, it does not matter which has which squares.
            unequal = welch and (has_gaps or full[0] != full[1])
            statistics = arrangements @ self._unit
            squares = arrangements @ self._squares if unequal else None
            _permuted_t(
                statistics, squares, full, (n1, n2) if has_gaps else None, welch, NO_VARIANCE
            )
        if has_gaps:
            # As in multtest, a labelling that leaves a group too few values is never extreme.
            statistics[np.minimum(n1, n2) < (2 if welch else 1)] = LEAST_EXTREME[self.alternative]
        return statistics


@compiled
def _permuted_t(
    sums: Array,
    squares: Array | None,
    full_sizes: tuple[float, float],
    sizes: tuple[Array, Array] | None,
    welch: bool,
    no_variance: float,
) -> None:
    """In place, from the second group's sums. `sizes` replace `full_sizes` if values are missing.

    A row sums to 0 and its squares to 1, so the first group's sums follow from the second's.
    """
    for b in range(len(sums)):
        for row in range(sums.shape[1]):
            n1, n2 = full_sizes if sizes is None else (sizes[0][b, row], sizes[1][b, row])
            w1, w2 = _compiled_weights(n1, n2, welch)
            variance = w1 - sums[b, row] ** 2 * (w1 / n1 + w2 / n2)
            if squares is not None:
                variance += squares[b, row] * (w2 - w1)
            error = np.sqrt(variance if variance > no_variance * (w1 + w2) else np.nan)
            sums[b, row] = sums[b, row] * (1 / n1 + 1 / n2) / error


class ResampledResiduals(TwoGroups):
    null_hypothesis = "the two groups have the same mean"
    # The residuals as they are have equal means: their t is 0, not the observed one.
    lists_observed = False

    @cached_property
    def _residuals(self) -> tuple[Array, Array]:
        """(samples, rows) for each group."""
        first, second = (np.ascontiguousarray(centred(part).T) for part in self._groups())
        return first, second


class FlippedResiduals(ResampledResiduals):
    resampled_by = "flipping the signs of the residuals"
    assumption = "independent samples, each symmetric about its group's mean"

    @property
    def arrangements(self) -> Arrangements:
        return Signs(self.matrix.n_samples)

    def cautions(self) -> list[str]:
        smaller = min(int(self.in_second.sum()), int((~self.in_second).sum()))
        cautions = [
            f"Flipping signs is approximate, and a group of {smaller} samples is too small for it. "
            f"In simulations, such groups had error rates of up to {overshoots(rates)}."
            for most, rates in SMALL_GROUP_RATES.items()
            if smaller <= most
        ][:1]
        if self.kind == "t" and 2 * smaller != self.in_second.size:
            cautions.append(
                "With groups of unequal size, the pooled t is worse than Welch's. Groups of 4 and "
                f"12 had error rates of up to {overshoots(POOLED_T_RATES)}."
            )
        return cautions

    @cached_property
    def _unflipped_variance(self) -> Array:
        weights = self._variance_weights(*self._sizes)
        return np.asarray(
            sum(w * (e**2).sum(axis=0) for w, e in zip(weights, self._residuals, strict=True))
        )

    def _statistics(self, arrangements: Array) -> Array:
        (n1, n2), (first, second) = self._sizes, self._residuals
        w1, w2 = self._variance_weights(n1, n2)
        t: Array = arrangements[:, self.in_second] @ second
        first_sums = arrangements[:, ~self.in_second] @ first
        weights = np.broadcast_arrays(n1, n2, w1 * n1, w2 * n2, self._unflipped_variance)
        _flipped_t(first_sums, t, np.concatenate(weights), NO_VARIANCE)
        return t


@compiled
def _flipped_t(first_sums: Array, sums: Array, by_row: Array, no_variance: float) -> None:
    """In place. Signs leave the squares as they are, so only the new means lower the variance."""
    n1, n2, weight1, weight2, unflipped = by_row[0], by_row[1], by_row[2], by_row[3], by_row[4]
    for b in range(len(sums)):
        for row in range(sums.shape[1]):
            mean1, mean2 = first_sums[b, row] / n1[row], sums[b, row] / n2[row]
            variance = unflipped[row] - weight1[row] * mean1**2 - weight2[row] * mean2**2
            error = np.sqrt(variance if variance > no_variance * unflipped[row] else np.nan)
            sums[b, row] = (mean2 - mean1) / error


class BootstrappedGroups(ResampledResiduals):
    """Each group is centred, so only the means are made equal."""

    resampled_by = "the bootstrap within centred groups (Pollard & van der Laan 2004)"
    assumption = "independent samples"

    @property
    def arrangements(self) -> Arrangements:
        return BootstrapWithinGroups(self.in_second)

    def cautions(self) -> list[str]:
        return [
            "The bootstrap is approximate. In simulations it was usually conservative, but with "
            "skewed groups of unequal spread its error rate was up to "
            f"{overshoots(BOOTSTRAP_RATES)}."
        ]

    @cached_property
    def _forms(self) -> list[tuple[Array, Array, Array | None]]:
        """For each group: its residuals, their squares, and where it has values if any lack."""
        length = np.sqrt(sum(np.square(e).sum(axis=0) for e in self._residuals))
        present, forms = self.matrix.present, []
        for own, e in zip((~self.in_second, self.in_second), self._residuals, strict=True):
            forms.append(
                (e / length, np.square(e / length), None if present is None else present[own])
            )
        return forms

    def _statistics(self, arrangements: Array) -> Array:
        moments = []
        for own, (e, squares, present) in zip(
            (~self.in_second, self.in_second), self._forms, strict=True
        ):
            times = arrangements[:, own]
            n = np.asarray(own.sum(), float) if present is None else times @ present
            moments.append(
                (times @ e, times @ squares, np.broadcast_to(n, (len(arrangements), e.shape[1])))
            )
        _bootstrapped_t(moments[0], moments[1], self.kind == "welch", NO_VARIANCE)
        return np.asarray(moments[1][0])


@compiled
def _bootstrapped_t(
    first: tuple[Array, ...], second: tuple[Array, ...], welch: bool, no_variance: float
) -> None:
    """Each group has its sums, sums of squares and sizes. t replaces the second's sums."""
    (sums1, squares1, sizes1), (sums2, squares2, sizes2) = first, second
    for b in range(len(sums2)):
        for row in range(sums2.shape[1]):
            n1, n2 = sizes1[b, row], sizes2[b, row]
            w1, w2 = _compiled_weights(n1, n2, welch)
            mean1, mean2 = sums1[b, row] / n1, sums2[b, row] / n2
            variance = w1 * (squares1[b, row] - n1 * mean1**2) + w2 * (
                squares2[b, row] - n2 * mean2**2
            )
            error = np.sqrt(variance if variance > no_variance * (w1 + w2) else np.nan)
            sums2[b, row] = (mean2 - mean1) / error
