import numpy as np
import pytest
from helpers import product_correlations

import fdrkit
from fdrkit.r import compare

GENERAL = [[1, 0.8, 0.1, 0], [0.8, 1, 0.3, 0.2], [0.1, 0.3, 1, 0.6], [0, 0.2, 0.6, 1]]


@pytest.mark.parametrize(
    ("m", "options", "route"),
    [
        (2, {"rho": 0.5, "df": 7}, "mvtnorm"),
        (3, {"rho": 0.0, "df": 1}, "mvtnorm"),
        (3, {"rho": 0.9, "alpha": 0.2}, "mvtnorm"),
        (3, {"rho": 0.3, "df": 12, "alternative": "two-sided"}, "mvtnorm"),
        (3, {"corr": product_correlations([0.3, 0.6, 0.9]), "df": 5}, "mvtnorm"),
        (3, {"corr": product_correlations([0, 0.5, 0.8]), "alternative": "two-sided"}, "mvtnorm"),
        (4, {"corr": product_correlations([0.4, 0.5, 0.7, 0.8]), "alpha": 0.01}, "mvtnorm"),
        (4, {"rho": 0.5, "df": 18.5, "alternative": "less"}, "factor"),
        (20, {"rho": 0.2, "alternative": "two-sided"}, "factor"),
        (25, {"rho": 0.7}, "factor"),
        (10, {"corr": product_correlations(np.repeat([0.5, 0.7, 0.8], [3, 3, 4]))}, "factor"),
        (7, {"rho": 0.4, "engine": "bound"}, "factor"),
        (3, {"rho": 0.4, "df": 9, "engine": "bound", "alternative": "two-sided"}, "mvtnorm"),
        (4, {"corr": GENERAL, "engine": "bound", "rng": 1}, "mvtnorm"),
        (4, {"corr": GENERAL, "rng": 1}, "mvtnorm"),
        (4, {"corr": GENERAL, "df": 10, "rng": 1}, "simulate"),
    ],
)
def test_the_constant(r, m, options, route):
    report = compare(fdrkit.mbh_constant, m, **options)
    assert report.agrees and route in repr(report), report
    assert report.result.engine != "exact" or max(report.tolerances.values()) == 1e-5


@pytest.mark.parametrize("alternative", ["greater", "less", "two-sided"])
@pytest.mark.filterwarnings("ignore:every treatment")
def test_dunnett_against_lm(r, alternative):
    rng = np.random.default_rng(1)
    samples = [rng.normal(1, size=n) for n in (4, 7, 9)]
    report = compare(
        fdrkit.mbh_dunnett, *samples, control=rng.normal(size=6), alternative=alternative
    )
    assert report.agrees, report
