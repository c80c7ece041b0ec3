"""A Gaussian kernel density estimate on R's grid, with R's binning."""

import numpy as np

from fdrkit._core.types import Array

POINTS = 512


def rule_of_thumb(ordered: Array) -> float:
    """Silverman's bandwidth, as bw.nrd0: if a measure of spread is 0, the next is used."""
    quartiles = np.array([0.25, 0.75]) * (ordered.size - 1)
    below = quartiles.astype(np.intp)
    low, high = ordered[below] + (quartiles - below) * (ordered[below + 1] - ordered[below])
    deviation = float(ordered.std(ddof=1)) if ordered[0] < ordered[-1] else 0.0
    scale = min(deviation, (high - low) / 1.34) or deviation or abs(ordered[0]) or 1.0
    return float(0.9 * scale * ordered.size**-0.2)


def density(ordered: Array, adjust: float, old_coords: bool) -> tuple[Array, Array]:
    """The grid and the estimate for at least two sorted values."""
    bandwidth = adjust * rule_of_thumb(ordered)
    start, end = ordered[0] - 3 * bandwidth, ordered[-1] + 3 * bandwidth
    bins, spacing = np.linspace(start - 4 * bandwidth, end + 4 * bandwidth, POINTS, retstep=True)

    position = (ordered - bins[0]) / spacing
    left = np.minimum(position.astype(np.intp), POINTS - 2)
    to_right = np.bincount(left, position - left, POINTS)
    mass = np.bincount(left, minlength=POINTS) - to_right + np.roll(to_right, 1)

    # Before 4.4, R sampled the kernel slightly more finely than the bins are spaced.
    step = spacing * (2 * POINTS - 2) / (2 * POINTS - 1) if old_coords else spacing
    kernel = np.exp(-0.5 * (np.arange(1 - POINTS, POINTS) * step / bandwidth) ** 2)
    smoothed = np.convolve(mass, kernel, "valid") / (ordered.size * bandwidth * np.sqrt(2 * np.pi))
    grid = np.linspace(start, end, POINTS)
    return grid, np.interp(grid, bins, smoothed)
