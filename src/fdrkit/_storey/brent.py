"""Brent's minimiser (Brent 1973, chapter 5), stopping where R's smoothing spline stops."""

import math
from collections.abc import Callable

GOLDEN = (3 - math.sqrt(5)) / 2
MOST_STEPS = 500


def last_point_tried(criterion: Callable[[float], float], low: float, high: float) -> float:
    """Search [low, high] for a minimum. R keeps the last fit it tried, not the best one."""
    trial = low + GOLDEN * (high - low)
    # The best point so far, the second best, and the one that was second before it.
    best = second = third = (trial, criterion(trial))
    step = earlier_step = 0.0
    for _ in range(MOST_STEPS):
        x, middle = best[0], (low + high) / 2
        tolerance = 2e-8 * abs(x) + 1e-4 / 3
        if abs(x - middle) <= 2 * tolerance - (high - low) / 2:
            break

        jump = _to_vertex(best, second, third) if abs(earlier_step) > tolerance else math.inf
        if abs(jump) < abs(earlier_step) / 2 and low < x + jump < high:
            earlier_step, step = step, jump
            if min(x + jump - low, high - x - jump) < 2 * tolerance:
                step = math.copysign(tolerance, middle - x)
        else:
            earlier_step = (low if x >= middle else high) - x
            step = GOLDEN * earlier_step
        trial = x + math.copysign(max(abs(step), tolerance), step)

        tried = (trial, criterion(trial))
        if tried[1] <= best[1]:
            low, high = (x, high) if trial >= x else (low, x)
            best, second, third = tried, best, second
        else:
            low, high = (trial, high) if trial < x else (low, trial)
            if tried[1] <= second[1] or second[0] == x:
                second, third = tried, second
            elif tried[1] <= third[1] or third[0] in (x, second[0]):
                third = tried
    return trial


def _to_vertex(
    best: tuple[float, float], second: tuple[float, float], third: tuple[float, float]
) -> float:
    """The step from the best point to the vertex of the parabola through all three."""
    to_second, to_third = best[0] - second[0], best[0] - third[0]
    u, v = to_second * (best[1] - third[1]), to_third * (best[1] - second[1])
    return (to_second * u - to_third * v) / (2 * (v - u)) if u != v else math.inf
