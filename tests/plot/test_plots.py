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
        (plot.local_estimates, fdrkit.local_estimates([], np.empty((3, 0)))),
    ]:
        assert drawn(function, result).get_xlabel()


def test_the_wrong_result_is_named():
    with pytest.raises(TypeError, match="takes the result of hvalue"):
        plot.error_rates(example_3())
