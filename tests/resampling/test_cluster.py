"""What reaches a worker, and what happens when the workers are not like the caller."""

import os
import threading
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from fatal_design import Fatal
from threadpoolctl import threadpool_info, threadpool_limits

import fdrkit

DESIGN = fdrkit.TwoSample(np.random.default_rng(0).normal(size=(300, 12)), [0, 1] * 6)


def test_the_data_reach_a_worker_once(cluster, tmp_path):
    log = tmp_path / "arrivals"

    class Noting:
        """Writes down each process that unpacks it."""

        def __init__(self):
            self.path = str(log)

        def __setstate__(self, state):
            self.__dict__.update(state)
            with open(self.path, "a", encoding="utf-8") as file:
                file.write(f"{os.getpid()}\n")

        def statistic(self):
            return np.arange(5.0)

        def resample(self, rng, size):
            return rng.normal(size=(size, 5))

    fdrkit.resample_fdr(Noting(), n_resamples=60_000, workers=cluster.get_executor())
    arrivals = log.read_text(encoding="utf-8").split()
    workers = cluster.run(os.getpid).values()
    assert max(arrivals.count(str(pid)) for pid in workers) == 1


def test_a_job_carries_its_batch_size(cluster, monkeypatch):
    monkeypatch.setattr("fdrkit._resampling.job.VALUES_PER_BATCH", 20_000)
    here, there = (
        fdrkit.resample_fdr(DESIGN, n_resamples=3000, rng=0, workers=workers).to_frame()
        for workers in (1, cluster.get_executor())
    )
    assert here.equals(there)


def test_a_worker_with_another_version_is_named(cluster):
    def set_version(version):
        __import__("fdrkit").__version__ = version

    address = min(cluster.run(os.getpid))
    cluster.run(set_version, "0.0.1", workers=[address])
    try:
        with pytest.raises(RuntimeError, match=f"worker {address} has fdrkit 0.0.1"):
            fdrkit.resample_fdr(DESIGN, workers=cluster.get_executor())
    finally:
        cluster.run(set_version, fdrkit.__version__)


def test_a_scheduler_without_fdrkit_is_named(cluster, monkeypatch):
    def lacking(function):
        raise ModuleNotFoundError("No module named 'fdrkit'")

    monkeypatch.setattr(cluster, "run_on_scheduler", lacking)
    with pytest.raises(RuntimeError, match="the scheduler cannot import fdrkit"):
        fdrkit.resample_fdr(DESIGN, workers=cluster.get_executor())


@pytest.fixture
def lone_worker():
    """A cluster on loopback, whose only worker is started again when it dies."""
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        LocalCluster(n_workers=1, silence_logs=50, **options) as local,
        Client(local, set_as_default=False) as client,
    ):
        yield client


def test_the_data_are_sent_again_when_their_only_holder_dies(lone_worker, tmp_path):
    (log := tmp_path / "deaths").touch()
    here, there = (
        fdrkit.resample_fdr(Fatal(log, 1), n_resamples=2000, rng=0, workers=workers).to_frame()
        for workers in (1, lone_worker.get_executor())
    )
    assert log.read_bytes() == b"." and here.equals(there)


@pytest.mark.parametrize(
    ("limit", "value", "message"),
    [
        ("workers.MOST_LOSSES", 1, "short of memory"),
        ("cluster.SECONDS_FOR_A_NEW_WORKER", 0, "no worker answered"),
    ],
)
def test_giving_up_names_the_lost_data(lone_worker, tmp_path, monkeypatch, limit, value, message):
    monkeypatch.setattr(f"fdrkit._resampling.{limit}", value)
    (log := tmp_path / "deaths").touch()
    with pytest.raises(RuntimeError, match=f"worker that holds the data dies.*{message}"):
        fdrkit.resample_fdr(Fatal(log, 1), n_resamples=2000, workers=lone_worker.get_executor())


def test_a_cancelled_task_is_named():
    class Cancelling(Executor):
        def submit(self, function, *args):
            future = Future()
            future.cancel() if args else future.set_result(function())
            return future

    with pytest.raises(RuntimeError, match="the executor cancelled a task"):
        fdrkit.resample_fdr(DESIGN, workers=Cancelling())


def test_overlapping_calls_leave_blas_as_they_found_it(request):
    class Gated:
        def __init__(self):
            self.entered, self.go = threading.Event(), threading.Event()

        def statistic(self):
            return [1.0]

        def resample(self, rng, size):
            if threading.current_thread().name.startswith("ThreadPool"):
                self.entered.set()
                self.go.wait(60)
                self.go.set()
            return rng.normal(size=(size, 1))

    def threads():
        return [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]

    def elsewhere(function, *args):
        """A thread that has set a limit keeps others from doing so, for as long as it lives."""
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(function, *args).result()

    fdrkit.resample_fdr(Gated(), n_resamples=5)  # Loads every BLAS that a call uses.
    request.addfinalizer(
        partial(elsewhere, elsewhere(threadpool_limits, 2, "blas").restore_original_limits)
    )
    with ThreadPoolExecutor(2, "caller") as callers:
        before, calls = threads(), []
        for design in (Gated(), Gated()):
            calls.append((design, callers.submit(fdrkit.resample_fdr, design, workers=2)))
            assert design.entered.wait(60)
        # The first to start is the first to end, so the limits do not nest.
        during = []
        for design, call in calls:
            during += threads()
            design.go.set()
            call.result()
        assert set(before) == {2} and set(during) == {1}
        assert threads() == before
