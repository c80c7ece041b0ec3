"""Work that leaves the process: the same fdrkit everywhere, and on Dask one copy of the data."""

import pkgutil
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from functools import partial
from typing import Any

# Only the standard library is needed to ask this of a machine that has another fdrkit, or none.
version: Callable[[], str] = partial(pkgutil.resolve_name, "fdrkit:__version__")


def run_task(
    callers_version: str, work: Callable[..., Any], job: Any, arguments: Any, blocks: range
) -> Any:
    # A worker may have joined since they were all checked.
    _require_same("a worker", version(), callers_version)
    return work(job, *arguments, blocks)


def checked_sharing(executor: Executor) -> Callable[[Any], Any]:
    """Check the versions, and return what sends a value to the workers ahead of their tasks."""
    # Dask's executor has no public way to its client.
    client = getattr(executor, "_client", None)
    if client is None or not hasattr(client, "run_on_scheduler"):
        if not isinstance(executor, ThreadPoolExecutor):
            _require_same("a worker", _answer(lambda: executor.submit(version).result()), version())
        return lambda value: value

    _require_same("the scheduler", _answer(lambda: client.run_on_scheduler(version)), version())
    workers = client.run(version, on_error="return")
    for address, theirs in workers.items():
        _require_same(f"the worker {address}", theirs, version())
    # A cluster that grows on demand has no worker to take the data until it has a task.
    executor.submit(version).result()
    return lambda value: client.scatter([value], hash=False)[0]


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
