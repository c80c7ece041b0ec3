"""The one table of what is known about each method of `p_adjust`.

The library, the command's help, the plots and the fuzzy engines all read it. So a new stepwise
method is one `Stepwise` entry.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from fdrkit._adjust.hommel import hommel_adjusted, hommel_threshold
from fdrkit._adjust.rules import Scaling, SidakScaling, harmonic_number
from fdrkit._adjust.two_stage import two_stage_adjusted, two_stage_logs, two_stage_threshold
from fdrkit._core.methods import ANY_DEPENDENCE, INDEPENDENCE, POSITIVE_DEPENDENCE, Method, Methods
from fdrkit._core.types import Array


@dataclass(frozen=True)
class Stepwise(Method):
    """The k-th smallest p-value is compared with a critical value that the data do not affect.

    All such methods have exact fuzzy engines.
    """

    direction: Literal["single", "up", "down"]
    # Takes the ranks 1..m, which it may overwrite, and the size n of the family.
    factors_of: Callable[[Array, int], Array]
    scaling: Scaling = field(default_factory=Scaling)
    # Whether the critical values are equally spaced from 0, which gives the engines shortcuts.
    linear: bool = False

    def factors(self, m: int, n: int) -> Array:
        """For the m smallest of n p-values."""
        return self.factors_of(np.arange(1.0, m + 1), n)

    def critical_values(self, m: int, alpha: float, n: int | None = None) -> Array:
        return self.scaling.largest_passing(self.factors(m, m if n is None else n), alpha)


@dataclass(frozen=True)
class Adaptive(Method):
    """The threshold depends on all the p-values, so the fuzzy form is simulated as a whole."""

    # The adjusted values of one sorted family, given its size n.
    adjusted: Callable[[Array, int], Array]
    # For each row of sorted p-values, the value up to which it rejects, given alpha and n.
    threshold: Callable[[Array, float, int], Array]
    # `adjusted`, from logarithms to logarithms.
    adjusted_logs: Callable[[Array, int], Array] | None = None


Procedure = Stepwise | Adaptive


def _family_size(ranks: Array, n: int) -> Array:
    return np.full(ranks.size, float(n))


def _still_to_test(ranks: Array, n: int) -> Array:
    return np.asarray(np.subtract(n + 1.0, ranks, out=ranks))


def _size_over_rank(ranks: Array, n: float) -> Array:
    """Dividing before multiplying by p is R's order of operations, and gives its last digit."""
    return np.asarray(np.divide(float(n), ranks, out=ranks))


BH = Stepwise(
    "BH",
    "FDR",
    POSITIVE_DEPENDENCE,
    "up",
    _size_over_rank,
    linear=True,
    aliases=("fdr",),
    in_words="the Benjamini-Hochberg procedure",
    sources="Benjamini & Hochberg 1995",
)
BONFERRONI = Stepwise(
    "bonferroni",
    "FWER",
    ANY_DEPENDENCE,
    "single",
    _family_size,
    in_words="the Bonferroni correction",
    sources="Dunn 1961",
)
BKY = Adaptive(
    "BKY",
    "FDR",
    INDEPENDENCE,
    two_stage_adjusted,
    two_stage_threshold,
    two_stage_logs,
    release=2,
    in_words="the two-stage Benjamini-Hochberg procedure",
    sources="Benjamini, Krieger & Yekutieli 2006",
)
SIDAK = "independent tests, or two-sided tests of normal statistics"

PROCEDURES: Methods[Procedure] = Methods(
    Stepwise(
        "holm",
        "FWER",
        ANY_DEPENDENCE,
        "down",
        _still_to_test,
        in_words="Holm's procedure",
        sources="Holm 1979",
    ),
    Stepwise(
        "hochberg",
        "FWER",
        POSITIVE_DEPENDENCE,
        "up",
        _still_to_test,
        in_words="Hochberg's procedure",
        sources="Hochberg 1988",
    ),
    Adaptive(
        "hommel",
        "FWER",
        POSITIVE_DEPENDENCE,
        hommel_adjusted,
        hommel_threshold,
        in_words="Hommel's procedure",
        sources="Hommel 1988",
    ),
    BONFERRONI,
    BH,
    Stepwise(
        "BY",
        "FDR",
        ANY_DEPENDENCE,
        "up",
        lambda ranks, n: _size_over_rank(ranks, harmonic_number(n) * n),
        linear=True,
        in_words="the Benjamini-Yekutieli procedure",
        sources="Benjamini & Yekutieli 2001",
    ),
    Stepwise(
        "none",
        "each test's own error",
        ANY_DEPENDENCE,
        "single",
        lambda k, _: np.ones(k.size),
        in_words="testing without correction",
    ),
    Stepwise(
        "sidak",
        "FWER",
        SIDAK,
        "single",
        _family_size,
        SidakScaling(),
        release=2,
        in_words="Šidák's correction",
        sources="Šidák 1967",
    ),
    Stepwise(
        "holm-sidak",
        "FWER",
        SIDAK,
        "down",
        _still_to_test,
        SidakScaling(),
        release=2,
        in_words="the Holm-Šidák procedure",
        sources="Holland & Copenhaver 1987",
    ),
    BKY,
)


def takes_logs(procedure: Procedure) -> bool:
    return isinstance(procedure, Stepwise) or procedure.adjusted_logs is not None
