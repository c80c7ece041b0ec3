"""Simulate, save the results, and rewrite the manual's page. Fails if a guarantee does."""

import argparse
import os
import sys
from concurrent.futures import ProcessPoolExecutor

import pandas as pd
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from calibration import page
from calibration.families import JOBS, Job


def run_job(number: int) -> pd.DataFrame:
    with threadpool_limits(1):
        return JOBS[number].run()


def kept_rows(job: Job) -> pd.DataFrame:
    saved = page.saved(job.family)
    return saved[saved["setting"] == job.setting]


def main() -> None:
    families = list(dict.fromkeys(job.family for job in JOBS))
    parser = argparse.ArgumentParser(prog="python -m calibration", description=__doc__)
    parser.add_argument("--only", nargs="*", choices=families, default=families)
    parser.add_argument("--matching", default="", help="only the settings with this in their name")
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    options = parser.parse_args()

    page.RESULTS.mkdir(exist_ok=True)
    chosen = [job.family in options.only and options.matching in job.setting for job in JOBS]
    with ProcessPoolExecutor(options.workers) as pool:
        running = {i: pool.submit(run_job, i) for i in range(len(JOBS)) if chosen[i]}
        for family in dict.fromkeys(JOBS[i].family for i in running):
            numbers = [i for i, job in enumerate(JOBS) if job.family == family]
            parts = [
                running[i].result() if chosen[i] else kept_rows(JOBS[i])
                for i in tqdm(numbers, desc=family)
            ]
            pd.concat(parts).to_csv(
                page.RESULTS / f"{family}.csv", index=False, float_format="%.5g"
            )

    page.PAGE.write_text(page.text(), encoding="utf-8")
    page.draw()
    print(f"Wrote {page.PAGE}")
    if failures := page.failures():
        sys.exit(f"These do not hold:\n{failures}")


if __name__ == "__main__":
    main()
