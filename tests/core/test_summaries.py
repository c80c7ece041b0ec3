import pytest
from helpers import example_3, mixed_pvalues

import fdrkit


@pytest.mark.parametrize("width", [50, 80])
def test_a_summary_wraps_to_the_terminal(width, monkeypatch):
    design = fdrkit.TwoSample([[1, 2, 3, 7, 8, 9]], list("aaabbb"))
    for result in (
        fdrkit.resample_fdr(design, n_resamples="all"),
        fdrkit.fuzzy_test(example_3()),
        fdrkit.qvalue(mixed_pvalues(0, 200)),
    ):
        monkeypatch.setenv("COLUMNS", "1000")
        wide = repr(result)
        monkeypatch.setenv("COLUMNS", str(width))
        assert max(map(len, repr(result).splitlines())) <= width
        assert set(wide.split()) <= set(repr(result).split())
