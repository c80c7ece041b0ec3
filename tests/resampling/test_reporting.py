"""What a result says of its null hypothesis, its p-values and what to report."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from helpers import assert_close, said
from scipy import stats

import fdrkit
from calibration import resampling as calibration
from fdrkit._core.result import summary_of

DATA, GROUPS = np.random.default_rng(0).normal(size=(30, 24)), np.arange(24) % 2
DATA[:5] += 4 * GROUPS
DESIGNS = {
    'the same distribution; to test only for equal means, use resampling="bootstrap"': (
        fdrkit.TwoSample(DATA, GROUPS)
    ),
    "the two groups have the same mean": fdrkit.TwoSample(DATA, GROUPS, resampling="bootstrap"),
    "within each block": fdrkit.TwoSample(DATA, GROUPS, blocks=np.arange(24) // 2),
    "all groups have the same distribution": fdrkit.KSample(DATA, np.arange(24) % 3),
    "the mean is 2": fdrkit.OneSample(DATA, mu=2),
    "symmetric about 0": fdrkit.OneSample(DATA, resampling="signs"),
    "whatever y is": fdrkit.Correlation(DATA, range(24)),
    "whatever x is; to test only": fdrkit.Regression(DATA, GROUPS),
    "the coefficient of x is 0": fdrkit.Regression(DATA, GROUPS, resampling="signs"),
}


@pytest.mark.parametrize("null", DESIGNS)
def test_the_null_hypothesis_is_stated(null):
    result = fdrkit.resample_fdr(DESIGNS[null], n_resamples=50, rng=0, pooled=True)
    assert null in summary_of(result).facts["null"]
    assert null.partition(";")[0] in result.sentence()


def test_upper_and_maxt_lead_and_the_standard_error_is_that_of_the_discoveries():
    result = fdrkit.resample_fdr(fdrkit.TwoSample(DATA, GROUPS), n_resamples=2000, rng=0)
    summary = summary_of(result)
    assert list(summary.table)[:2] == ["upper", "maxt"]
    assert summary.facts["rejected"].startswith(f"{np.sum(result.upper <= 0.05)} at an FDR")
    assert f"{np.sum(result.maxt <= 0.05)} at an FWER" in summary.facts["rejected"]
    among = result.se[result.reject()].max()
    assert f"at most {among:.2g} among" in said(result) and among < result.se.max() / 2


def test_maxt_is_an_estimator_of_resample_fdr_only():
    data = pd.DataFrame(DATA).mask(np.arange(30)[:, None] + 0 * DATA == 3)
    result = fdrkit.resample_fdr(fdrkit.TwoSample(data, GROUPS), n_resamples=200, rng=0)
    assert result.adjusted("maxt").equals(result.maxt)
    assert result.reject(0.6, "maxt").equals(result.maxt <= 0.6)
    with pytest.raises(ValueError, match="one of upper, fwer, bh, point"):
        fdrkit.local_estimates([0.1], [[0.5]]).adjusted("maxt")


class TooHopeful:
    """Its statistics are standard normal, but p takes their spread for `scale`."""

    def __init__(self, z, scale):
        self.z, self.scale = np.array(z), scale

    def statistic(self):
        return self.z

    def resample(self, rng, size):
        return rng.normal(size=(size, self.z.size))

    def p_value(self, statistic):
        return stats.norm.sf(statistic / self.scale)


@pytest.mark.parametrize(
    ("true_p", "parametric_p", "warns"),
    [(0.085, 0.045, True), (0.07, 0.045, False), (0.085, 0.055, False), (0.012, 1e-9, False)],
)
def test_a_parametric_p_is_doubted_where_it_misleads_bh(true_p, parametric_p, warns, recwarn):
    z = stats.norm.isf(true_p)
    design = TooHopeful([z], z / stats.norm.isf(parametric_p))
    result = fdrkit.resample_fdr(design, n_resamples=50_000, rng=0)
    assert ["pooled=True" in str(warning.message) for warning in recwarn] == [True] * warns
    assert ("too small" in said(result)) == warns
    pooled = fdrkit.resample_fdr(design, n_resamples=50_000, rng=0, pooled=True)
    assert_close(pooled.p, [true_p], atol=4 * np.sqrt(true_p / 50_000))
    assert len(recwarn) == warns and "pooled over" in said(pooled)


def test_skewed_data_are_warned_of():
    data = np.random.default_rng(0).lognormal(size=(2000, 20))
    with pytest.warns(fdrkit.FdrkitWarning, match="parametric p-values are too small"):
        result = fdrkit.resample_fdr(fdrkit.OneSample(data, mu=np.exp(0.5)), n_resamples=200, rng=0)
    assert result.reject(0.05, "bh").any()


@pytest.mark.parametrize("n_resamples", ["all", 5000])
def test_the_few_labellings_of_a_small_study_are_no_evidence_against_p(n_resamples):
    design = fdrkit.TwoSample(DATA[:, :6] + 9 * GROUPS[:6], GROUPS[:6], statistic="t")
    result = fdrkit.resample_fdr(design, n_resamples=n_resamples, rng=0)
    assert result.reject(0.01, "bh").all() and "too small" not in said(result)


def test_correlation_takes_the_other_designs_spelling():
    for resampling, replace in (("permute", False), ("bootstrap", True)):
        ours, released = (
            fdrkit.Correlation(DATA, range(24), **options).resample(np.random.default_rng(0), 3)
            for options in ({"resampling": resampling}, {"replace": replace})
        )
        assert_close(ours, released)
    with pytest.raises(ValueError, match="contradicts"):
        fdrkit.Correlation(DATA, range(24), replace=False, resampling="bootstrap")


@pytest.mark.parametrize("options", [{"statistic": "wilcoxon"}, {"blocks": np.arange(24) // 2}])
def test_what_the_bootstrap_of_two_groups_does_not_take(options):
    with pytest.raises(ValueError, match='resampling="bootstrap"'):
        fdrkit.TwoSample(DATA, GROUPS, resampling="bootstrap", **options)


@pytest.mark.parametrize("kind", [fdrkit.TwoSample, fdrkit.Correlation, fdrkit.Regression])
@pytest.mark.parametrize("container", [np.array, pd.DataFrame, np.ndarray.tolist])
def test_a_design_holds_its_data_once(kind, container):
    data = container(np.tile(DATA, (300, 1)))
    kind(DATA, GROUPS)
    tracemalloc.start()
    design = kind(data, GROUPS)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 1.1 * 300 * DATA.nbytes, design


@pytest.mark.filterwarnings("ignore::fdrkit.FdrkitWarning")
def test_the_summary_names_each_assumption_that_the_calibration_breaks(r):
    rng = np.random.default_rng(0)
    for experiment in calibration.EXPERIMENTS:
        if experiment.outside:
            assert next(experiment.simulate(rng, 1))
    unnamed = calibration.one_sample("bootstrap", 10, calibration.SKEWED, breaks="symmetric")
    with pytest.raises(RuntimeError, match="does not assume 'symmetric'"):
        next(unnamed.simulate(rng, 1))
