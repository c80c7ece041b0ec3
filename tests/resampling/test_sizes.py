"""Both sides of each size at which the resampling code changes its ways."""

import numpy as np
import plain_resampling as plain
import pytest
from helpers import assert_close
from scipy import stats

import fdrkit
from fdrkit._core.face import record_of
from fdrkit._resampling import counting, job, local_estimates, quantiles
from fdrkit._resampling.resample_fdr import resample_count
from fdrkit.r._resampling import _drawn

GROUPS = np.random.default_rng(0).permutation(60) < 23


def two_groups(m):
    rng = np.random.default_rng(m)
    return rng.normal(size=(m, 60)) + rng.normal(size=60) / 2 + GROUPS * (rng.random((m, 1)) < 0.2)


def assert_fields_are_those_of_scipys_t(m, n_resamples):
    data = two_groups(m)
    result = fdrkit.resample_fdr(fdrkit.TwoSample(data, GROUPS), n_resamples=n_resamples, rng=0)
    own_job = record_of(result).job
    labels = _drawn(own_job, own_job.source.arrangements.draw, n_resamples) == 1
    labels[0] = GROUPS
    null = -np.abs(
        [stats.ttest_ind(data[:, g], data[:, ~g], axis=1, equal_var=False)[0] for g in labels]
    )
    for name, expected in plain.fields(null[0], null).items():
        assert_close(getattr(result, name), expected, rtol=1e-12)


@pytest.mark.parametrize("m", [127, 128, 129, 255, 256, 257, 1023, 1024, 1025, 2049])
def test_rows_around_each_run_of_the_loops(m):
    assert_fields_are_those_of_scipys_t(m, 40)


@pytest.mark.parametrize("n_resamples", [1, 63, 64, 65, 127, 128, 129, 257, 513])
def test_resamples_around_each_block_product_and_task(n_resamples, monkeypatch):
    # As from 6,250 rows: blocks of 32, four of them to a product, and 256 resamples to a task.
    monkeypatch.setattr(job, "VALUES_PER_BATCH", 1)
    monkeypatch.setattr(job, "FEWEST_VALUES_PER_TASK", 1)
    monkeypatch.setattr(quantiles, "ANCHORS_AT_ONCE", 128)
    assert_fields_are_those_of_scipys_t(40, n_resamples)


@pytest.mark.parametrize("m", [65_535, 65_536, 65_537, 131_073])
def test_counts_past_16_bits(m):
    # Every null value is below every observed one, so each count is m.
    rng = np.random.default_rng(m)
    p, p_star = np.linspace(0.5, 1, m), rng.random((3, m)) / 2

    class Given:
        alternative, statistic, resample = "less", lambda _: p, lambda _, rng, size: p_star[:size]

    result = fdrkit.resample_fdr(Given(), n_resamples=3)
    for name, expected in plain.fields(p, np.vstack([p, p_star[1:]])).items():
        assert_close(getattr(result, name), expected, rtol=1e-12)


@pytest.mark.parametrize("step_bits", [0, 1, 7])
def test_the_coarser_steps_of_millions_of_rows(step_bits, monkeypatch):
    monkeypatch.setattr(counting, "MOST_STEP_BITS", step_bits)
    assert_fields_are_those_of_scipys_t(300, 20)


def test_given_pvalues_that_are_counted_in_parts(monkeypatch):
    p, *p_star = np.random.default_rng(0).random((101, 30)) ** 3
    whole = fdrkit.local_estimates(p, p_star).to_frame()
    monkeypatch.setattr(local_estimates, "VALUES_AT_ONCE", 7 * 30)
    assert_close(fdrkit.local_estimates(p, p_star).to_frame(), whole, atol=1e-12)


def test_a_seed_keeps_the_blocks_of_the_releases():
    released = {1: 1024, 195: 1024, 196: 1020, 6250: 32, 131_072: 32, 131_073: 31, 10**7: 1}
    assert {m: job.batch_size_for(m, None) for m in released} == released


@pytest.mark.parametrize("workers", [1, 2])
def test_no_draw_repeats_in_hundreds_of_blocks(workers, monkeypatch):
    monkeypatch.setattr(job, "VALUES_PER_BATCH", 1)
    monkeypatch.setattr(job, "FEWEST_VALUES_PER_TASK", 1)
    design, seen = fdrkit.TwoSample(two_groups(2), GROUPS), []
    kind = type(record_of(design))
    real = kind.statistics
    monkeypatch.setattr(
        kind,
        "statistics",
        lambda s, arrangements: seen.append(arrangements) or real(s, arrangements),
    )
    fdrkit.resample_fdr(design, n_resamples=300 * 32, rng=0, workers=workers)
    assert len(np.unique(np.vstack(seen), axis=0)) == 300 * 32


def test_the_most_that_are_listed():
    assert resample_count(fdrkit.OneSample([range(19)], resampling="signs"), "all")[0] == 2**19
    with pytest.raises(ValueError, match="1,048,576 sign patterns"):
        resample_count(fdrkit.OneSample([range(20)], resampling="signs"), "all")


@pytest.mark.parametrize("n", [9, 10])
def test_the_fewest_samples_for_a_bootstrap(n, recwarn):
    data = two_groups(3)[:, :n]
    for design in (fdrkit.OneSample(data), fdrkit.Correlation(data, range(n))):
        fdrkit.resample_fdr(design, n_resamples=5, pooled=True)
    assert len(recwarn) == 2 * (n == 9)


@pytest.mark.parametrize(
    ("smaller", "rate"),
    [(3, "0.13"), (4, "0.06"), (5, "0.06"), (6, "0.03"), (9, "0.03"), (10, None)],
)
def test_the_group_sizes_at_which_signs_is_cautioned(smaller, rate):
    design = fdrkit.TwoSample(two_groups(3), np.arange(60) < smaller, resampling="signs")
    cautions = record_of(design).cautions()
    assert [f"up to {rate} instead of 0.01" in text for text in cautions] == [True] * bool(rate)
