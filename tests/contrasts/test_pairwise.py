import numpy as np
import pandas as pd
import pytest
from helpers import assert_close, said
from scipy import stats

import fdrkit

RNG = np.random.default_rng(0)
DATA = pd.DataFrame(
    {"g": list("cab") * 6, "s": np.repeat(list("uzxywv"), 3)}, list("qwertyuiopasdfghjk")
)
DATA["y"] = RNG.normal(size=18) + np.tile([2, 0, 1], 6)


def test_groups_are_sorted_or_in_a_categoricals_order():
    assert list(fdrkit.pairwise_test(DATA.y, DATA.g).p.index) == [
        ("b", "a"),
        ("c", "a"),
        ("c", "b"),
    ]
    result = fdrkit.pairwise_test(DATA.y, pd.Categorical(DATA.g, ["c", "unused", "a", "b"]))
    assert list(result.p.index) == [("a", "c"), ("b", "c"), ("b", "a")]
    means = DATA.groupby("g").y.mean()
    assert result.estimate["a", "c"] == pytest.approx(means["a"] - means["c"])
    doses = fdrkit.pairwise_test(DATA.y, [10, 0, 9] * 6, control=0)
    assert list(doses.p.index) == [(9, 0), (10, 0)]


@pytest.mark.parametrize("options", [{}, {"test": "wilcox"}, {"method": "tukey"}])
def test_labels_are_matched(options):
    expected = fdrkit.pairwise_test(DATA.y, DATA.g, blocks=DATA.s, **options).to_frame()
    shuffled = DATA.sample(frac=1, random_state=0)
    for values, groups in ((DATA.y, shuffled.g.to_dict()), (list(shuffled.y), shuffled.g)):
        result = fdrkit.pairwise_test(values, groups, blocks=DATA.s[::-1], **options)
        pd.testing.assert_frame_equal(result.to_frame(), expected)
    with pytest.warns(UserWarning, match="same integers in different orders"):
        fdrkit.pairwise_test(
            DATA.y.reset_index(drop=True), DATA.g.reset_index(drop=True).sort_values()
        )


def test_what_is_left_out_is_reported():
    values, groups = [*DATA.y, None, 5, None], [*DATA.g, "a", None, "d"]
    result = fdrkit.pairwise_test(values, groups, method="tukey")
    assert_close(result.adjusted, fdrkit.pairwise_test(DATA.y, DATA.g, method="tukey").adjusted)
    assert "3 left out as missing, with every value of 'd'" in said(result)


def test_a_pair_that_cannot_be_tested_is_not_counted():
    values, groups = [1, 2, 4, 3, 5, 9, 7], list("aaabbbc")
    with pytest.warns(UserWarning, match="'c' against 'a' and 1 more cannot be tested"):
        result = fdrkit.pairwise_test(values, groups, test="welch", method="bonferroni")
    welch = stats.ttest_ind(values[3:6], values[:3], equal_var=False)
    assert_close(result.adjusted, [welch.pvalue, np.nan, np.nan], rtol=1e-12)
    assert_close([result.low.iloc[0], result.high.iloc[0]], welch.confidence_interval(), rtol=1e-9)
    with pytest.warns(UserWarning, match="cannot be tested"):
        none = fdrkit.pairwise_test(
            [2.1, 5.7, 2.0, 5.6], list("aabb"), blocks=[1, 2, 1, 2], method="bonf"
        )
    assert none.p.isna().all() and "0 (and 1 missing)" in said(none)


@pytest.mark.parametrize("method", ["tukey", "dunnett", "bonferroni", "sidak"])
def test_an_interval_reaches_0_at_its_adjusted_p_value(method):
    options = {"method": method, "control": None if method == "tukey" else "a"}
    adjusted = fdrkit.pairwise_test(DATA.y[1:], DATA.g[1:], **options).adjusted["c", "a"]
    result = fdrkit.pairwise_test(DATA.y[1:], DATA.g[1:], alpha=adjusted, **options)
    assert result.low["c", "a"] == pytest.approx(0, abs=1e-9) and not result.adjusted_se.any()


@pytest.mark.parametrize("method", ["holm", "BH", "none"])
def test_other_methods_have_no_intervals(method):
    assert fdrkit.pairwise_test(DATA.y, DATA.g, method=method).low.isna().all()


def test_two_groups_give_the_t_test_even_far_out():
    values, groups = np.append(RNG.normal(size=40), RNG.normal(40, size=30)), [0] * 40 + [1] * 30
    p = stats.ttest_ind(values[40:], values[:40]).pvalue
    for options in ({"method": "tukey"}, {"method": "dunnett", "control": 0}):
        assert_close(fdrkit.pairwise_test(values, groups, **options).adjusted, [p], rtol=1e-10)


@pytest.mark.parametrize("n", [1000, 1001, 1002])
@pytest.mark.parametrize("decimals", [0, 9])
def test_the_shift_of_large_samples(n, decimals):
    x, y = RNG.exponential(9, (2, n)).round(decimals)
    data = np.append(y, x), np.repeat([0, 1], n)
    shift = fdrkit.pairwise_test(*data, test="wilcox").estimate.iloc[0]
    assert shift == pytest.approx(np.median(np.subtract.outer(x, y)), abs=1e-13)
    shift = fdrkit.pairwise_test(*data, test="wilcox", blocks=[*range(n)] * 2).estimate.iloc[0]
    averages = np.add.outer(x - y, x - y)[np.triu_indices(n)] / 2
    assert shift == pytest.approx(np.median(averages), abs=1e-13)


@pytest.mark.parametrize(
    ("test", "size", "cautioned"), [("welch", 9, True), ("welch", 10, False), ("t", 9, False)]
)
def test_welch_on_a_small_group_has_a_caution(test, size, cautioned):
    result = fdrkit.pairwise_test(np.arange(size + 30), [0] * 30 + [1] * size, test=test)
    assert ("can reject too often" in said(result)) == cautioned


def test_a_method_that_no_proof_covers_has_a_caution():
    def cautioned(**options):
        return "no proof covers" in said(fdrkit.pairwise_test(DATA.y, DATA.g, **options))

    assert cautioned(method="BH") and cautioned(method="BKY", control="a")
    assert cautioned(method="sidak", alternative="less")
    assert not (cautioned() or cautioned(method="sidak") or cautioned(method="BH", control="a"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "dunnett"}, "needs a control"),
        ({"method": "tukey", "control": "a"}, "with a control, use dunnett"),
        ({"method": "tukey", "alternative": "less"}, "tukey is two-sided"),
        ({"method": "tukey", "test": "welch"}, "needs the test t"),
        ({"exact": False}, "exact belongs to"),
        ({"control": "A"}, "'A' is not a group; the groups are 'a', 'b', 'c'"),
        ({"control": [1, 2]}, "must be a group's label"),
        ({"groups": "g"}, "groups must be a vector"),
        ({"groups": list("ab")}, "each of 18 values; got 2"),
        ({"groups": ["a"] * 18}, "from 2 to"),
        ({"groups": range(18)}, "no group has two different values"),
        ({"values": [0.1, 0.2, 0.3] * 6}, "no group has two different values"),
        ({"values": DATA[["y"]]}, "melt"),
        ({"values": DATA.y * np.inf}, "be finite"),
        ({"blocks": [1] * 18}, "the block 1 has more than one value of the group 'c'"),
        ({"blocks": range(18), "method": "tukey"}, "share no block"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        fdrkit.pairwise_test(**{"values": DATA.y, "groups": DATA.g} | options)
