"""The hybrid error rate E[max(V / R, T / (m - R)) | 0 < R < m] on clean arrays.

Given R = k, V is Binomial(k, eta1) and T is Binomial(m - k, eta2), independently (Lemma 2). The
rate is max(eta1, eta2) unless the two shares can overlap, so only a band of inputs needs sums.
"""

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from fdrkit._core.types import Array

ALWAYS_EXACT_UP_TO = 10_000
# The normal formula's error is a small multiple of (lattice step)^2 / (standard deviation).
SMOOTH_ENOUGH = 1e-4


def hybrid_rate(m: Array | int, eta1: Array, eta2: Array, rejected: Array, kept: Array) -> Array:
    """`rejected` and `kept` are one test's chances of each; both are given for their precision."""
    m = np.broadcast_to(m, eta1.shape)
    # Remark 1: with nothing rejected the rate is pFNR, and with everything it is pFDR.
    rate = np.where(rejected == 0, eta2, np.where(kept == 0, eta1, np.maximum(eta1, eta2)))
    k, n = (np.clip(m * chance, 1, m - 1) for chance in (rejected, kept))
    spread1, spread2, gap = eta1 * (1 - eta1), eta2 * (1 - eta2), np.abs(eta1 - eta2)

    # Bernstein's bound on an overlap, at the fewest rejections and acceptances that are plausible.
    few_k, few_n = (np.maximum(count - 6 * np.sqrt(count), 1) for count in (k, n))
    scale = spread1 / few_k + spread2 / few_n + gap / (3 * np.minimum(few_k, few_n))
    band = (gap**2 < 42 * scale) & (rate < 1) & (np.minimum(eta1, eta2) > 0)
    band = np.flatnonzero(band & (rejected > 0) & (kept > 0))

    variance = spread1[band] / k[band] + spread2[band] / n[band]
    step = (spread1[band] / k[band] ** 2 + spread2[band] / n[band] ** 2) / (variance + 1e-300)
    smooth = (m[band] > ALWAYS_EXACT_UP_TO) & (step**2 < SMOOTH_ENOUGH * np.sqrt(variance))
    smooth &= np.minimum(k, n)[band] >= 100
    easy, hard = band[smooth], band[~smooth]
    rate[easy] = _normal_rate(eta1[easy], eta2[easy], k[easy], n[easy])
    for i in hard.tolist():
        # The rate is symmetric in its two errors; summing over the smaller count is cheaper.
        if rejected[i] <= kept[i]:
            rate[i] = _summed_rate(int(m[i]), eta1[i], eta2[i], rejected[i])
        else:
            rate[i] = _summed_rate(int(m[i]), eta2[i], eta1[i], kept[i])
    rate[band] = np.clip(rate[band], np.maximum(eta1, eta2)[band], 1.0)
    return rate


def _normal_rate(eta1: Array, eta2: Array, k: Array, n: Array) -> Array:
    """The mean of the larger of two nearly normal shares, with Edgeworth's term for skewness."""
    variance = eta1 * (1 - eta1) / k + eta2 * (1 - eta2) / n
    third = eta1 * (1 - eta1) * (1 - 2 * eta1) / k**2 - eta2 * (1 - eta2) * (1 - 2 * eta2) / n**2
    z = (eta1 - eta2) / np.sqrt(variance)
    density = np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
    excess = np.sqrt(variance) * (z * scipy.special.ndtr(z) + density)
    return np.asarray(eta2 + excess - third / (6 * variance) * z * density)


def _summed_rate(m: int, eta1: float, eta2: float, rejected: float) -> float:
    """Equation (3.5), as eta2 + E[(V / k - T / (m - k))+], over the bulk of each binomial."""
    low, high = _bulk(m, m, rejected)
    k = np.arange(max(low, 1), min(high, m - 1) + 1)
    log_weight = k * np.log(rejected / (1 - rejected)) - _log_factorial(k) - _log_factorial(m - k)
    weight = np.exp(log_weight - log_weight.max())

    v, v_mass = _binomial_rows(k, eta1)
    t, t_mass = _binomial_rows(m - k[::-1], eta2)
    # With a leading 0, the running sums give E[(y - T)+] by linear interpolation at any y.
    below = np.zeros((k.size, t.size + 1))
    np.cumsum(t_mass[::-1], axis=1, out=below[:, 1:])
    area = np.cumsum(below, axis=1)
    y = np.multiply.outer((m - k) / k, v)
    y -= t[0] - 1
    place = np.clip(y, 0, t.size).astype(np.intp)
    y -= place + 1
    place += (t.size + 1) * np.arange(k.size)[:, None]
    y *= below.take(place)
    y += area.take(place)
    excess = np.einsum("kv,kv->k", y, v_mass) / (v_mass.sum(axis=1) * below[:, -1] * (m - k))
    return float(eta2 + weight @ excess / weight.sum())


def _bulk(fewest: int, most: int, chance: float) -> tuple[int, int]:
    """Counts that hold all but about 1e-10 of each binomial with this range of trials."""
    reach = 6.3 * np.sqrt(most * chance * (1 - chance)) + 7 * abs(1 - 2 * chance) + 1
    return max(int(fewest * chance - reach), 0), min(int(most * chance + reach) + 1, most)


def _binomial_rows(trials: Array, chance: float) -> tuple[Array, Array]:
    """Counts, and their unnormalised chances for each of consecutive numbers of trials.

    A binomial is a product of Poisson terms for the successes and the failures, so the table
    takes one multiplication per entry and no exponential.
    """
    low, high = _bulk(int(trials[0]), int(trials[-1]), chance)
    counts = np.arange(low, high + 1)
    failures = np.arange(trials[0] - high, trials[-1] - low + 1)
    typical = trials.mean()
    terms = []
    for values, mean in ((counts, typical * chance), (failures, typical * (1 - chance))):
        log_term = values * np.log(mean) - _log_factorial(values)
        terms.append(np.exp(log_term - log_term.max()))
    return counts, terms[0] * sliding_window_view(terms[1], counts.size)[:, ::-1]


def _log_factorial(n: Array) -> Array:
    """Infinite for a negative count, which therefore has no chance."""
    return np.asarray(scipy.special.gammaln(np.maximum(n + 1.0, 0)))
