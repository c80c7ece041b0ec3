"""What Regression accepts, refuses and warns of. Its numbers are tested against R."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import assert_close, said
from scipy import stats

import fdrkit

N = 40
RNG = np.random.default_rng(0)
DATA, AGE = RNG.normal(size=(3, N)), RNG.normal(size=N)
PLACE = RNG.permutation(N)
X, SITE = PLACE % 2, np.array(["west", "east", "north"])[PLACE % 3]


def test_without_covariates_it_is_welchs_t():
    x = PLACE < 13
    welch = stats.ttest_ind(DATA[:, x], DATA[:, ~x], axis=1, equal_var=False).statistic
    design = fdrkit.Regression(DATA, np.where(x, "b", "a"))
    assert_close(design.statistic(), welch, rtol=1e-12)
    difference = DATA[:, x].mean(axis=1) - DATA[:, ~x].mean(axis=1)
    assert_close(design.coefficients()["estimate"], difference, rtol=1e-12)


def test_listed_permutations_are_those_of_two_sample():
    data, x = DATA[:, :9], [0, 1, 1, 0, 1, 1, 1, 0, 1]
    ours, theirs = (
        fdrkit.resample_fdr(kind(data, x), n_resamples="all").to_frame()
        for kind in (fdrkit.Regression, fdrkit.TwoSample)
    )
    assert_close(ours, theirs, atol=1e-12)


@pytest.mark.parametrize(
    "covariates",
    [
        {"age": AGE, "site": SITE},
        list(zip(AGE, SITE, strict=True)),
        np.column_stack([1e9 + 1e4 * AGE, SITE == "east", SITE == "west"]),
        pd.DataFrame({"site": pd.Categorical(PLACE % 3, [2, 9, 0, 1]), "age": AGE * 1e-12}),
        pd.DataFrame({"a": pd.array(AGE, "Float64"), "e": SITE == "east", "n": SITE == "north"}),
    ],
)
def test_covariates_in_any_form(covariates):
    expected = fdrkit.Regression(DATA, X, covariates=AGE, blocks=SITE).coefficients()
    assert_close(
        fdrkit.Regression(DATA, X, covariates=covariates).coefficients(), expected, rtol=1e-8
    )


@pytest.mark.parametrize("how", ["permute", "signs", "bootstrap"])
def test_a_rows_answer_does_not_depend_on_the_others(how):
    # More rows than are worked out at once, in three patterns of missing values.
    data = np.random.default_rng(1).normal(size=(700, N))
    data[::3, 5] = data[1::3, 7:11] = np.nan

    def p(rows):
        design = fdrkit.Regression(data[rows], X, covariates=AGE, resampling=how)
        design = pickle.loads(pickle.dumps(design))
        return fdrkit.resample_fdr(design, n_resamples=200, rng=0, workers=2).p_permutation

    assert_close(p(slice(None))[::100], p(slice(None, None, 100)))


def test_many_samples_are_shared_among_tasks():
    design = fdrkit.Regression(np.tile(DATA, 100), np.tile(X, 100))
    job = fdrkit.resample_fdr(design, n_resamples=600, rng=0)._record.job
    assert len(job.tasks()) > 1 and job.batch_size < 100


ONLY_ONE = np.arange(N) == 7


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x": np.ones(N)}, "x is constant"),
        ({"x": SITE}, "numbers or two labels; got 3"),
        ({"x": ONLY_ONE}, "column 7 has a leverage of 1"),
        ({"x": pd.date_range("2020", periods=N)}, "dates or times"),
        ({"covariates": "age"}, "must hold their values"),
        ({"covariates": DATA}, "has 3 rows, but data has 40 columns"),
        ({"covariates": {"age": np.where(ONLY_ONE, np.nan, AGE)}}, "'age' is missing for column 7"),
        ({"covariates": {"age": np.where(ONLY_ONE, np.inf, AGE)}}, "'age' must be finite"),
        ({"covariates": {"age": AGE.astype(str)}}, "'age' is taken as categories"),
        ({"covariates": {"age": AGE, "sex": ["f"] * N}}, "'sex' is constant"),
        ({"covariates": {"age": AGE, "months": 12 * AGE, "z": DATA[0]}}, "'months' is collinear"),
        ({"covariates": {"east": SITE == "east"}, "blocks": SITE}, "collinear with the blocks;"),
        ({"covariates": {"late": PLACE > 20}, "blocks": PLACE > 20}, "collinear with the blocks;"),
        ({"covariates": {"age": AGE, "sum": AGE + X}}, "the covariates explain x"),
        ({"covariates": RNG.normal(size=(N, N - 2))}, "40 samples are too few for 40 coeff"),
        ({"blocks": PLACE % 4}, "x does not vary within any block"),
        ({"clusters": [1] * N}, "at least two values"),
        ({"clusters": SITE, "resampling": "permute"}, "x varies within a cluster"),
        ({"clusters": PLACE % 4, "blocks": SITE, "resampling": "p"}, "block varies within a"),
        ({"resampling": "wild"}, "one of permute, signs, bootstrap"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        fdrkit.Regression(DATA, **{"x": X} | options)


@pytest.mark.parametrize("how", ["signs", "bootstrap"])
@pytest.mark.parametrize(
    ("n_clusters", "treated", "message"),
    [(19, 9, "19 clusters are too few"), (20, 9, "Only 9 of the clusters"), (20, 10, None)],
)
def test_too_few_clusters(how, n_clusters, treated, message, recwarn):
    cluster = PLACE % n_clusters
    for resampling in (how, "permute"):
        design = fdrkit.Regression(DATA, cluster < treated, clusters=cluster, resampling=resampling)
        result = fdrkit.resample_fdr(design, n_resamples=9)
        doubted = bool(message) and resampling != "permute"
        assert ("are needed" in said(result)) == doubted
    assert [message in str(warning.message) for warning in recwarn] == [True] * bool(message)


def test_a_sample_alone_in_its_block_is_named_and_changes_nothing():
    design = fdrkit.Regression(DATA, X, blocks=np.where(ONLY_ONE, "alone", SITE))
    without = fdrkit.Regression(DATA[:, ~ONLY_ONE], X[~ONLY_ONE], blocks=SITE[~ONLY_ONE])
    assert_close(design.coefficients(), without.coefficients(), rtol=1e-12)
    assert "fit 1 of the samples exactly" in said(fdrkit.resample_fdr(design, n_resamples=9))
    assert "exactly" not in said(fdrkit.resample_fdr(without, n_resamples=9))
