"""Time fdrkit beside its peers, and at two sizes. Prints the tables of docs/performance.md.

A missed target is named on standard error.
"""

import argparse
import platform
import re
from importlib import metadata
from pathlib import Path

import comparisons
import discrete_tests
import files
import peers
import permutations
import scaling
import scipy.linalg  # noqa: F401  Loaded now, so that its threads are limited too.
import structured
from harness import print_row
from threadpoolctl import threadpool_limits

from fdrkit.r._session import session


def processor() -> str:
    info = Path("/proc/cpuinfo")
    text = info.read_text(encoding="utf-8") if info.exists() else ""
    name = re.search(r"model name\s*: (.*)", text)
    return (name[1] if name else platform.processor()) + (" with AVX-512" * ("avx512f" in text))


if __name__ == "__main__":
    jobs = {
        job.__name__: job
        for job in [
            *peers.JOBS,
            *comparisons.JOBS,
            *discrete_tests.JOBS,
            *permutations.JOBS,
            *structured.JOBS,
            *files.JOBS,
        ]
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=[*jobs, "scaling"], default=[*jobs, "scaling"])
    for name in ("amnesia", "airway"):
        parser.add_argument(f"--{name}", metavar="CSV", help=f"the {name} data: a name, a, b, c, d")
    options = parser.parse_args()

    libraries = ", ".join(
        f"{name} {metadata.version(name)}" for name in ("numpy", "scipy", "statsmodels")
    )
    print(
        f"{processor()}; Python {platform.python_version()}, {libraries}, R {session().version()}\n"
    )
    with threadpool_limits(1):
        print_row("Job", "fdrkit", "Against", "Ratio")
        print_row(*["---"] * 4)
        for name in (name for name in options.only if name in jobs):
            jobs[name](options)
        if "scaling" in options.only:
            print()
            scaling.print_table()
