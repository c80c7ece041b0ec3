import io

import numpy as np
import pandas as pd
import pytest
from helpers import assert_close, example_3, mixed_pvalues
from matplotlib.figure import Figure

import fdrkit
from fdrkit import plot
from fdrkit._core.result import Summary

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
        (plot.error_rates, fdrkit.hvalue(p), {}),
    ]


def drawn(function, result, **options):
    figure = Figure()
    ax = figure.subplots()
    assert function(result, ax, **options) is ax
    figure.savefig(io.BytesIO(), format="svg")
    return ax


@pytest.mark.parametrize("m", [10, 50_000])
def test_every_picture_is_labelled_and_stays_small(m):
    cases = pictures(m)
    assert {function.__name__ for function, _, _ in cases} == set(plot.__all__)
    for function, result, options in cases:
        ax = drawn(function, result, **options)
        assert ax.get_xlabel() and 0 < sum(len(line.get_xdata()) for line in ax.lines) < 7000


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
    assert (
        "<b>"
        not in Summary("", {label: label}, pd.DataFrame({label: [label]}))
        .html()
        .partition("</p>")[2]
    )


def test_no_tests():
    nothing = fdrkit.DiscretePValues([], [])
    for function, result in [
        (plot.critical_values, []),
        (plot.support_intervals, fdrkit.fuzzy_test(nothing)),
        (plot.qvalue_histogram, fdrkit.qvalue([])),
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
