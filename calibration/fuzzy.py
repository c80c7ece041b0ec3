"""fuzzy_adjust, and each engine of fuzzy_test.

The error rate of a randomised procedure needs its joint decisions, which the draws of fuzzy_adjust
give. tau gives only the expected number of false rejections. So an engine's row is the draws' rate,
moved by the amount that its tau overstates their false rejections: the true rate if tau is right.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

import fdrkit
from calibration import counts
from calibration.harness import FDR, FWER, LEVELS, OWN, Errors, Experiment, error_of

RATES = dict.fromkeys(
    ["bonferroni", "tarone", "holm", "hochberg", "hommel", "sidak", "holm-sidak"], FWER
)
RATES |= {"BH": FDR, "BY": FDR, "BKY": FDR, "storey": FDR, "none": OWN}
ENGINES = dict.fromkeys(["bonferroni", "sidak", "tarone", "none"], ("exact",))
ENGINES |= dict.fromkeys(["holm", "holm-sidak", "hochberg", "BH", "BY"], ("exact", "simulate"))
ENGINES |= dict.fromkeys(["hommel", "BKY", "storey"], ("simulate",))
NEED_INDEPENDENCE = tuple(
    f"{method}{engine}"
    for method in ("storey", "sidak", "BKY")
    for engine in ("", " exact", " simulate")
)


def simulate(
    model: counts.Counts, draws: int, target_se: float | None, rng: np.random.Generator, runs: int
) -> Iterator[Errors]:
    """Without `target_se`, only fuzzy_adjust runs."""
    null = model.null
    for tests, repeats in model.distinct(rng, runs):
        for method, rate in RATES.items():
            # Storey's and Tarone's procedures change with the level; the others need one call.
            adjust = partial(fdrkit.fuzzy_adjust, tests, method, n_draws=draws * repeats, rng=rng)
            results = [
                adjust(alpha=q) for q in (LEVELS if method in ("storey", "tarone") else [0.05])
            ]
            results = (results * 3)[:3]
            # (levels, repeats, draws, tests)
            rejected = np.array([r.draws <= q for r, q in zip(results, LEVELS, strict=True)])
            rejected = rejected.reshape(len(LEVELS), repeats, draws, -1)
            errors = error_of(rate, rejected, null).mean(axis=2).T
            shown = [partial(fdrkit.fuzzy_adjust, tests, method, alpha=q) for q in LEVELS]
            yield Errors(f"fuzzy_adjust {method}", rate, errors, shown)

            drawn_false = (rejected & null).sum(axis=3).mean(axis=2).T
            weight = {FWER: 1, FDR: 1 / (1 + np.sum(~null)), OWN: 1 / null.sum()}[rate]
            for engine in ENGINES[method] if target_se else ():
                options = {"engine": engine, "target_se": target_se, "rng": rng}
                fuzzy = [fdrkit.fuzzy_test(tests, q, method, **options) for q in LEVELS]
                expected_false = np.array([result.tau[null].sum() for result in fuzzy])
                moved = errors + weight * (expected_false - drawn_false)
                yield Errors(f"fuzzy_test {method} {engine}", rate, moved, fuzzy)


def simulate_own(model: counts.Counts, rng: np.random.Generator, runs: int) -> Iterator[Errors]:
    """A user's weighted Bonferroni. With one true null, its tau is the FWER."""
    for tests, repeats in model.distinct(rng, runs):
        method = partial(np.multiply, [1 / 0.001, 1 / 0.999])
        results = [fdrkit.fuzzy_test(tests, q, method, rng=rng) for q in LEVELS]
        errors = np.tile([result.tau[1] for result in results], (repeats, 1))
        yield Errors("fuzzy_test custom simulate", FWER, errors, results)
        draws = fdrkit.fuzzy_adjust(tests, method, n_draws=repeats, rng=rng).draws
        yield Errors("fuzzy_adjust custom", FWER, (draws[:, 1:] <= LEVELS) * 1.0)


def simulate_mid_p(model: counts.Counts, rng: np.random.Generator, runs: int) -> Iterator[Errors]:
    for tests, repeats in model.distinct(rng, runs):
        results = [fdrkit.fuzzy_test(tests, q) for q in LEVELS]
        for kind in ("reject_natural", "reject_mid"):
            errors = [error_of(FDR, getattr(result, kind), model.null) for result in results]
            yield Errors(f"fuzzy_test BH {kind}", FDR, np.tile(errors, (repeats, 1)), results)


def few(setting: str, model: counts.Counts, *outside: str) -> Experiment:
    """Few outcomes, so that each is worked out once and closely."""
    return Experiment(setting, 50_000, partial(simulate, model, 4, 1e-3), outside)


EXPERIMENTS = [
    few("3 null sign tests of 2, 3 and 5", counts.binomials([2, 3, 5])),
    few(
        "2 null sign tests of 3 and 4 beside 3 sure effects",
        counts.binomials([5, 7, 9, 3, 4], 3, 1),
    ),
    few(
        "2 null sign tests of 4 and 6, correlation 0.95",
        counts.binomials([4, 6], rho=0.95),
        *NEED_INDEPENDENCE,
    ),
    few("3 conditional tests, margins 3 of 100", counts.tables(3, 3, 100, "conditional")),
    # Its size is exact, and nearly all of it comes from rare outcomes, which need more runs.
    Experiment(
        "3 split tests, margins 3 of 100",
        400_000,
        partial(simulate, counts.tables(3, 3, 100, "split"), 1, 1e-3),
    ),
    few("2 split tests, margins 12 of 40", counts.tables(2, 12, 40, "split")),
    Experiment(
        "100 null Fisher tests, arms of 15",
        1000,
        partial(simulate, counts.two_arms(100, 15, 0), 20, None),
    ),
    Experiment(
        "40 null sign tests of 12 among 10 effects, correlation 0.5",
        1000,
        partial(simulate, counts.binomials([12] * 50, 10, 0.95, 0.5), 20, None),
        NEED_INDEPENDENCE,
    ),
    Experiment(
        "20 null Fisher tests among 10 effects, arms of 12",
        100,
        partial(simulate, counts.two_arms(30, 12, 10), 200, 0.02),
    ),
    Experiment(
        "1 null sign test of 4 with nearly all the weight",
        20_000,
        partial(simulate_own, counts.binomials([20, 4], 1, 1)),
    ),
    Experiment(
        "2 null sign tests of 6",
        100_000,
        partial(simulate_mid_p, counts.binomials([6, 6])),
        ["reject_mid"],
    ),
]
