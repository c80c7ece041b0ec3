"""Seeded random calls of every public method, on untidy data. Call number k is always the same."""

import numpy as np
import pandas as pd
from helpers import ALTERNATIVES, product_correlations
from scipy import special

import fdrkit
from fdrkit._adjust.procedures import PROCEDURES

ADJUSTMENTS = [procedure.name for procedure in PROCEDURES]


class Dice:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def options(self, **choices):
        """Each option is given half the time, so that the defaults are checked too."""
        return {name: self.pick(*values) for name, values in choices.items() if self.pick(0, 1)}

    def with_gaps(self, values, share=0.1):
        missing = self.rng.random(np.shape(values)) < self.pick(0, share)
        return np.where(missing, np.nan, values)

    def pvalues(self, m):
        shift = self.pick(1, 3, 8) * (self.rng.random(m) < self.pick(0, 0.2, 0.7))
        p = special.ndtr(-self.rng.normal(shift))
        return self.pick(p, p, p.round(2), p.round(4))

    def labels(self, count, size):
        """Unsorted and interleaved, each about equally often."""
        names = self.pick([10, 9, 2, 33, 4, 1], list("zaMbYc"))[:count]
        return self.rng.permutation(np.resize(names, size))

    def matrix(self, rows, columns):
        data = self.rng.normal(size=(rows, columns)) * self.rng.exponential(size=(rows, 1))
        return self.pick(data, data.round(1), data + 100, np.exp(data / 3))

    def exact_test(self, m, most=None, kinds=("binom", "poisson", "fisher", "wilcox")):
        kind, side, rng = self.pick(*kinds), self.options(alternative=ALTERNATIVES), self.rng
        most = most or self.pick(6, 30, 300, 20_000)
        n, chance = rng.integers(most + 1, size=(2, m)), rng.beta(1, self.pick(1, 9), (2, m))
        x = rng.binomial(n, self.pick(chance, chance[0]))
        if kind == "binom":
            null = self.pick(0.5, 0.1, 1 / 3, chance[0])
            return fdrkit.binom_test, [self.with_gaps(x[0]), n[0], null], side
        if kind == "poisson":
            return fdrkit.poisson_test, [x[0], (n[0] * chance[1]).round(self.pick(0, 3))], side
        if kind == "fisher":
            side = self.options(alternative=[*ALTERNATIVES, "conditional", "split"])
            tables = np.column_stack([x[0], n[0] - x[0], x[1], n[1] - x[1]])
            return fdrkit.fisher_test, [self.with_gaps(tables, 0.02)], side
        x, y = self.with_gaps(rng.normal([[[0]], [[1]]], size=(2, m, 7)).round(self.pick(0, 1, 9)))
        paired = {"paired": True} | self.options(zero_method=["pratt"])
        return fdrkit.wilcox_test, [x, y], side | self.pick({}, paired)

    def tests(self, m):
        function, arguments, options = self.exact_test(m, self.pick(6, 30, 300))
        return function(*arguments, **options)

    def design(self):
        kind, side = self.pick(*range(8)), self.options(alternative=ALTERNATIVES)
        data, rng = self.matrix(self.pick(1, 6, 20), 12), self.rng
        if kind == 0:
            options = self.pick(
                self.options(statistic=["t", "welch", "wilcoxon"]),
                self.options(resampling=["signs", "bootstrap"]),
            )
            return fdrkit.TwoSample, [data, self.labels(2, 12)], side | options
        if kind == 1:
            return fdrkit.KSample, [data, self.labels(3, 12)], {}
        if kind == 2:
            return fdrkit.OneSample, [data], side | self.options(mu=[1], resampling=["signs"])
        if kind == 3:
            return fdrkit.Correlation, [data, rng.random(12)], side | self.options(replace=[False])
        if kind >= 6:
            options = self.options(covariates=[rng.random(12)], resampling=["signs", "bootstrap"])
            options |= self.pick({}, {"clusters": self.labels(6, 12), "resampling": "signs"})
            return fdrkit.Regression, [data, rng.random(12)], side | options
        blocks, groups = np.divmod(rng.permutation(12), kind - 2)
        make = fdrkit.TwoSample if kind == 4 else fdrkit.KSample
        return make, [data, np.array(list("zam"))[groups]], {"blocks": blocks}


LEVEL = {"alpha": [0.01, 0.1, 0.25]}


def p_adjust(dice):
    p, method = dice.with_gaps(dice.pvalues(dice.pick(2, 30, 1200))), dice.pick(*ADJUSTMENTS)
    more = [{}, {"n": p.size + 7}]
    if method in ("bonferroni", "holm", "BH", "BY"):
        more.append({"weights": dice.rng.exponential(size=p.size)})
    return fdrkit.p_adjust, [p, method], dice.pick(*more)


def qvalue(dice):
    p = dice.with_gaps(dice.pvalues(dice.pick(20, 300, 3000)))
    estimate = dice.options(pi0_method=["bootstrap"], lambda_=[0.5, np.arange(9) / 10])
    return dice.pick(
        (fdrkit.qvalue, [p], estimate | dice.options(pfdr=[True], fdr_level=[0.1])),
        (fdrkit.pi0est, [p], estimate),
        (fdrkit.lfdr, [p], dice.options(transf=["logit"], pi0=[0.6])),
    )


def emp_pvals(dice):
    statistics = dice.matrix(9, 21)
    return fdrkit.emp_pvals, [statistics[:, 0], statistics[:, 1:]], dice.options(pool=[False])


def ihw(dice):
    m = dice.pick(300, 1500)
    x = dice.rng.random(m)
    p = special.ndtr(-dice.rng.normal(dice.pick(2.5, 8) * (dice.rng.random(m) < 0.6 * x**2)))
    options = {"rng": 0, "lambdas": dice.pick(0.5, 3, np.inf, [0, 1, 9]), "folds": dice.pick(2, 3)}
    if dice.pick(0, 1):
        return fdrkit.ihw, [dice.with_gaps(p), x.round(1)], options | {"nbins": dice.pick(2, 6)}
    categories = np.array(list("dcab"))[(4 * x).astype(int)]
    categories[: dice.pick(0, 1, 2)] = "r"
    return fdrkit.ihw, [dice.pick(p, p.round(3)), categories, 0.1], options


def structured(dice):
    p = dice.with_gaps(dice.pvalues(dice.pick(6, 200)))
    return dice.pick(
        (fdrkit.hierarchical_fdr, [p, dice.labels(6, p.size)], dice.options(**LEVEL)),
        (fdrkit.true_discoveries, [p], dice.options(simes=[False], **LEVEL)),
    )


def exact_test(dice):
    return dice.exact_test(dice.pick(1, 25))


def discrete_test(dice):
    method = dice.pick("DBH", "ADBH", "DBR", "DBY", "tarone", "gilbert", "DHolm")
    options = dice.options(direction=["down"]) if method.endswith("DBH") else {}
    options |= dice.options(**LEVEL)
    return fdrkit.discrete_test, [dice.tests(dice.pick(3, 40))], {"method": method} | options


def fuzzy(dice):
    tests, level = dice.tests(dice.pick(2, 4, 25)), dice.options(**LEVEL)
    options = level | dice.options(method=[*ADJUSTMENTS, "storey", "tarone"]) | {"rng": 0}
    return dice.pick(
        (fdrkit.fuzzy_test, [tests], options | {"target_se": 0.005}),
        (fdrkit.fuzzy_test, [tests], level),
        (fdrkit.fuzzy_adjust, [tests], options | {"n_draws": 50}),
        dice.pick(
            (fdrkit.support_partition, [tests], level),
            (fdrkit.fuzzy_bh_exact, [tests.p, tests.p_prev], level),
        ),
    )


def resampling(dice):
    make, arguments, options = dice.design()
    p, draws = dice.pvalues(15), {"n_resamples": 60, "rng": 0}
    return dice.pick(
        (make, arguments, options),
        (fdrkit.resample_fdr, [make(*arguments, **options)], draws),
        (fdrkit.resample_fdr, [make(*arguments, **options)], draws | {"beta": 0.2, "pooled": True}),
        (fdrkit.local_estimates, [p, dice.rng.random((40, 15)).round(2)], {}),
    )


def mbh(dice):
    m, options = dice.pick(2, 3, 5), dice.options(alternative=ALTERNATIVES, **LEVEL)
    corr = {"corr": product_correlations(dice.rng.uniform(0.1, 0.9, m))}
    null = dice.pick({"rho": dice.rng.uniform(0, 0.9)}, corr) | dice.options(df=[3, 8.5, 40])
    control, *samples = (dice.rng.normal(size=dice.pick(3, 5, 12)) for _ in range(m + 1))
    return dice.pick(
        (fdrkit.mbh_constant, [m], null | options),
        (fdrkit.mbh, [dice.rng.uniform(0, 0.15, m)], null | options),
        (fdrkit.mbh_dunnett, samples, options | {"control": control - 1}),
    )


def max_t(dice):
    k, rng = dice.pick(2, 3), dice.rng
    root = rng.normal(size=(k, k + 1)) * rng.exponential(size=(k, 1))
    options = dice.options(alternative=ALTERNATIVES, method=["step-down"], df=[4, 30], **LEVEL)
    options |= dice.options(contrasts=[rng.normal(size=(3, k))])
    return fdrkit.max_t, [2 * root @ rng.normal(size=k + 1), root @ root.T], options | {"rng": 0}


def pairwise_test(dice):
    groups = pd.Series(dice.labels(dice.pick(2, 3, 4), 24))
    values, control = dice.with_gaps(dice.matrix(1, 24)[0]), groups[0]
    any_test = dice.options(test=["welch", "wilcox"], method=ADJUSTMENTS, control=[control])
    side = dice.options(alternative=ALTERNATIVES)
    options = dice.pick(
        any_test | side, {"method": "tukey"}, {"method": "dunnett", "control": control} | side
    )
    options |= dice.options(blocks=[groups.groupby(groups).cumcount()], **LEVEL)
    return fdrkit.pairwise_test, [values, groups], options | {"rng": 0}


def hybrid(dice):
    rates = [dice.pick(2, 17, 400), *dice.rng.random((3, 4))]
    return dice.pick(
        (fdrkit.her, rates, {}),
        (fdrkit.hvalue, [dice.pvalues(dice.pick(5, 60))], dice.options(pi0=[0.3, 0.8])),
        (fdrkit.hvalue, [dice.pvalues(8)], {"pi0": 0.6, "effect": dice.pick(0.5, 2, 4)}),
    )


KINDS = [
    *(
        p_adjust,
        qvalue,
        emp_pvals,
        ihw,
        structured,
        discrete_test,
        mbh,
        max_t,
        pairwise_test,
        hybrid,
    ),
    *(exact_test, fuzzy, resampling) * 2,
]


def random_call(number):
    """The function, its arguments and its options."""
    return KINDS[number % len(KINDS)](Dice(number))
