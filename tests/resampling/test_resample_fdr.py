import pickle
import signal
import threading
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest
from helpers import assert_close
from scipy import stats

import fdrkit

GROUPS = np.repeat(["a", "b"], 6)


def correlated(m=400):
    rng = np.random.default_rng(0)
    data = rng.normal(size=(m, 12)) + rng.normal(size=12)
    data[: m // 4, 6:] += 3
    return data


def run(design=None, **options):
    design = design or fdrkit.TwoSample(correlated(), GROUPS)
    return fdrkit.resample_fdr(design, **{"n_resamples": 6000, "rng": 5} | options).to_frame()


def assert_identical(first, second):
    pd.testing.assert_frame_equal(first, second, check_exact=True)


@pytest.fixture(params=["one pass", "two passes"])
def passes(request, monkeypatch):
    if request.param == "two passes":
        monkeypatch.setattr("fdrkit._resampling.passes.MOST_BYTES_KEPT", 1000)


def test_one_seed_gives_one_answer_on_any_workers(passes, cluster):
    expected = run()
    assert_identical(run(workers=2), expected)
    assert_identical(run(workers=-1), expected)
    assert_identical(run(workers=cluster.get_executor()), expected)
    assert not run(rng=6).equals(expected)


def test_a_process_pool():
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        assert_identical(run(workers=pool), run())


@pytest.mark.parametrize("statistic", ["welch", "t", "wilcoxon"])
@pytest.mark.parametrize("beta", [0.001, 0.05, 0.6])
def test_replaying_the_batches_gives_what_keeping_them_gives(statistic, beta, monkeypatch):
    design = fdrkit.TwoSample(correlated(), GROUPS, statistic=statistic)
    kept = run(design, beta=beta)
    monkeypatch.setattr("fdrkit._resampling.passes.MOST_BYTES_KEPT", 1000)
    assert_identical(run(design, beta=beta), kept)


def test_what_travels_to_and_from_a_worker():
    class Meter(Executor):
        def __init__(self):
            self.sizes = []

        def submit(self, function, *args):
            future, sent = Future(), pickle.dumps((function, args))
            function, args = pickle.loads(sent)
            future.set_result(function(*args))
            self.sizes.append((len(sent), len(pickle.dumps(future.result()))))
            return future

    data, meter = correlated(), Meter()
    run(fdrkit.TwoSample(data, GROUPS), workers=meter)
    sent, returned = np.sum(meter.sizes, axis=0)
    # One task asks for the version.
    assert len(meter.sizes) == 3 and sent < 2 * 1.5 * data.nbytes
    assert returned < 6000 * 400


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
def test_statistics_and_pvalues_are_scipys(alternative):
    data, options = correlated(20) + 1e6, {"alternative": alternative}
    y = np.arange(12.0) ** 2
    for design, expected in [
        (
            fdrkit.TwoSample(data, GROUPS, statistic="t", **options),
            stats.ttest_ind(data[:, 6:], data[:, :6], axis=1, **options),
        ),
        (
            fdrkit.OneSample(data, mu=1e6, **options),
            stats.ttest_1samp(data, 1e6, axis=1, **options),
        ),
        (
            fdrkit.Correlation(data, y, **options),
            np.array([stats.pearsonr(row, y, **options) for row in data]).T,
        ),
    ]:
        table = run(design, n_resamples=10)
        assert_close(table["statistic"], expected[0], atol=1e-8)
        assert_close(table["p"], expected[1], rtol=1e-7)


def test_mirror_labellings_tie_even_when_t_is_huge():
    data = np.random.default_rng(0).normal(size=(200, 6)) * 1e-4 + [0, 0, 0, 1, 1, 1]
    assert (run(fdrkit.TwoSample(data, list("aaabbb")), n_resamples="all")["maxt"] == 0.1).all()


def test_ties_survive_a_large_mean():
    counts = np.random.default_rng(0).integers(10, size=(100, 8))
    exact, shifted = (
        run(fdrkit.TwoSample(data, [0, 1] * 4, statistic="t"), n_resamples="all")
        for data in (counts, 20_000 + counts / 100)
    )
    assert_close(shifted[["p_permutation", "maxt"]], exact[["p_permutation", "maxt"]])


@pytest.mark.parametrize(
    "design",
    [
        lambda x: fdrkit.TwoSample(x, GROUPS, statistic="t"),
        fdrkit.OneSample,
        lambda x: fdrkit.Correlation(x, range(12)),
    ],
)
def test_an_empty_row_changes_no_other(design):
    with_gap = run(design(np.vstack([np.full(12, np.nan), correlated(9)])), n_resamples=50)
    assert_close(with_gap[1:], run(design(correlated(9)), n_resamples=50), rtol=1e-12)


def test_the_observed_labelling_is_one_resample():
    data = np.arange(40.0)[None]
    assert run(fdrkit.TwoSample(data, data[0] > 19), n_resamples=50)["p_permutation"][0] == 1 / 50


def test_labels_are_matched_by_name_and_kept():
    data = pd.DataFrame(correlated(4), list("wxyz"), [f"s{i}" for i in range(12)])
    data.loc["x"] = 0.1
    groups = pd.Series(GROUPS, data.columns)
    result = fdrkit.resample_fdr(fdrkit.TwoSample(data, groups[::-1]), n_resamples="all")
    assert_identical(result.to_frame(), run(fdrkit.TwoSample(data, GROUPS), n_resamples="all"))
    assert result.to_frame().loc["x"].isna().all() and not result.reject(0.99)["x"]
    assert "all 924 labellings" in repr(result) and "b minus a" in repr(result)
    reversed_levels = fdrkit.TwoSample(data, pd.Categorical(GROUPS, ["b", "a"]))
    assert_close(reversed_levels.statistic(), -result.statistic, rtol=1e-12)


@pytest.mark.parametrize("rows", [0, 2])
def test_no_row_has_a_statistic(rows):
    result = fdrkit.resample_fdr(fdrkit.TwoSample(np.ones((rows, 12)), GROUPS), n_resamples=20)
    assert result.to_frame().isna().all(axis=None) and "tests" in repr(result)


class NormalMeans:
    """A user's design: z statistics with a known null."""

    def __init__(self, fail=None):
        self.fail, self.blocks = fail, 0

    def statistic(self):
        return pd.Series([4.0, 2.5, 0.3], list("abc"))

    def resample(self, rng, size):
        self.blocks += 1
        if self.fail:
            self.fail()
        return rng.normal(size=(size, 3))

    def p_value(self, statistic):
        return stats.norm.sf(statistic)


def test_a_users_design(capsys):
    result = fdrkit.resample_fdr(NormalMeans(), n_resamples=40_000, rng=0)
    sidak = 1 - (1 - result.p) ** 3
    assert (np.abs(result.fwer - sidak) <= 4 * np.sqrt(sidak * (1 - sidak) / 40_000)).all()
    assert result.reject(0.05).to_dict() == {"a": True, "b": True, "c": False}
    assert capsys.readouterr() == ("", "")
    fdrkit.resample_fdr(NormalMeans(), n_resamples=500, progress=True)
    assert "500/500" in capsys.readouterr().err


def test_a_workers_failure_is_an_error(cluster):
    class Broken:
        def statistic(self):
            return [1.0]

        def resample(self, rng, size):
            raise MemoryError("out of room")

    for workers in (2, cluster.get_executor()):
        with pytest.raises(RuntimeError, match="a worker failed.*MemoryError: out of room"):
            run(Broken(), workers=workers)


def test_ctrl_c_stops_the_workers():
    once, workers = threading.Lock(), set()

    def interrupt():
        workers.add(threading.current_thread())
        if once.acquire(blocking=False):
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    design = NormalMeans(interrupt)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            run(design, n_resamples=20_000_000, workers=2)
    finally:
        signal.signal(signal.SIGINT, previous)
    for worker in workers:
        worker.join()
    assert design.blocks < 20_000_000 / 1024 / 10


LABELLED = pd.DataFrame(np.eye(4), columns=list("wxyz"))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fdrkit.TwoSample(LABELLED, list("aaab")), "at least two samples; 'b' has 1"),
        (lambda: fdrkit.TwoSample(LABELLED, list("aab")), "groups has 3 values, but data has 4"),
        (lambda: fdrkit.TwoSample(LABELLED, list("aabc")), "must have two values"),
        (lambda: fdrkit.TwoSample(LABELLED, ["a", None, "b", "b"]), "missing for column 'x'"),
        (lambda: fdrkit.TwoSample(LABELLED, pd.Series(0, list("wxyq"))), "'z' has no value"),
        (lambda: fdrkit.TwoSample([1, 2, 3, 4], list("aabb")), "must be a matrix"),
        (lambda: fdrkit.OneSample([[1, 2, np.inf]]), "data must be finite"),
        (lambda: fdrkit.Correlation(LABELLED, [1, 1, 1, 1]), "y is constant"),
        (lambda: run(fdrkit.OneSample(LABELLED), n_resamples="all"), "needs a TwoSample"),
        (lambda: run(fdrkit.TwoSample(np.eye(30), [0, 1] * 15), n_resamples="all"), "1,000,000"),
        (lambda: run(workers=0), "workers must be"),
        (lambda: run(n_resamples=0), "n_resamples must be"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
