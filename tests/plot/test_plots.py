import io

import numpy as np
import pandas as pd
import pytest
from helpers import assert_close, example_3, mixed_pvalues
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from scipy import stats
from scipy.spatial import KDTree

import fdrkit
from fdrkit import plot

pytestmark = pytest.mark.filterwarnings("ignore:.*least HER is far too hopeful")


def pictures(m):
    rng = np.random.default_rng(0)
    p = np.append(mixed_pvalues(0, m - 3), [0, np.nan, 1])
    n = rng.integers(2, 30, m)
    tests = fdrkit.binom_test(rng.binomial(n, rng.choice([0.5, 0.9], m)), n, alternative="greater")
    q = fdrkit.qvalue(p)
    return [
        (plot.critical_values, p, {"method": "hommel"}),
        (plot.critical_values, fdrkit.discrete_test(tests, method="gilbert"), {}),
        (plot.support_intervals, fdrkit.fuzzy_test(tests, rng=0), {}),
        (plot.adjusted_histogram, fdrkit.fuzzy_adjust(tests, n_draws=20, rng=0), {}),
        *((plot.qvalue_diagnostics, q, {"panel": name}) for name in ("pi0", "q", "sig", "false")),
        (plot.qvalue_histogram, q, {}),
        (plot.local_estimates, fdrkit.local_estimates(p, rng.random((20, m))), {}),
        (plot.ihw_weights, fdrkit.ihw(p, n, nbins=2, lambdas=1, rng=0), {}),
        (plot.true_discoveries, fdrkit.true_discoveries(p), {}),
        (plot.intervals, tests, {}),
        (plot.qq, tests, {}),
        (plot.qq, p, {}),
        (plot.volcano, p - 0.5, {"p": p, "reject": p < 0.01}),
        (plot.error_rates, fdrkit.hvalue(p), {}),
    ]


def drawn(function, result, **options):
    figure = Figure()
    ax = figure.subplots()
    assert function(result, ax=ax, **options) is ax
    figure.savefig(io.BytesIO(), format="svg")
    return ax


@pytest.mark.parametrize("m", [10, 50_000])
def test_every_picture_is_labelled_and_stays_small(m):
    cases = pictures(m)
    assert {function.__name__ for function, _, _ in cases} == set(plot.__all__)
    for function, result, options in cases:
        ax = drawn(function, result, **options)
        assert ax.get_xlabel() and 0 < sum(len(line.get_xdata()) for line in ax.lines) < 7000
        assert sum(len(points.get_offsets()) for points in ax.collections) < 20_000


def test_the_lines_are_the_results():
    result = fdrkit.mbh([0.12, 0.03, 0.06], rho=0.4, df=20)
    lines = {
        line.get_label(): line.get_ydata() for line in drawn(plot.critical_values, result).lines
    }
    assert_close(lines["critical value"], result.critical_values)
    assert_close(lines["not rejected (3)"], [0.03, 0.06, 0.12])
    ticks = (
        drawn(plot.support_intervals, fdrkit.fuzzy_test(example_3()))
        .child_axes[0]
        .get_yticklabels()
    )
    assert [tick.get_text() for tick in ticks][3:5] == ["0.934", "0.632"]


def test_labels_are_shown_as_typed():
    label = r"$\nonsense{$ <b>"
    tests = fdrkit.DiscretePValues(pd.Series({label: 0.1}), 0)
    assert (
        drawn(plot.support_intervals, fdrkit.fuzzy_test(tests)).get_yticklabels()[0].get_text()
        == label
    )
    assert (
        label in drawn(plot.adjusted_histogram, fdrkit.fuzzy_adjust(tests), test=label).get_title()
    )
    named = drawn(plot.volcano, pd.Series({label: 1}, name=label), p=[0.01])
    assert named.texts[0].get_text() == named.get_xlabel() == label


def test_no_tests():
    nothing = fdrkit.DiscretePValues([], [])
    for function, result in [
        (plot.critical_values, []),
        (plot.support_intervals, fdrkit.fuzzy_test(nothing)),
        (plot.qvalue_histogram, fdrkit.qvalue([])),
        (plot.qq, nothing),
        (plot.intervals, fdrkit.fisher_test([])),
        (plot.local_estimates, fdrkit.local_estimates([], np.empty((3, 0)))),
    ]:
        assert drawn(function, result).get_xlabel()


def test_the_wrong_result_is_named():
    with pytest.raises(TypeError, match="takes the result of hvalue"):
        plot.error_rates(example_3())


def segments(ax):
    """Each row's interval, from the top."""
    lines = np.array([line for lines in ax.collections for line in lines.get_segments()])
    return lines[np.argsort(lines[:, 0, 1]), :, 0]


def test_intervals_of_pairs():
    result = fdrkit.pairwise_test([5, 6, 7, 7, 9, 8, 9, 10, 12], [*"aaabbb$$$"], method="tukey")
    ax = drawn(plot.intervals, result)
    assert [tick.get_text() for tick in ax.get_yticklabels()] == ["a - $", "b - $", "b - a"]
    assert_close(segments(ax), result.to_frame()[["low", "high"]])
    assert "simultaneous 95%" in ax.get_xlabel()
    holm = fdrkit.pairwise_test([5, 6, 7, 7], [*"aabb"])
    assert "no simultaneous intervals" in drawn(plot.intervals, holm).get_xlabel()


def test_ratios_have_a_log_axis_whose_ends_stand_for_0_and_infinity():
    table = fdrkit.fisher_test([[8, 2, 1, 9], [0, 5, 4, 4], [0, 0, 1, 1], [3, 0, 1, 5]]).estimates(
        0.9
    )
    ax = drawn(plot.intervals, table.iloc[::-1])
    assert ax.get_xscale() == "log" and "odds ratio, with unadjusted 90%" in ax.get_xlabel()
    assert_close(segments(ax), table[["low", "high"]].iloc[::-1].clip(*ax.get_xlim()))
    assert drawn(plot.intervals, np.log(table[:1] / 9)).get_xscale() == "linear"
    with pytest.raises(TypeError, match="columns estimate, low and high"):
        plot.intervals(table[["low"]])


def test_the_axis_holds_ratios_on_both_sides_of_1():
    table = fdrkit.fisher_test([[8, 2, 1, 9], [1, 19, 12, 8]]).estimates()
    assert_close(segments(drawn(plot.intervals, table)), table[["low", "high"]])


def test_the_diagonal_of_true_discoveries_reaches_their_number():
    result = fdrkit.true_discoveries([1e-9] * 20 + [0.9] * 30)
    diagonal, bound = (line.get_xydata() for line in drawn(plot.true_discoveries, result).lines[:2])
    assert diagonal[0].tolist() == [0, 0] and diagonal[1, 0] == diagonal[1, 1] >= 20
    assert bound[:, 1].max() == 20


def points(ax):
    dots = [c.get_offsets() for c in ax.collections if isinstance(c, PathCollection)]
    return np.vstack(dots)


def test_a_volcano_keeps_every_test_that_has_both_values():
    effect = pd.Series([1, -2, np.inf, 0.5, np.nan], list("vwxyz"))
    p = pd.Series([0.1, 0, 0.001, np.nan, 0.5], effect.index)
    ax = drawn(plot.volcano, effect, p=p, reject=p < 0.01)
    (_, right), (_, top) = ax.get_xlim(), ax.get_ylim()
    assert_close(points(ax), [[1, 1], [-2, top], [right, 3]], rtol=1e-12)
    assert ax.get_legend_handles_labels()[1] == ["not rejected (1)", "rejected (2)"]
    assert [text.get_text() for text in ax.texts] == ["w", "x"]
    for wrong, cause in (({"p": p[::-1]}, "order"), ({"p": [1]}, "shape"), ({"reject": p}, "True")):
        with pytest.raises(ValueError, match=cause):
            plot.volcano(effect, **{"p": p} | wrong)


@pytest.mark.parametrize("m", [2000, 2001, 100_000])
def test_thinning_a_crowd_loses_no_outlier(m):
    rng = np.random.default_rng(0)
    effect, p = np.append(rng.normal(size=m - 1), -9), np.append(rng.random(m - 1), 0.5)
    ax = drawn(plot.volcano, effect, p=p)
    size = [np.ptp(ax.get_xlim()), np.ptp(ax.get_ylim())]
    distance, _ = KDTree(points(ax) / size).query(np.column_stack([effect, -np.log10(p)]) / size)
    assert distance.max() < 0.005


def test_a_qq_plot_of_true_nulls_follows_the_diagonal():
    p = np.random.default_rng(0).permutation(np.arange(1, 10) / 10)
    medians = stats.beta.median(np.arange(1, 10), np.arange(9, 0, -1))
    assert_close(10 ** -points(drawn(plot.qq, p)), np.c_[medians, np.sort(p)], atol=3e-3)

    tests = fdrkit.binom_test(np.random.default_rng(0).binomial(3, 0.5, 5000), 3)
    ax = drawn(plot.qq, tests)
    x, y = next(line for line in ax.lines if "randomised" in line.get_label()).get_data()
    assert points(ax)[:, 1].max() < 0.61 and np.abs(10**-x - 10**-y).max() < 0.02
    intervals = next(c for c in ax.collections if "interval" in c.get_label()).get_segments()
    # The two-sided p-values are 1 and 1/4, and the second has nothing below it.
    ends = {tuple(segment[:, 1].round(3)) for segment in intervals}
    assert ends == {(0, 0.602), (0.602, round(ax.get_ylim()[1], 3))}


def test_one_blank_test_does_not_squash_the_others():
    upper = np.append(np.linspace(0.02, 0.03, 60), 1)
    result = fdrkit.fuzzy_test(fdrkit.DiscretePValues(upper, np.append(upper[:-1] - 1e-3, 0)), 0.03)
    for few in (result, fdrkit.fuzzy_test(fdrkit.DiscretePValues([0.02, 1], [0.01, 0]))):
        assert drawn(plot.support_intervals, few).get_xlim()[1] < 0.1


def test_a_sliver_of_a_chance_is_not_drawn_as_undecided():
    result = fdrkit.fuzzy_test(fdrkit.DiscretePValues([0.5], [0.05 - 1e-10]))
    labels = drawn(plot.support_intervals, result).get_legend_handles_labels()[1]
    assert 0 < result.tau[0] < 1e-9 and labels == ["critical value", "not rejected"]


@pytest.mark.parametrize(
    ("values", "scale"), [([1, 2, 150], "log"), ([1, 2, 50], "linear"), ([0, 2, 150], "linear")]
)
def test_a_covariate_that_spans_decades_has_a_log_axis(values, scale):
    result = fdrkit.ihw(mixed_pvalues(0, 30), values * 10, nbins=3, lambdas=0, rng=0)
    assert drawn(plot.ihw_weights, result).get_xscale() == scale


def test_a_volcano_leaves_out_a_name_that_would_cover_another():
    effect = pd.Series([-2, -1.7, 2], ["first_long_name!", "second_long_name", "far"])
    ax = drawn(plot.volcano, effect, p=effect * 0 + [1e-5, 1.01e-5, 1e-3])
    assert [text.get_text() for text in ax.texts] == ["first_long_name!", "far"]


def test_only_a_point_beyond_the_axes_is_an_arrow():
    ax = drawn(plot.volcano, [1, 2, 3], p=[0.1, 0.2, 0])
    corners = {len(c.get_offsets()): len(c.get_paths()[0]) for c in ax.collections}
    assert corners[2] > 8 and corners[1] == 4


@pytest.mark.parametrize(("m", "drawn_points"), [(2000, 2000), (2001, 1)])
def test_equal_points_are_merged_only_in_a_crowd(m, drawn_points):
    assert len(points(drawn(plot.volcano, np.ones(m), p=np.full(m, 0.5)))) == drawn_points
