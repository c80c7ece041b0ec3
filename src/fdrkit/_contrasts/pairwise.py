"""Compare groups in pairs, from long data."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fdrkit._adjust.kernel import adjust
from fdrkit._adjust.procedures import PROCEDURES, SIDAK, Adaptive, Procedure, Stepwise
from fdrkit._contrasts import t_tests
from fdrkit._contrasts.adjusting import Adjustment, maximum_of, single_step
from fdrkit._contrasts.maximum import Maximum, OneStatistic
from fdrkit._contrasts.quadrature import CommonFactor, StudentisedRange
from fdrkit._contrasts.rank_tests import wilcoxon
from fdrkit._contrasts.result import ComparisonsRecord, PairwiseResult, fields_of
from fdrkit._contrasts.samples import Samples, samples_of
from fdrkit._core import checks
from fdrkit._core.alternatives import extremity
from fdrkit._core.labels import Layout
from fdrkit._core.methods import ANY_DEPENDENCE, INDEPENDENCE, Method, Methods
from fdrkit._core.streams import Streams
from fdrkit._core.types import Array, PerSample, Seed
from fdrkit._core.warning import warn
from fdrkit._core.wording import overshoots

TESTS = ("t", "welch", "wilcox")
# From this size on, Welch's approximation kept its level in the calibration.
WELCH_NEEDS = 10
TUKEY = Method(
    "tukey", "FWER", ANY_DEPENDENCE, in_words="the Tukey-Kramer method", sources="Kramer 1956"
)
DUNNETT = Method(
    "dunnett", "FWER", ANY_DEPENDENCE, in_words="Dunnett's method", sources="Dunnett 1955"
)
METHODS: Methods[Method] = Methods(*PROCEDURES, TUKEY, DUNNETT)


@dataclass(frozen=True)
class Wording:
    name: str
    assumption: str
    quantity: str = "difference in means"


POOLED = Wording("t tests with a pooled variance", "independent normal values with one variance")
WELCH = Wording("Welch's t test", "independent normal values")
PAIRED = Wording("paired t tests", "independent blocks, with normal differences")
ADDITIVE = Wording(
    "t tests from the model group + block",
    "independent normal errors with one variance in that model",
)
RANK_SUM = Wording(
    "Wilcoxon's rank sum test", "independent values, with one distribution in equal groups", "shift"
)
SIGNED_RANK = Wording(
    "Wilcoxon's signed rank test", "independent blocks, with symmetric differences", "shift"
)


@dataclass(frozen=True, eq=False)
class PairTests:
    """An entry for each pair. One that cannot be tested has no p-value."""

    estimate: Array
    se: Array
    statistic: Array
    p: Array
    df: Array
    wording: Wording
    fit: t_tests.Fit | None = None


def pairwise_test(
    values: PerSample,
    groups: PerSample,
    *,
    control: Hashable | None = None,
    test: str = "t",
    method: str = "holm",
    blocks: PerSample | None = None,
    alternative: str = "two-sided",
    alpha: float = 0.05,
    rng: Seed = None,
    exact: bool | None = None,
) -> PairwiseResult:
    """Compare all pairs of groups, or each group with a control.

    This is R's ``pairwise.t.test``, ``pairwise.wilcox.test`` and ``TukeyHSD``, and Dunnett's test.

    Parameters
    ----------
    values, groups : array_like or Series
        Each observation and its group. Groups are in sorted order, or that of a Categorical.
        A row with a missing value, group or block is left out.
    control : label, optional
        Compare each other group with this one. By default all pairs are compared.
    test : {"t", "welch", "wilcox"}
        "t" pools the variance over all the groups, and "welch" lets each have its own. "wilcox" is
        the rank sum test; its estimate is the Hodges-Lehmann shift, with no standard error.
    method : str
        Any method of `p_adjust`. For ``test="t"``, also "tukey" for all pairs (two-sided), and
        "dunnett" with a control. Those two have simultaneous intervals, and so have "bonferroni"
        and "sidak" for the t tests.
    blocks : array_like or Series, optional
        The subject or block of each observation, which has at most one value in each group. The
        tests are then paired. "tukey" and "dunnett" use the linear model group + block.
    alternative : {"two-sided", "greater", "less"}
        "greater" means that a group exceeds the one that it is against.
    alpha : float
    rng : int or Generator, optional
        Used only for "tukey" and "dunnett" with incomplete blocks, which need simulation.
    exact : bool, optional
        For "wilcox". By default a pair's test is exact, given its ties, if both samples are
        smaller than 50, as in R 4.6. False gives the normal approximation, which older R also uses
        whenever there are ties.

    Returns
    -------
    PairwiseResult
        Its fields are Series indexed by (group, against). The estimate is group - against.

    Warns
    -----
    FdrkitWarning
        If a pair cannot be tested. It is then missing, and not counted as a test.

    See Also
    --------
    max_t : Any contrasts of a fitted model.
    mbh_dunnett : Treatments against a control, for the false discovery rate.

    Examples
    --------
    >>> values, groups = [5, 6, 7, 7, 9, 8, 9, 10, 12], list("aaabbbccc")
    >>> pairwise_test(values, groups, method="tukey").adjusted.round(4).to_dict()
    {('b', 'a'): 0.1839, ('c', 'a'): 0.0107, ('c', 'b'): 0.1193}
    """
    test, procedure = checks.choice("test", test, TESTS), METHODS.named(method)
    alternative, alpha = checks.alternative_name(alternative), checks.level(alpha)
    streams, two_sided = Streams.from_seed(rng), alternative == "two-sided"
    _require_options_that_fit(test, procedure, control is not None, two_sided, exact)
    samples = samples_of(values, groups, blocks)
    group, against = samples.pairs(control)
    tests = _tests(samples, group, against, test, procedure, alternative, exact)

    index = pd.MultiIndex.from_arrays(
        [samples.groups[group], samples.groups[against]], names=["group", "against"]
    )
    layout = Layout((group.size,), index).keeping(~np.isnan(tests.p))
    _warn_of_untested(index[np.isnan(tests.p)])
    estimate, se, statistic, p, df = map(
        layout.strip, (tests.estimate, tests.se, tests.statistic, tests.p, tests.df)
    )
    if isinstance(procedure, Stepwise | Adaptive):
        adjustment = _by_procedure(procedure, p, OneStatistic(df, two_sided), alpha)
    else:
        assert tests.fit is not None
        one = OneStatistic(tests.fit.df, two_sided)
        maximum = _maximum(procedure, samples, tests.fit, group, against, one, streams)
        adjustment = single_step(maximum, extremity(statistic, alternative), alpha)

    family = "all pairs of groups" if control is None else f"each group against {control!r}"
    record = ComparisonsRecord(
        layout,
        alpha,
        alternative,
        title=f"Comparing {family}, by {procedure.name}",
        quantity=tests.wording.quantity,
        facts=(facts := _facts(samples, tests)),
        opening=f"We compared {family} ({facts['data']}), using {facts['using']}.",
        method=_with_assumption(procedure, tests.wording),
        simulated=adjustment.simulated,
        cautions=_cautions(tests, procedure, control is None, two_sided)
        + _small_group_caution(samples, tests),
        has_incomplete_blocks=samples.has_incomplete_blocks,
    )
    return PairwiseResult(**fields_of(estimate, se, statistic, p, adjustment, record))


def _require_options_that_fit(
    test: str, procedure: Method, has_control: bool, two_sided: bool, exact: bool | None
) -> None:
    checks.flags(exact=exact)
    if exact is not None and test != "wilcox":
        raise ValueError("exact belongs to the test wilcox")
    if procedure in (TUKEY, DUNNETT) and test != "t":
        raise ValueError(
            f"{procedure.name} needs the test t, whose variance is pooled; for {test}, use holm, "
            "or another method of p_adjust"
        )
    if procedure is DUNNETT and not has_control:
        raise ValueError("dunnett needs a control; for all pairs, use tukey")
    if procedure is TUKEY and has_control:
        raise ValueError("tukey compares all pairs; with a control, use dunnett")
    if procedure is TUKEY and not two_sided:
        raise ValueError("tukey is two-sided; for one side, use holm, or max_t with contrasts")


def _tests(
    samples: Samples,
    group: Array,
    against: Array,
    test: str,
    procedure: Method,
    alternative: str,
    exact: bool | None,
) -> PairTests:
    if test == "wilcox":
        estimate, statistic, p = wilcoxon(samples, group, against, alternative, exact)
        missing = np.full(p.size, np.nan)
        wording = SIGNED_RANK if samples.paired else RANK_SUM
        return PairTests(estimate, missing, statistic, p, missing, wording)
    fit = None
    if samples.paired and procedure not in (TUKEY, DUNNETT):
        found, wording = t_tests.paired(samples, group, against), PAIRED
    elif test == "welch":
        found, wording = t_tests.welch(samples, group, against), WELCH
    else:
        fit = t_tests.additive(samples) if samples.paired else t_tests.one_way(samples)
        found, wording = fit.differences(group, against), ADDITIVE if samples.paired else POOLED
    statistic = found.estimate / found.se
    p = OneStatistic(found.df, alternative == "two-sided").tail(extremity(statistic, alternative))
    return PairTests(found.estimate, found.se, statistic, p, found.df, wording, fit)


def _warn_of_untested(pairs: pd.MultiIndex) -> None:
    if len(pairs):
        group, against = pairs.tolist()[0]
        others = f" and {len(pairs) - 1:,} more" * (len(pairs) > 1)
        warn(
            f"{group!r} against {against!r}{others} cannot be tested, as the values are too few or "
            "do not vary. Such a pair is missing, and is not counted as a test"
        )


def _by_procedure(procedure: Procedure, p: Array, one: OneStatistic, alpha: float) -> Adjustment:
    adjusted, no_error = adjust(p, procedure, None), np.zeros(p.size)
    if isinstance(procedure, Stepwise) and (procedure.direction, procedure.rate) == (
        "single",
        "FWER",
    ):
        return Adjustment(adjusted, no_error, one.cutoff(procedure.critical_values(p.size, alpha)))
    return Adjustment(adjusted, no_error)


def _maximum(
    procedure: Method,
    samples: Samples,
    fit: t_tests.Fit,
    group: Array,
    against: Array,
    one: OneStatistic,
    streams: Streams,
) -> Maximum:
    if samples.has_incomplete_blocks:
        # Incomplete blocks correlate the means.
        return maximum_of(one, fit.root[group] - fit.root[against], streams)
    if procedure is TUKEY:
        # For unequal groups this is Kramer's form, which is a little conservative.
        return StudentisedRange(one, group.size, len(samples.groups))
    sizes = np.array([sample.size for sample in samples.values])
    return CommonFactor(one, group.size, np.sqrt(sizes[group] / (sizes[group] + sizes[against])))


def _with_assumption(procedure: Method, wording: Wording) -> Method:
    dependence = f"; also {procedure.assumption}" * (procedure.assumption != ANY_DEPENDENCE)
    return replace(procedure, assumption=wording.assumption + dependence)


def _facts(samples: Samples, tests: PairTests) -> dict[str, str]:
    wording = tests.wording
    pooled = "" if tests.fit is None else f", on {tests.fit.df:,} degrees of freedom"
    used = sum(int(np.count_nonzero(~np.isnan(sample))) for sample in samples.values)
    data = f"{used:,} values in {len(samples.groups):,} groups"
    if samples.paired:
        data += f" and {samples.values[0].size:,} blocks"
    if samples.rows_left_out:
        data += f"; {samples.rows_left_out:,} left out as missing"
    if samples.groups_left_out:
        data += f", with every value of {', '.join(map(repr, samples.groups_left_out))}"
    return {
        "data": data,
        "using": wording.name + pooled,
        "estimate": f"the {wording.quantity}, group - against",
    }


def _small_group_caution(samples: Samples, tests: PairTests) -> list[str]:
    smallest = min(sample.size for sample in samples.values)
    if tests.wording is not WELCH or smallest >= WELCH_NEEDS:
        return []
    return [
        f"The smallest group has only {smallest} values, and Welch's test can reject too often "
        "when a small group is compared with a larger one. In simulations with groups of 2, 20 "
        f"and 20, the error rate was up to {overshoots({0.01: 0.071, 0.05: 0.12, 0.1: 0.16})}."
    ]


def _cautions(tests: PairTests, procedure: Method, all_pairs: bool, two_sided: bool) -> list[str]:
    cautions = []
    covered = procedure.assumption == ANY_DEPENDENCE or (
        (two_sided and procedure.assumption == SIDAK)
        if all_pairs
        else procedure.assumption != INDEPENDENCE
    )
    if tests.p.size > 1 and not covered:
        safe = "BY" if procedure.rate == "FDR" else "holm"
        cautions.append(
            f"These comparisons share groups, and no proof covers {procedure.name} under such "
            f"dependence. The method {safe} holds under any."
        )
    return cautions
