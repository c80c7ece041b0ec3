"""Work that leaves the process: the same fdrkit everywhere, and on Dask one copy of the data."""

import pkgutil
from collections.abc import Callable
from concurrent.futures import CancelledError, Executor, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

SECONDS_FOR_A_NEW_WORKER = 120

# Only the standard library is needed to ask this of a machine that has another fdrkit, or none.
version: Callable[[], str] = partial(pkgutil.resolve_name, "fdrkit:__version__")


def run_task(
    callers_version: str, work: Callable[..., Any], job: Any, arguments: Any, batches: range
) -> Any:
    # A worker may have joined since they were all checked.
    _require_same("a worker", version(), callers_version)
    return work(job, *arguments, batches)


class Sharing:
    """How values reach the workers. On most executors, they go with each task."""

    def share(self, value: Any) -> Any:
        """What a task is given in the value's place."""
        return value

    def recover(self, cancelled: CancelledError, *, may_retry: bool) -> None:
        """Get ready to share again after a cancelled task, or say why not."""
        raise CancelledError("the executor cancelled a task") from cancelled


@dataclass
class DaskSharing(Sharing):
    """A value goes to one worker ahead of the tasks, and the others fetch it from there."""

    executor: Executor
    client: Any

    def share(self, value: Any) -> Any:
        return self.client.scatter([value], hash=False)[0]

    def recover(self, cancelled: CancelledError, *, may_retry: bool) -> None:
        cause = "Dask cancelled the tasks, as it does when the worker that holds the data dies"
        if not may_retry:
            raise ConnectionError(
                f"{cause}, and again each time they were sent; the workers may be short of memory"
            ) from cancelled
        probe = self.executor.submit(version)
        try:
            probe.result(SECONDS_FOR_A_NEW_WORKER)
        except TimeoutError:
            probe.cancel()
            raise ConnectionError(
                f"{cause}, and no worker answered in the next {SECONDS_FOR_A_NEW_WORKER} seconds"
            ) from cancelled


def checked_sharing(executor: Executor) -> Sharing:
    """Check that the workers have this version of fdrkit."""
    # Dask's executor has no public way to its client.
    client = getattr(executor, "_client", None)
    if client is None or not hasattr(client, "run_on_scheduler"):
        if not isinstance(executor, ThreadPoolExecutor):
            _require_same("a worker", _answer(lambda: executor.submit(version).result()), version())
        return Sharing()

    _require_same("the scheduler", _answer(lambda: client.run_on_scheduler(version)), version())
    workers = client.run(version, on_error="return")
    for address, theirs in workers.items():
        _require_same(f"the worker {address}", theirs, version())
    # A cluster that grows on demand has no worker to take the data until it has a task.
    executor.submit(version).result()
    return DaskSharing(executor, client)


def _answer(ask: Callable[[], str]) -> str | Exception:
    try:
        return ask()
    except ImportError as error:
        return error


def _require_same(place: str, theirs: str | Exception, ours: str) -> None:
    if theirs != ours:
        found = f"has fdrkit {theirs}" if isinstance(theirs, str) else "cannot import fdrkit"
        raise RuntimeError(
            f"{place} {found}, and this process has {ours}; install the same version on every "
            "worker, and on a Dask scheduler too"
        )
