import numpy as np
import pandas as pd
import pytest
from helpers import assert_close

import fdrkit


def test_a_series_keeps_its_labels_and_name():
    p = pd.Series([0.01, None, 0.04], index=list("xyx"), name="p", dtype="Float64")
    expected = pd.Series([0.02, np.nan, 0.04], index=p.index, name="p")
    pd.testing.assert_series_equal(fdrkit.p_adjust(p, "BH"), expected)


def test_a_frame_is_one_family_and_keeps_its_labels():
    p = pd.DataFrame([[0.01, 0.02], [0.03, np.nan]], index=["a", "b"], columns=["u", "v"])
    pd.testing.assert_frame_equal(fdrkit.p_adjust(p, "bonferroni"), p * 3)
    pd.testing.assert_frame_equal(fdrkit.p_adjust(p, "bonferroni", axis=0), p * [2, 1])


def test_other_containers():
    masked = fdrkit.p_adjust(np.ma.masked_array([0.01, 7, 0.2], [0, 1, 0]), "bonferroni")
    assert masked.tolist() == [0.02, None, 0.4]
    assert fdrkit.p_adjust({"a": 0.01, "b": 0.2}, "bonferroni").to_dict() == {"a": 0.02, "b": 0.4}
    assert_close(fdrkit.p_adjust((0.01, None), "BH"), [0.01, np.nan])
    assert fdrkit.p_adjust(0.01, n=4) == 0.04


@pytest.mark.parametrize("method", ["holm", "hommel", "BH", "none"])
@pytest.mark.parametrize("m", [5, 10_000])
def test_the_input_is_neither_changed_nor_shared(method, m):
    p = np.linspace(0, 0.2, m)
    p.flags.writeable = False
    assert not np.shares_memory(fdrkit.p_adjust(p, method), p)


@pytest.mark.parametrize(
    ("p", "message"),
    [
        ([0.1, 1.5, 2], r"p must lie in \[0, 1\], but is 1.5 at position 1"),
        (pd.Series([np.nan, -0.1], index=["a", "b"]), "-0.1 at label 'b'"),
        ([0.1, -1e-300], "-1e-300 at position 1"),
        (pd.DataFrame({"u": [0.1], "v": [np.inf]}, index=[7]), "inf at row 7, column 'v'"),
        ([[0.1, 0.2], [3, 0.1]], r"position \(1, 0\)"),
        ([0.1, "0.2"], "must hold numbers, but has '0.2' at position 1"),
        ([0.1 + 1j], "must hold numbers"),
        ([[0.1], [0.1, 0.2]], "rectangular"),
        (None, "not None"),
    ],
)
def test_errors_name_the_first_offender(p, message):
    with pytest.raises(ValueError, match=message):
        fdrkit.p_adjust(p)


def test_arguments_with_different_labels_are_not_realigned():
    with pytest.raises(ValueError, match="x and n have different labels"):
        fdrkit.binom_test(pd.Series([1, 2], ["a", "b"]), pd.Series([5, 6], ["b", "a"]))
