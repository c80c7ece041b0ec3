"""The constant r* of the modified Benjamini-Hochberg procedure."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from fdrkit._core import checks
from fdrkit._core.face import record_of
from fdrkit._core.methods import Method
from fdrkit._core.result import Analysis, Summary
from fdrkit._core.streams import Streams
from fdrkit._core.types import Numbers, Seed
from fdrkit._mbh.bound import kwerel_subsets
from fdrkit._mbh.drawn_null import DrawnNull, Sampler
from fdrkit._mbh.equal import EqualModel
from fdrkit._mbh.equations import ExactModel, solve_r_prime, solve_s
from fdrkit._mbh.null import Null
from fdrkit._mbh.product import ProductModel
from fdrkit._mbh.quadrature import Nodes
from fdrkit._mbh.simulate import listed_classes, simulated_r_prime, simulated_s

ENGINES = ("auto", "exact", "simulate", "bound")
MOST_TESTS = 2000
# r* is 1 for independent tests, but r' still takes time in proportion to their number.
MOST_INDEPENDENT_TESTS = 10_000_000
# The limits on quadrature nodes times tests, and on nodes times states.
MOST_EQUAL_VALUES = 500_000_000
MOST_PRODUCT_VALUES = 20_000_000
MOST_PRODUCT_TESTS = 40
SAFE_CAP = 0.5
# The batch of draws that checks a user's null. The simulations use lower numbers.
TRIAL_BATCH = 1 << 21


@dataclass(frozen=True, eq=False)
class ConstantRecord:
    null: Null | DrawnNull
    alpha: float


@dataclass(frozen=True, eq=False, repr=False)
class MBHConstant(Analysis[ConstantRecord]):
    """What `mbh_constant` returns.

    Attributes
    ----------
    s : float
        The factor that spends all of alpha under the complete null, from (3.2).
    r_prime : float
        The factor that guards every smaller number of true nulls, from (4.3); inf if none binds.
    r_star : float
        The least of `s`, `r_prime` and m. This is the paper's r*, before the cap of `mbh`.
    se : float
        The standard error of `r_star`; 0 unless it is simulated.
    s_se : float
        That of `s`.
    r_prime_se : float
        That of `r_prime`.
    engine : str
        "exact", "simulate" or "bound".
    """

    s: float
    r_prime: float
    r_star: float
    se: float
    s_se: float
    r_prime_se: float
    engine: str
    _record: ConstantRecord

    def to_frame(self) -> pd.DataFrame:
        names = ("s", "r_prime", "r_star", "se", "s_se", "r_prime_se", "engine")
        return pd.DataFrame({name: [getattr(self, name)] for name in names})

    def _summary(self) -> Summary:
        null, details = self._record.null, constant_details(self)
        facts = {
            "r*": f"{_with_error(self)}, the factor by which BH's last critical value is raised",
            "tests": f"{null.m:,}, {'two' if null.two_sided else 'one'}-sided",
        }
        return Summary(
            f"Modified BH constant at alpha = {self._record.alpha:g}",
            facts | method_of(self).guarantee(),
            cautions=constant_cautions(self, cap=1),
            details=details,
        )

    def _in_words(self) -> str:
        null, method = self._record.null, method_of(self)
        return (
            f"For {null.m:,} {'two' if null.two_sided else 'one'}-sided tests at the level "
            f"{self._record.alpha:g}, {method.cited} raises the last critical value by the factor "
            f"r* = {_with_error(self)}, assuming {method.assumption}."
        )


def method_of(constant: MBHConstant) -> Method:
    null = record_of(constant).null
    if isinstance(null, DrawnNull):
        assumption = "the given joint null distribution, and positive dependence"
    else:
        family = "normal statistics"
        if null.df < np.inf:
            family = f"t statistics on {null.df:g} degrees of freedom"
        given = "the given correlations" if null.rho is None else f"correlation {null.rho:.6g}"
        assumption = f"multivariate {family}, with {given}"
    return Method(
        "mbh",
        "FDR",
        assumption,
        in_words="the modified Benjamini-Hochberg procedure",
        sources="Kwong, Holland & Cheung 2002",
    )


def _with_error(constant: MBHConstant) -> str:
    return f"{constant.r_star:.6g}" + f" (standard error {constant.se:.2g})" * bool(constant.se)


def constant_details(constant: MBHConstant) -> dict[str, str]:
    null, engine = record_of(constant).null, constant.engine
    if engine == "simulate" and not listed_classes(null):
        engine += " (too many subsets to examine, so r' is a safe lower bound)"
    parts = f"s = {constant.s:.6g}, r' = {constant.r_prime:.6g} and m = {null.m}"
    return {"r*": f"{_with_error(constant)}, the least of {parts}", "engine": engine}


def constant_cautions(constant: MBHConstant, cap: float) -> list[str]:
    record = record_of(constant)
    cautions = ["The paper proves nothing for two-sided tests."] * record.null.two_sided
    if min(constant.r_star * record.alpha, cap) > max(SAFE_CAP, record.alpha):
        cautions.append(
            f"A last critical value above {SAFE_CAP}, as published, can exceed the level: for 3 "
            "true nulls among 20 tests the FDR is 0.050149 instead of 0.05. By default mbh caps it."
        )
    return cautions


def mbh_constant(
    m: int,
    alpha: float = 0.05,
    *,
    rho: float | None = None,
    corr: Numbers | None = None,
    df: float = np.inf,
    alternative: str = "greater",
    engine: str = "auto",
    rng: Seed = None,
    null: Sampler | None = None,
) -> MBHConstant:
    """The factor r* by which modified BH raises BH's last critical value.

    Parameters
    ----------
    m : int
        The number of tests.
    alpha : float
    rho : float, optional
        The common correlation of the statistics, in [0, 1). Give this, `corr` or `null`.
    corr : array_like, optional
        Their correlation matrix, with no negative entry.
    df : float
        The degrees of freedom of multivariate t statistics; inf for normal ones.
    alternative : {"greater", "less", "two-sided"}
        The paper proves nothing for two-sided tests.
    engine : {"auto", "exact", "simulate", "bound"}
        "exact" is quadrature, right to 1e-5, for equal correlations and for products b_i b_j.
        "simulate" takes any matrix; past 18 tests its r' is a safe lower bound, unless they fall
        into a few groups of interchangeable tests. "bound" takes r' from Kwerel's bound, which
        is conservative.
        "auto" is exact where it can be, and so is the s of "bound".
    rng : int or Generator, optional
    null : callable, optional
        For any other known joint distribution, in place of `rho`, `corr` and `df`.
        ``null(rng, size)`` draws the p-values when every null hypothesis is true, in shape
        (size, m), using only the Generator that it is given. They must be positively dependent.
        The constant is simulated, from up to five million draws.

    Returns
    -------
    MBHConstant
        With ``r_star``, its parts and their standard errors.

    See Also
    --------
    mbh : The procedure that uses this constant.

    References
    ----------
    Kwong, Holland & Cheung (2002), "A modified Benjamini-Hochberg multiple comparisons procedure
    for controlling the false discovery rate".

    Examples
    --------
    >>> round(mbh_constant(4, rho=0.4, df=20).r_star, 3)
    2.908
    """
    m, alpha = checks.whole_number("m", m, 1), checks.level(alpha)
    engine, streams = checks.choice("engine", engine, ENGINES), Streams.from_seed(rng)
    if null is None:
        return _constant_of_t(Null.checked(m, rho, corr, df, alternative), alpha, engine, streams)
    if rho is not None or corr is not None or df != np.inf:
        raise ValueError("null gives the whole distribution, so it takes no rho, corr or df")
    if engine not in ("auto", "simulate"):
        raise ValueError(f"null can only be simulated, but engine is {engine!r}")
    _require_few_enough(m, MOST_TESTS)
    drawn = DrawnNull(m, checks.alternative_name(alternative) == "two-sided", null)
    drawn.require_assumptions(alpha, streams.batch(TRIAL_BATCH))
    s = simulated_s(drawn, alpha, streams) if m > 1 else (1.0, 0.0)
    return _least_of(s, simulated_r_prime(drawn, alpha, streams), "simulate", drawn, alpha)


def _require_few_enough(m: int, most: int) -> None:
    if m > most:
        raise ValueError(
            f"modified BH takes at most {most:,} such tests; got {m:,}. It differs from BH "
            "only when every p-value is small, so use p_adjust"
        )


def _constant_of_t(null: Null, alpha: float, engine: str, streams: Streams) -> MBHConstant:
    is_quick = null.independent and engine != "simulate"
    _require_few_enough(null.m, MOST_INDEPENDENT_TESTS if is_quick else MOST_TESTS)
    model = None if engine == "simulate" else _exact_model(null, alpha)
    if engine == "auto":
        engine = "simulate" if model is None else "exact"
    if engine == "exact" and model is None:
        raise ValueError(
            "the exact engine takes equal correlations, or "
            "products b_i b_j for about 12 different b_i, none extremely close to 1; "
            'use engine="simulate"'
        )

    if null.independent:
        # Simes' test is then exact, and s is far too steep there to be found numerically.
        s, s_se = 1.0, 0.0
    else:
        s, s_se = (
            simulated_s(null, alpha, streams) if model is None else (solve_s(model, alpha), 0.0)
        )
    if engine == "simulate":
        r_prime, r_prime_se = simulated_r_prime(null, alpha, streams)
    else:
        worst = (
            model.worst_subsets if model and engine == "exact" else partial(kwerel_subsets, null)
        )
        r_prime, r_prime_se = solve_r_prime(worst, null.m, alpha), 0.0
    return _least_of((s, s_se), (r_prime, r_prime_se), engine, null, alpha)


def _least_of(
    s_with_se: tuple[float, float],
    r_prime_with_se: tuple[float, float],
    engine: str,
    null: Null | DrawnNull,
    alpha: float,
) -> MBHConstant:
    (s, s_se), (r_prime, r_prime_se) = s_with_se, r_prime_with_se
    low, r_star, high = (min(s + k * s_se, r_prime + k * r_prime_se, null.m) for k in (-1, 0, 1))
    se = max(high - r_star, r_star - low)
    return MBHConstant(
        s, r_prime, float(r_star), float(se), s_se, r_prime_se, engine, ConstantRecord(null, alpha)
    )


def _exact_model(null: Null, alpha: float) -> ExactModel | None:
    loadings = null.loadings()
    if loadings is None:
        return None
    if null.rho is not None:
        nodes = Nodes.of(null, loadings, min(MOST_EQUAL_VALUES // null.m + 1, 2_000_000))
        return None if nodes is None else EqualModel(nodes, float(loadings[0]), alpha)
    distinct, sizes = np.unique(loadings.round(11), return_counts=True)
    states = np.prod(sizes + 1.0)
    nodes = Nodes.of(null, loadings, int(MOST_PRODUCT_VALUES / states))
    if nodes is None or null.m > MOST_PRODUCT_TESTS:
        return None
    return ProductModel(nodes, distinct, sizes, alpha)
