"""What a result shows of itself: its printed summary, its top rows and its sentence."""

import inspect
import pydoc
import re
import typing
import warnings
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from helpers import mixed_pvalues, said

import fdrkit
from fdrkit._core.display import ShownColumn, table_lines
from fdrkit._core.references import REFERENCES
from fdrkit._core.result import Analysis, PerTest, strongest, summary_of

M, BEST, MISSING = 40, 23, 4
AWKWARD = "<b>$5 & $6</b>"
LABELS = pd.Index([AWKWARD if i == BEST else f"g{i * 7 % M}" for i in range(M)])


def per_test_results():
    """One of each kind, in which the test at BEST is the strongest and that at MISSING missing."""
    rng = np.random.default_rng(0)
    p = pd.Series(rng.uniform(0.001, 1, M), LABELS)
    counts = pd.Series(rng.binomial(30, 0.6, M), LABELS, float)
    data = pd.DataFrame(rng.normal(size=(M, 12)), LABELS)
    p.iloc[[BEST, MISSING, 0]], counts.iloc[[BEST, MISSING]] = (1e-8, np.nan, 1), (30, np.nan)
    data.iloc[BEST, 6:] += 9
    data.iloc[MISSING] = np.nan
    tests = fdrkit.binom_test(counts, 30, alternative="greater")
    groups = [pd.Series(row, name=label) for label, row in data.dropna().iterrows()]
    with warnings.catch_warnings(action="ignore", category=fdrkit.FdrkitWarning):
        return [
            tests,
            fdrkit.fuzzy_test(tests),
            fdrkit.fuzzy_adjust(tests, rng=0),
            fdrkit.discrete_test(tests),
            fdrkit.qvalue(p),
            fdrkit.hvalue(p),
            fdrkit.ihw(p, range(M), nbins=2, lambdas=0, rng=0),
            fdrkit.hierarchical_fdr(p, [0, 1] * 20),
            fdrkit.true_discoveries(p),
            fdrkit.mbh(p, rho=0.2),
            fdrkit.mbh_dunnett(*groups, control=rng.normal(size=12)),
            fdrkit.max_t(-np.log(p), np.eye(M)),
            fdrkit.local_estimates(p, rng.random((50, M))),
            fdrkit.resample_fdr(fdrkit.TwoSample(data, [0] * 6 + [1] * 6, statistic="t"), rng=0),
        ]


RESULTS = per_test_results()
each_result = pytest.mark.parametrize("result", RESULTS, ids=lambda result: type(result).__name__)


class Page(HTMLParser):
    def __init__(self, result):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(result._repr_html_())

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.texts.append(data)


def test_every_result_with_a_row_per_test_is_tried_here():
    public = [getattr(fdrkit, name) for name in fdrkit.__all__]
    kinds = {kind for kind in public if inspect.isclass(kind) and issubclass(kind, PerTest)}
    assert kinds - set(map(type, RESULTS)) == {fdrkit.PairwiseResult}


@each_result
def test_top_gives_the_tables_rows_strongest_first(result):
    table, top = result.to_frame(), result.top(100)
    assert top.index[0] == AWKWARD and LABELS[MISSING] not in top.index and len(top) == M - 1
    pd.testing.assert_frame_equal(top, table.loc[top.index])
    pd.testing.assert_frame_equal(result.top(), top.head(10))
    assert top[next(c for c in ("adjusted", "p", "mid") if c in top)].dropna().iloc[0] < 1e-4
    assert result.top(0).empty
    with pytest.raises(ValueError, match="n must"):
        result.top(-1)


@pytest.mark.parametrize("n", [0, 1, 7, 199, 200, 201])
def test_the_strongest_are_those_of_a_full_sort(n):
    keys = pd.DataFrame(np.random.default_rng(n).integers(6, size=(220, 2)), dtype=float)
    keys.iloc[::11, 0] = np.nan
    expected = keys.dropna().sort_values([0, 1], kind="stable").index[:n]
    assert strongest([keys[0], keys[1]], n).tolist() == expected.tolist()


@each_result
@pytest.mark.parametrize("width", [50, 80])
def test_a_summary_names_the_strongest_and_fits_the_terminal(result, width, monkeypatch):
    facts = " ".join(summary_of(result).facts.values())
    monkeypatch.setenv("COLUMNS", str(width))
    assert max(map(len, repr(result).splitlines())) <= width
    assert AWKWARD in repr(result) and set(facts.split()) <= set(repr(result).split())


@each_result
def test_a_label_stays_text_in_a_notebook(result):
    page = Page(result)
    assert AWKWARD in page.texts
    assert "mathjax_ignore" in page.tags[0][1]["class"]
    assert page.texts.count("Caution:") == len(summary_of(result).cautions)


def test_a_tie_for_the_top_is_not_called_the_five_strongest():
    for zeros, caption in ((5, "The 5 strongest"), (6, "5 of the 6 tests that tie")):
        assert caption in said(fdrkit.qvalue([0] * zeros + [1] * 9, pi0=1))
    assert "strongest first" in said(fdrkit.qvalue([0.1] * 10, pi0=1))


def test_a_table_fits_by_cutting_labels_and_never_numbers():
    columns = [
        ShownColumn("gene", ["基因" * 20, "e\u0301"], is_text=True),
        ShownColumn("unimportant", ["1", "2"]),
        ShownColumn("p", ["1.234e-100", "1"]),
    ]
    lines, left_out = table_lines(columns, 30, main=[0, 2])
    assert left_out == ["unimportant"]
    assert lines[1:] == ["基因基因基因基...  1.234e-100", "e\u0301" + " " * 27 + "1"]


@each_result
def test_a_sentence_lists_exactly_what_it_cites(result):
    paragraph, _, references = result.sentence().partition("\n\n")
    cited = [key for key in REFERENCES if key in paragraph]
    assert len(re.findall(r"[a-z] (?:19|20)\d\d[;)]", paragraph)) == len(cited)
    assert [line.partition(")")[0].replace("(", "") for line in references.splitlines()] == cited
    assert f"{M - 1} " in paragraph and f"fdrkit {fdrkit.__version__}." in paragraph
    assert "  " not in paragraph and ".." not in paragraph


def test_sentences_give_the_test_the_level_the_assumption_and_the_finding():
    # Habiger's Example 2: tau is 1, 1, 59/275, 0 and 0.
    x = pd.Series([8, 10, 5, 9, 6], list("vwxyz"))
    text = fdrkit.fuzzy_test(
        fdrkit.binom_test(x, 10, alternative="greater"), 0.05, "holm"
    ).sentence()
    for part in (
        "5 hypotheses with the exact binomial test, one-sided (greater)",
        "Holm's procedure (Holm 1979), which controls the family-wise error rate (FWER) at 0.05",
        "assuming nothing about the dependence",
        "2 were rejected (tau = 1), 2 were retained (tau = 0) and 1 was left undecided: v (tau = ",
        "2 were rejected with the ordinary p-values",
        "Holm (1979). Scand. J. Statist. 6, 65-70.",
    ):
        assert part in text
    pairs = fdrkit.pairwise_test([5, 6, 7, 7, 9, 8, 9, 10, 12], [*"aaabbbccc"], method="tukey")
    assert "1 was rejected: c against a (difference in means 4.33," in pairs.sentence()
    for other in (fdrkit.pi0est(mixed_pvalues(0, 500)), fdrkit.mbh_constant(4, rho=0.4, df=20)):
        assert isinstance(other, Analysis) and "assuming" in other.sentence()


def test_a_sentence_claims_no_control_that_a_caution_denies():
    for side, claim in (("conditional", False), ("split", True)):
        tests = fdrkit.fisher_test([[2, 1, 1, 96]], alternative=side)
        for result in (fdrkit.fuzzy_test(tests), fdrkit.discrete_test(tests)):
            assert ("which controls" in result.sentence()) == claim


def test_fuzzy_counts_ignore_slivers_and_blank_tests():
    # By Bonferroni the cut-off is 0.05 / 100, so each tau is that over the interval's width.
    p = [1e-5] * 3 + [0.001] * 2 + [0.049] + [0.051] * 44 + [1] * 50
    tests = fdrkit.DiscretePValues(p, 0)
    facts = summary_of(fdrkit.fuzzy_test(tests, method="bonferroni")).facts
    assert facts["rejected"] == "3 (tau = 1)" and facts["not rejected"] == "44 (tau <= 0.01)"
    assert facts["undecided"] == "3, with tau from 0.01 to 0.5"
    assert facts["no information"].startswith("50,")
    # With u = 0 all 100 are rejected, which is no count to show.
    assert "rejected 3 however" in said(fdrkit.fuzzy_adjust(tests, "bonferroni"))


def public_callables():
    for module in (fdrkit, fdrkit.plot, fdrkit.r, fdrkit.datasets):
        yield from (getattr(module, name) for name in module.__all__)


def test_help_opens_with_a_signature_that_can_be_read():
    line = pydoc.plain(pydoc.render_doc(fdrkit.p_adjust)).splitlines()[2]
    assert line == "p_adjust(p, method='holm', n=None, *, axis=None, log_p=False, weights=None)"
    assert typing.get_type_hints(fdrkit.p_adjust)["method"] is str
    for item in public_callables():
        text = pydoc.plain(pydoc.render_doc(item)).partition("Data descriptors")[0]
        assert "numpy.ndarray[" not in text.partition("Data and other attributes")[0], item


def test_each_method_points_to_its_neighbours():
    names = {*fdrkit.__all__, *(f"fdrkit.plot.{name}" for name in fdrkit.plot.__all__)}
    names.add("DiscretePValues.estimates")
    for function in filter(inspect.isfunction, (getattr(fdrkit, n) for n in fdrkit.__all__)):
        section = inspect.getdoc(function).partition("See Also\n--------\n")[2].split("\n\n")[0]
        targets = ", ".join(re.findall(r"^(\S.*?) :", section, re.MULTILINE)).split(", ")
        assert set(targets) <= names, function


def test_warnings_can_be_filtered_by_their_own_class():
    with pytest.warns(fdrkit.FdrkitWarning, match="bare number"):
        fdrkit.p_adjust(0.5)
    assert issubclass(fdrkit.FdrkitWarning, UserWarning)


def test_no_field_of_a_result_can_be_changed():
    kinds = [getattr(fdrkit, name) for name in fdrkit.__all__]
    results = [kind for kind in kinds if hasattr(kind, "to_frame")]
    assert results and all(kind.__dataclass_params__.frozen for kind in results)
