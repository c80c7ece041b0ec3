"""Run a job's tasks here, on threads or on any Executor, and hand back their answers in order."""

import numbers
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from tqdm import tqdm

from fdrkit._resampling import cluster
from fdrkit._resampling.blas import one_blas_thread
from fdrkit._resampling.job import Job
from fdrkit._resampling.quantiles import Mapper

MOST_IN_FLIGHT = 64
MOST_LOSSES = 3


@dataclass
class Runner:
    job: Job
    executor: Executor | None
    # For work on arrays that are already in this process.
    local_map: Mapper
    bar: Any
    sharing: cluster.Sharing = field(default_factory=cluster.Sharing)
    _shared_job: Any = None

    def expect(self, tasks: list[range]) -> None:
        """Lengthen the progress bar by tasks that will be run again."""
        self.bar.total += sum(len(self.job.resamples_in(batches)) for batches in tasks)

    def run(self, work: Callable[..., Any], tasks: list[range], *arguments: Any) -> Iterator[Any]:
        """The answer of `work(job, *arguments, batches)` for each task."""
        if self.executor is None:
            answers: Iterator[Any] = map(partial(work, self.job, *arguments), tasks)
        else:
            answers = self._remote(work, arguments, tasks)
        for batches, answer in zip(tasks, answers, strict=True):
            self.bar.update(len(self.job.resamples_in(batches)))
            yield answer

    def _remote(
        self, work: Callable[..., Any], arguments: Any, tasks: list[range]
    ) -> Iterator[Any]:
        unanswered, losses = deque(tasks), 0
        try:
            while unanswered:
                try:
                    for answer in self._submitted(work, arguments, unanswered.copy()):
                        unanswered.popleft()
                        losses = 0
                        yield answer
                except CancelledError as error:
                    # Dask cancels the tasks whose data died with a worker.
                    self._shared_job, losses = None, losses + 1
                    self.sharing.recover(error, may_retry=losses < MOST_LOSSES)
        except Exception as error:
            raise RuntimeError(
                f"a worker failed, so there is no result: {type(error).__name__}: {error}"
            ) from error

    def _submitted(
        self, work: Callable[..., Any], arguments: Any, waiting: deque[range]
    ) -> Iterator[Any]:
        assert self.executor is not None
        if self._shared_job is None:
            self._shared_job = self.sharing.share(self.job)
        task = cluster.version(), work, self._shared_job, self.sharing.share(arguments)
        running = deque[Future[Any]]()
        try:
            while waiting or running:
                while waiting and len(running) < MOST_IN_FLIGHT:
                    running.append(self.executor.submit(cluster.run_task, *task, waiting.popleft()))
                answer = running[0].result()
                running.popleft()
                yield answer
        finally:
            for future in running:
                future.cancel()


def core_count(workers: object) -> int:
    if isinstance(workers, numbers.Integral) and not isinstance(workers, bool):
        if int(workers) >= 1:
            return int(workers)
        if workers == -1:
            affinity = getattr(os, "sched_getaffinity", None)
            return len(affinity(0)) if affinity else os.cpu_count() or 1
    raise ValueError(
        f"workers must be a number of cores, -1 for all, or an Executor; got {workers!r}"
    )


@contextmanager
def runner(job: Job, workers: int | Executor, progress: bool) -> Iterator[Runner]:
    cores = 1 if isinstance(workers, Executor) else core_count(workers)
    with ExitStack() as stack:
        bar = tqdm(total=job.n_resamples, unit=" resamples", disable=not progress)
        stack.enter_context(bar)
        if isinstance(workers, Executor):
            yield Runner(job, workers, map, bar, cluster.checked_sharing(workers))
            return
        if cores == 1:
            yield Runner(job, None, map, bar)
            return
        # The loops release the interpreter lock, so threads scale and share the data for free.
        stack.enter_context(one_blas_thread())
        pool, stop = ThreadPoolExecutor(cores), threading.Event()
        # After Ctrl-C, a thread may still be compiling its loops.
        stack.callback(pool.shutdown, wait=False, cancel_futures=True)
        stack.callback(stop.set)
        yield Runner(replace(job, stop=stop), pool, pool.map, bar)
