"""What the bootstrap costs in power: the table of docs/resampling.md. Run it with -m."""

import numpy as np

import fdrkit
from calibration.harness import generator
from calibration.rows import Rows

RUNS, ROWS, EFFECTS = 100, 200, 20
# The groups' sizes, the shape of the data, and the effect in standard deviations.
SETTINGS = [
    ((6, 6), "normal", 3),
    ((11, 27), "normal", 1.5),
    ((11, 27), "skewed", 1.5),
    ((50, 100), "normal", 0.7),
    ((50, 100), "skewed", 0.7),
]


def shares_found(sizes: tuple[int, int], shape: str, shift: float) -> np.ndarray:
    """By `upper` at 0.05, with permuting and with the bootstrap."""
    rows, second = Rows(ROWS, 0, shape, EFFECTS, shift), np.repeat([0, 1], sizes)
    rng, found = generator(f"power, {sizes}; {rows}"), np.zeros(2)
    for _ in range(RUNS):
        data = rows.noise(rng, second.size) + rows.effect * second
        for j, resampling in enumerate(("permute", "bootstrap")):
            design = fdrkit.TwoSample(data, second, resampling=resampling)
            result = fdrkit.resample_fdr(design, n_resamples=500, rng=rng)
            found[j] += result.reject(0.05, "upper")[:EFFECTS].mean() / RUNS
    return found


if __name__ == "__main__":
    for sizes, shape, shift in SETTINGS:
        permuting, bootstrap = shares_found(sizes, shape, shift)
        setting = f"{sizes[0]} and {sizes[1]} | {shape} | {shift:g}"
        print(f"| {setting} | {permuting:.0%} | {bootstrap:.0%} |")
