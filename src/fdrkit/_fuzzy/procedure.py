"""The procedures that can be made fuzzy, as maps from rows of p-values to adjusted values."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from fdrkit._adjust import rules
from fdrkit._adjust.hommel import hommel_threshold
from fdrkit._adjust.kernel import adjust
from fdrkit._adjust.p_adjust import ALIASES, METHODS
from fdrkit._core import checks
from fdrkit._core.labels import as_floats
from fdrkit._core.types import Array, Data
from fdrkit._discrete.record import Intervals
from fdrkit._discrete.tarone import tarone_family

Method: TypeAlias = str | Callable[[Array], Data]

NAMES = (*METHODS, "storey", "tarone")
CUSTOM = "custom"
GUARANTEES = rules.GUARANTEES | {
    "storey": ("FDR", "independent tests"),
    "tarone": ("FWER", rules.ANY_DEPENDENCE),
    CUSTOM: ("what the given procedure controls", "what the given procedure assumes"),
}


@dataclass(frozen=True)
class Procedure:
    name: str
    alpha: float
    lambda_: float | None = None
    function: Callable[[Array], Data] | None = None
    # A single-step method multiplies each p-value by its factor; Tarone's is inf if set aside.
    factors: Array | None = None

    @classmethod
    def of(
        cls, method: Method, tests: Intervals, alpha: float, lambda_: float | None
    ) -> "Procedure":
        name = CUSTOM if callable(method) else checks.choice("method", method, NAMES, ALIASES)
        if name == "storey":
            tuning = alpha if lambda_ is None else checks.number("lambda_", lambda_, 0, 1, "[)")
            return cls(name, alpha, lambda_=tuning)
        if lambda_ is not None:
            raise ValueError(f"lambda_ belongs to the method storey, not to {name}")
        if callable(method):
            return cls(name, alpha, function=method)
        m = tests.m
        if name == "tarone":
            k, eligible = tarone_family(tests.supports_for("tarone").smallest(), alpha)
            return cls(name, alpha, factors=np.where(eligible, float(k), np.inf))
        if name in ("bonferroni", "none"):
            return cls(name, alpha, factors=rules.multipliers(name, m, m))
        return cls(name, alpha)

    def adjusted(self, p: Array) -> Array:
        """Adjust a vector of p-values, or each row of a matrix."""
        if p.size == 0:
            return p.copy()
        if self.function is not None:
            return np.apply_along_axis(self._call, -1, p)
        if self.factors is not None:
            scaled = np.multiply(self.factors, p, out=np.ones(p.shape), where=self.factors < np.inf)
            return np.asarray(np.minimum(scaled, 1.0))
        if self.lambda_ is not None:
            return np.asarray(np.minimum(self._null_share(p) * adjust(p, "BH"), 1.0))
        return adjust(p, self.name)

    def rejects(self, p: Array) -> Array:
        """The decisions for rows of random p-values. A threshold is cheaper than adjusting."""
        if self.name == "hommel":
            return np.asarray(p <= hommel_threshold(np.sort(p), self.alpha)[:, None])
        return self.adjusted(p) <= self.alpha

    def guarantee(self) -> dict[str, str]:
        rate, assumption = GUARANTEES[self.name]
        return {"controls": rate, "assumes": assumption}

    def _null_share(self, p: Array) -> Array:
        """Storey's M0 / m, which Habiger does not cap at 1."""
        assert self.lambda_ is not None
        above = np.count_nonzero(p > self.lambda_, axis=-1, keepdims=True)
        return np.asarray((above + 1) / (1 - self.lambda_) / p.shape[-1])

    def _call(self, p: Array) -> Array:
        assert self.function is not None
        answer = self.function(p.copy())
        adjusted, _ = as_floats("the answer of method", answer)
        if (
            adjusted.shape != p.shape
            or np.isnan(adjusted).any()
            or np.asarray(answer).dtype == bool
        ):
            raise ValueError(
                f"method must return one adjusted p-value for each of the {p.size} p-values, none "
                f"missing; got {np.asarray(answer).dtype} values of shape {adjusted.shape}"
            )
        return adjusted
