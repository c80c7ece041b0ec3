import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fdrkit

DATA = np.random.default_rng(0).normal(size=(200, 12))
PAIRS, TRIPLES = np.arange(12) // 2, np.arange(12) // 3
PAIRED = fdrkit.TwoSample([[0, 1, 0, 2, 0, 3, 0, 4, 0, 5]], [0, 1] * 5, blocks=PAIRS[:10])
ONE_WAY = fdrkit.KSample([[1, 2, 4, 5, 7, 9]], list("aabbcc"))
BLOCKED = fdrkit.KSample([[1, 2, 4, 2, 5, 6, 3, 4, 8]], list("abc") * 3, blocks=TRIPLES[:9])


@pytest.mark.parametrize(
    ("design", "statistic", "p"),
    [(PAIRED, 4.243, 2 / 32), (ONE_WAY, 21.167, 6 / 90), (BLOCKED, 15.571, 6 / 216)],
)
def test_values_worked_by_enumeration(design, statistic, p):
    result = fdrkit.resample_fdr(design, n_resamples="all")
    assert result.statistic[0] == pytest.approx(statistic, abs=5e-4)
    assert result.p_permutation[0] == pytest.approx(p)


@pytest.mark.parametrize(("field", "hole"), [("p", 0.0), ("statistic", np.nan)])
def test_equals_scipy_and_an_incomplete_pair_is_dropped(field, hole):
    data, options = DATA[:5].copy(), {"axis": 1, "nan_policy": "omit"}
    data[0, 3] = hole
    for design, expected in (
        (
            fdrkit.TwoSample(data, [0, 1] * 6, blocks=PAIRS),
            stats.ttest_rel(data[:, 1::2], data[:, ::2], **options),
        ),
        (fdrkit.KSample(data, TRIPLES), stats.f_oneway(*np.split(data, 4, axis=1), **options)),
    ):
        ours = getattr(fdrkit.resample_fdr(design, n_resamples=9), field)
        assert ours == pytest.approx(
            expected.pvalue if field == "p" else expected.statistic, rel=1e-9
        )


@pytest.mark.parametrize(
    "design",
    [
        fdrkit.TwoSample(DATA, [0, 1] * 6, blocks=PAIRS),
        fdrkit.KSample(DATA, TRIPLES),
        fdrkit.KSample(DATA, [0, 1, 2] * 4, blocks=TRIPLES),
    ],
)
def test_one_seed_gives_one_answer_on_any_workers(design, cluster):
    one, *others = (
        fdrkit.resample_fdr(design, n_resamples=5000, rng=1, workers=workers).to_frame()
        for workers in (1, 2, cluster.get_executor())
    )
    for other in others:
        pd.testing.assert_frame_equal(one, other, check_exact=True)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fdrkit.TwoSample(DATA, [0, 1] * 6, blocks=PAIRS[1:]), "blocks has 11"),
        (lambda: fdrkit.TwoSample(DATA, PAIRS % 2, blocks=PAIRS), "compares nothing"),
        (
            lambda: fdrkit.TwoSample(DATA, [0, 1] * 6, blocks=PAIRS // 2, resampling="signs"),
            "blocks",
        ),
        (lambda: fdrkit.TwoSample(DATA, [0, 1] * 6, blocks=PAIRS, statistic="wilcoxon"), "blocks"),
        (lambda: fdrkit.KSample(DATA, [0, 1] * 3 + [2, 3] * 3, blocks=PAIRS), "do not link"),
        (lambda: fdrkit.KSample(DATA, [0] * 12), "groups"),
        (lambda: fdrkit.KSample(DATA, TRIPLES, blocks=[None, *PAIRS[1:]]), "blocks"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
