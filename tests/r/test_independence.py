"""R starts from the user's arguments, so a mistake on our side cannot reach it."""

import functools

import numpy as np
import pandas as pd
import pytest
from helpers import example_3, mixed_pvalues

import fdrkit
from fdrkit._designs import arrangements
from fdrkit._exact.unimodal_supports import UnimodalSupports
from fdrkit.r import compare

DATA = np.random.default_rng(0).normal(size=(6, 12))
GROUPS = list("ba" * 6)


def differing(report):
    return {name for name, agrees in report.to_frame()["agrees"].items() if not agrees}


def calling(function, **wrong):
    """The function as it would be if it ignored or misread these arguments."""
    return functools.wraps(function)(lambda *args, **kwargs: function(*args, **kwargs | wrong))


@pytest.mark.parametrize(
    ("function", "args", "given", "wrong", "field"),
    [
        (fdrkit.p_adjust, [[0.01, 0.04]], {}, {"method": "bonferroni"}, "adjusted"),
        (fdrkit.qvalue, [mixed_pvalues(0, 200)], {}, {"lambda_": 0.5}, "pi0"),
        (fdrkit.discrete_test, [example_3(), 0.05, "DBR"], {}, {"lambda_": 0.5}, "adjusted"),
        (fdrkit.fuzzy_adjust, [example_3(), "storey"], {"rng": 1}, {"lambda_": 0.5}, "mid"),
        (fdrkit.TwoSample, [DATA], {"groups": GROUPS}, {"groups": GROUPS[::-1]}, "statistic"),
        (fdrkit.OneSample, [DATA], {"mu": 1}, {"mu": 0}, "statistic"),
        (fdrkit.Correlation, [DATA, range(12)], {}, {"replace": False}, "random draws"),
        (fdrkit.max_t, [[2, 1], np.eye(2)], {"df": 9}, {"df": 12}, "adjusted"),
        (fdrkit.max_t, [[2, 1], np.eye(2)], {}, {"alpha": 0.055}, "low"),
        (fdrkit.pairwise_test, [DATA[0], [*"cab"] * 4], {}, {"test": "welch"}, "se"),
        (fdrkit.mbh_constant, [3], {"rho": 0.5, "df": 9}, {"df": np.inf}, "s"),
        (
            fdrkit.mbh_dunnett,
            DATA[:2],
            {"control": DATA[2], "alternative": "two-sided"},
            {"alternative": "greater"},
            "constant.s",
        ),
    ],
)
def test_a_misread_argument_is_noticed(r, function, args, given, wrong, field):
    assert compare(function, *args, **given).agrees
    assert field in differing(compare(calling(function, **wrong), *args, **given))


def test_wrong_supports_are_noticed_by_the_methods_that_use_them(r, monkeypatch):
    monkeypatch.setattr(UnimodalSupports, "smallest", lambda self: np.zeros(3))
    tests = fdrkit.binom_test([0, 0, 1], [7, 2, 3], alternative="less")
    assert "critical_values" in differing(compare(fdrkit.discrete_test, tests, method="tarone"))


def test_the_arguments_are_those_of_the_time_of_the_call(r):
    x, data = np.array([0, 1, 2]), DATA.copy()
    tests, design = fdrkit.binom_test(x, 8), fdrkit.TwoSample(data, GROUPS)
    x[:], data[:, 0] = 4, 9
    assert compare(fdrkit.fuzzy_test, tests).agrees
    assert compare(fdrkit.resample_fdr, design, n_resamples=50).agrees


@pytest.mark.parametrize(
    "groups",
    [
        ["Z", "a"] * 6,
        [10, 9] * 6,
        [True, False] * 6,
        pd.Categorical(GROUPS, ["c", "b", "a"]),
        pd.Series(GROUPS, list("lkjihgfedcba")),
        dict(zip("lkjihgfedcba", GROUPS, strict=True)),
    ],
)
def test_r_orders_and_matches_the_groups_itself(r, groups):
    report = compare(fdrkit.TwoSample, pd.DataFrame(DATA, columns=list("abcdefghijkl")), groups)
    assert report.agrees, report


def test_the_report_says_what_was_shared(r):
    design = fdrkit.TwoSample(DATA[:, :8], GROUPS[:8])
    assert "R  nothing" in repr(compare(fdrkit.resample_fdr, design, n_resamples="all"))
    assert "R  30 resamples" in repr(compare(fdrkit.resample_fdr, design, n_resamples=30))


def test_a_bootstrap_that_never_draws_the_last_sample_is_noticed(r, monkeypatch):
    def draw(self, rng, size):
        return rng.multinomial(self.n, [1 / (self.n - 1)] * (self.n - 1) + [0], size) * 1.0

    monkeypatch.setattr(arrangements.BootstrapWeights, "draw", draw)
    report = compare(fdrkit.resample_fdr, fdrkit.OneSample(DATA), n_resamples=40, rng=0)
    assert differing(report) == {"random draws"}


def test_batches_of_draws_that_repeat_are_noticed(r, monkeypatch):
    monkeypatch.setattr("fdrkit._core.streams.Streams.batch", lambda *_: np.random.default_rng(0))
    report = compare(fdrkit.resample_fdr, fdrkit.OneSample(DATA), n_resamples=40)
    assert differing(report) == {"random draws"}


def test_a_simulated_constant_gets_five_standard_errors(r):
    report = compare(fdrkit.mbh_constant, 3, rho=0.5, engine="simulate", rng=0)
    assert report.agrees
    assert report.tolerances["s"] == pytest.approx(5 * report.result.s_se + 1e-5)
