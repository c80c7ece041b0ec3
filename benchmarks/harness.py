"""Time a call and find its peak memory, in Python or in R."""

import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fdrkit.r._session import session

# Only the call is timed, not the transfer of its arguments.
R_TIMER = """function(f, ...) {
  f <- eval(parse(text = f))
  arguments <- list(...)
  times <- c()
  while (length(times) < 1 || (sum(times) < 6 && length(times) < 3)) {
    value <- NULL
    before <- sum(gc(reset = TRUE)[, 2])
    times <- c(times, system.time(value <- do.call(f, arguments), gcFirst = FALSE)[["elapsed"]])
    memory <- gc()
  }
  list(value = value, seconds = min(times), megabytes = sum(memory[, ncol(memory)]) - before)
}"""

PROCESS_TIMER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(time.perf_counter() - start, peak / 2 ** (20 if sys.platform == "darwin" else 10))
"""


@dataclass(frozen=True)
class Measured:
    value: Any
    seconds: float
    megabytes: float

    def __str__(self) -> str:
        seconds = float(f"{self.seconds:.3g}")
        time_taken = f"{seconds:,g} s" if seconds >= 0.1 else f"{seconds * 1e3:g} ms"
        return time_taken if np.isnan(self.megabytes) else f"{time_taken}, {self.megabytes:,.0f} MB"


def in_python(call: Callable[[], Any], memory: bool = True, seconds: float = 2.0) -> Measured:
    """The best of the runs that fill `seconds`, and of three unless they are long."""
    times: list[float] = []
    while sum(times) < seconds or (len(times) < 3 and sum(times) < 10):
        value = None
        start = time.perf_counter()
        value = call()
        times.append(time.perf_counter() - start)
    return Measured(value, min(times), traced_once(call).megabytes if memory else np.nan)


def traced_once(call: Callable[[], Any]) -> Measured:
    """One run with its memory traced, which slows it."""
    tracemalloc.start()
    start = time.perf_counter()
    value = call()
    measured = Measured(
        value, time.perf_counter() - start, tracemalloc.get_traced_memory()[1] / 2**20
    )
    tracemalloc.stop()
    return measured


def as_process(*command: str, runs: int = 3) -> Measured:
    """A whole program on all cores, with its start-up. Memory is its peak resident size."""
    measured = []
    for _ in range(runs):
        # A child's peak starts from its parent's size, so a small parent must start it.
        figures = subprocess.run(
            [sys.executable, "-c", PROCESS_TIMER, *command], capture_output=True, check=True
        )
        measured.append(Measured(None, *map(float, figures.stdout.split())))
    return min(measured, key=lambda run: run.seconds)


def in_r(function: str, *args: Any) -> Measured:
    answer = session().call(R_TIMER, function, *args)
    return Measured(answer["value"], answer["seconds"][0], answer["megabytes"][0])


def require_agreement(
    job: str, ours: Any, theirs: Any, rtol: float = 0, atol: Any = 1e-300
) -> None:
    if not np.allclose(ours, theirs, rtol=rtol, atol=atol):
        raise SystemExit(f"{job}: the answers differ by {np.max(np.abs(ours - theirs)):.3g}")


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def race(
    job: str, ours: Measured, peer: str, theirs: Measured, target: float, megabytes: float = np.inf
) -> None:
    ratio = theirs.seconds / ours.seconds
    print_row(job, ours, f"{peer}: {theirs}", f"{ratio:,.0f}x" if ratio >= 100 else f"{ratio:.3g}x")
    aim(job, ratio >= target, f"{target:g} times as fast as {peer}")
    _aim_at_memory(job, ours, megabytes)


def within(
    job: str, ours: Measured, unit: str, theirs: Measured, most: float, megabytes: float = np.inf
) -> None:
    ratio = ours.seconds / theirs.seconds
    print_row(job, ours, f"{unit}: {theirs}", f"takes {ratio:.2g}")
    aim(job, ratio <= most, f"at most {most:g} times {unit}")
    _aim_at_memory(job, ours, megabytes)


def budget(job: str, ours: Measured, seconds: float = np.inf, megabytes: float = np.inf) -> None:
    print_row(job, ours, "", "")
    aim(job, ours.seconds <= seconds, f"{seconds:g} s")
    _aim_at_memory(job, ours, megabytes)


def aim(job: str, met: bool, target: str) -> None:
    """Targets are for developers, so they stay out of the table."""
    if not met:
        print(f"Missed: {job}: {target}", file=sys.stderr)


def _aim_at_memory(job: str, ours: Measured, megabytes: float) -> None:
    aim(job, not ours.megabytes > megabytes, f"{megabytes:,g} MB")
