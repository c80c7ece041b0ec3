"""Text files as people save them: the clean file's result, or a message that names the cause."""

import bz2
import gzip
import lzma

import numpy as np
import pytest
from helpers import assert_close, assert_refused, written

CLEAN = "gene,p\n007,0.01\nNA,0.04\n1-Mar,0.5\n"
IDENTIFIERS = ["007", "NA", "1-Mar"]
BH = [0.03, 0.06, 0.5]
AS_TEXT = {"dtype": str, "keep_default_na": False}

FORMS = {
    "comma": CLEAN,
    "tab": CLEAN.replace(",", "\t"),
    "semicolon": CLEAN.replace(",", ";"),
    "pipe": CLEAN.replace(",", "|"),
    "spaces": " gene      p\n  007   0.01\n   NA   0.04\n1-Mar    0.5\n",
    "padded": CLEAN.replace(",", ", "),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.strip(),
    "no header": CLEAN.partition("\n")[2],
    "write.table": '"p"\n"007" 0.01\n"NA" 0.04\n"1-Mar" 0.5\n',
    "write.table with tabs": "x\tp\n007\t1\t0.01\nNA\t2\t0.04\n1-Mar\t3\t0.5\n",
    "write.table with commas": '"p"\n"007",0.01\n"NA",0.04\n"1-Mar",0.5\n',
    "write.csv": '"","p"\n"007",0.01\n"NA",0.04\n"1-Mar",0.5\n',
    "write.csv2": '"";"p"\n"007";0,01\n"NA";0,04\n"1-Mar";0,5\n',
    "decimal commas, tabs": CLEAN.replace(",", "\t").replace(".", ","),
    "decimal commas, spaces": CLEAN.replace(",", " ").replace(".", ","),
    "decimal commas, quoted": 'gene,p\n007,"0,01"\nNA,"0,04"\n1-Mar,"0,5"\n',
    "decimal commas, no header": "007;0,01\nNA;0,04\n1-Mar;0,5\n",
    "decimal commas, spaces, no header": "007 0,01\nNA 0,04\n1-Mar 0,5\n",
    "write.table with decimal commas": '"x" "p"\n"007" 1,5 0,01\n"NA" 2,5 0,04\n"1-Mar" 3,5 0,5\n',
    "settings above the header": "alpha,0.05\n\n" + CLEAN,
    "title that holds the name": "P values\n" + CLEAN.replace(",", " "),
    "title": "Results of study 7\n\n" + CLEAN,
    "title with a comma": "Results, March\n" + CLEAN,
    "padded title": "Results,\n,\n" + CLEAN,
    "comments": "# made by limma, 3.54\n# p values below\n" + CLEAN + "# the end\n",
    "commented header": "## source\n#" + CLEAN,
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n,\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators on rows alone": "gene,p\n007,0.01,\nNA,0.04,\n1-Mar,0.5,\n",
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "utf-16 big-endian": CLEAN.encode("utf-16-be"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
}


@pytest.mark.parametrize("form", FORMS)
def test_form(cli, form):
    table = written(cli("adjust input", FORMS[form]), **AS_TEXT)
    assert table.iloc[:, 0].tolist() == IDENTIFIERS
    assert_close(table["p_BH"].astype(float), BH, rtol=1e-15)


@pytest.mark.parametrize(
    "content",
    [
        "pvalue\n0.01\n0.04\n0.5\n",
        "P value\n0,01\n0,04\n0,5\n",
        "0.01\n0.04\n0.5\n",
        "0,01\n0,04\n0,5\n",
        'My results\n\n"x"\n0.01\n\n0.04\n0.5\n',
        "p\n< 0.01 **\n0.04 *\n0.5\n",
    ],
)
def test_a_single_column(cli, content):
    table = written(cli("adjust input", content))
    assert table.shape == (3, 2)
    assert_close(table["p_BH"], BH, rtol=1e-15)


@pytest.mark.parametrize("data", [CLEAN.encode(), gzip.compress(CLEAN.encode("utf-16"), mtime=0)])
def test_standard_input(cli, data):
    assert_close(written(cli("adjust -", stdin=data))["p_BH"], BH, rtol=1e-15)


@pytest.mark.parametrize(
    ("encoding", "name"),
    [("utf-8", "Ωmega 基因"), ("cp1252", "Müller’s café"), ("cp1251", "Контрольная группа")],
)
def test_code_pages(cli, encoding, name):
    result = cli("adjust input", CLEAN.replace("007", name).encode(encoding))
    assert written(result)["gene"][0] == name
    assert ("--encoding" in result.stderr) == (encoding != "utf-8")


def test_a_named_code_page(cli):
    result = cli("adjust input --encoding cp1250", CLEAN.replace("007", "Łódź").encode("cp1250"))
    assert written(result)["gene"][0] == "Łódź"


@pytest.mark.parametrize("missing", ["NA", "NaN", "", "#N/A", "n/a", ".", "-", "<NA>"])
def test_missing_values_stay_in_place(cli, missing):
    table = written(cli("adjust input", CLEAN.replace("p\n", f"p\ng,{missing}\n")), **AS_TEXT)
    assert table.iloc[0].tolist() == ["g", missing, "NA"]
    assert_close(table["p_BH"][1:].astype(float), BH, rtol=1e-15)


@pytest.mark.parametrize(
    ("printed", "value"),
    [
        ("<2e-16", 2e-16),
        ("< 0.01 **", 0.01),
        ("p<.001", 0.001),
        ("≤0,05", 0.05),
        ("2×10^-5", 2e-5),
        ("2.5 x 10⁻⁵", 2.5e-5),
        ("3·10^(−4)", 3e-4),
        ("10^-3", 1e-3),
        ("1,5E-03", 1.5e-3),
        ("0.0625 .", 0.0625),
        ("0.003***", 0.003),
        ("1,000", 1),
        ("5%", 0.05),
        (">0.99", 1),
    ],
)
def test_pvalues_as_printed(cli, printed, value):
    result = cli("adjust input --method none", f"gene\tp\na\t{printed}\nb\t0.5\n")
    assert written(result)["p_none"].tolist() == [value, 0.5]
    assert ("1 p-values are upper bounds" in result.stderr) == any(c in printed for c in "<≤")


def test_pvalues_that_underflow_are_carried_through(cli):
    content = "p\n1e-400\n2.5E-123456\n0\n1e-300\n0.03\n"
    table = written(cli("adjust input --method bonferroni --method BH", content), **AS_TEXT)
    assert table["p_bonferroni"].tolist() == ["5e-400", "1.25e-123455", "0.0", "5e-300", "0.15"]
    assert table["p_BH"].tolist()[:2] == ["1.66666666667e-400", "6.25e-123456"]
    assert_refused(cli("adjust input --method hommel"), "hommel cannot carry")
    assert "were rounded" in cli("qvalue input --pi0 1").stderr


@pytest.mark.parametrize(
    "name",
    ["p", "P", "pvalue", "P.Value", "p-value", "p_val", "Pr(>|t|)", "Pr...z..", "P>|z|", "rawp"],
)
def test_the_pvalue_column_is_found_by_name(cli, name):
    content = f"adj.P.Val,padj,{name},FDR,p_BH\n0.9,0.9,0.01,0.9,0.9\n"
    assert written(cli("adjust input --method none", content))["p_none"][0] == 0.01


@pytest.mark.parametrize(
    ("sep", "x", "n"),
    [
        (",", '"1,200"', '"2,500"'),
        ("\t", "1,200", "2,500"),
        (";", "1 200", "2\u00a0500"),
        (";", "1'200", "2.5e3"),
        (",", "1200.0", "2500"),
    ],
)
def test_thousands_separators_in_counts(cli, sep, x, n):
    expected = written(cli("fuzzy input --binom x n", "x,n\n1200,2500\n3,10\n"))["p"]
    assert written(cli("fuzzy input --binom x n", f"x{sep}n\n{x}{sep}{n}\n3{sep}10\n"))["p"].equals(
        expected
    )


def test_an_ambiguous_mark_is_settled_by_the_file_or_the_flag(cli):
    expected = written(cli("fuzzy input --poisson x e", "x,e\n1000,950\n3,2\n"))["p"]
    assert_refused(cli("fuzzy input --poisson x e", "x;e\n1.000;950\n3;2\n"), "line 2", "--decimal")
    assert written(cli("fuzzy input --poisson x e --decimal comma"))["p"].equals(expected)
    assert written(cli("fuzzy input --poisson x e", "x;e\n1.000;950,0\n3;2\n"))["p"].equals(
        expected
    )
    assert_refused(cli("fuzzy input --poisson x e", "x\te\n1\t1,250\n"), "'1,250'", "--decimal")
    for content in ('x,e\n1,"1,250"\n', "id;x;e\n250.01;1.000;2\n", "x\te\tz\n1\t1.250\t0,5\n"):
        assert_refused(cli("fuzzy input --poisson x e", content), "--decimal")


def test_row_names_with_an_empty_last_column(cli):
    content = "R2\tp\tnote\na\t0.7\t0.01\t\nb\t0.8\t0.02\t\n"
    assert written(cli("adjust input --row-names", content))["p"].tolist() == [0.01, 0.02]
    assert written(cli("adjust input --no-row-names"))["p"].tolist() == [0.7, 0.8]


def test_awkward_text_comes_back_unchanged(cli):
    names = ['a "quoted", word', "two\nlines", "  padded ", "=1+1", "#5", "back\\slash"]
    rows = "".join('"{}",0.5\n'.format(name.replace('"', '""')) for name in names)
    assert written(cli("adjust input", "gene,p\n" + rows))["gene"].tolist() == names
    assert written(cli("adjust input", '"p"\n"5\\" nail" 0.5\n')).iloc[0, 0] == '5" nail'
    assert written(cli("adjust input", 'gene\tp\n"big" one\t0.5\n')).iloc[0, 0] == '"big" one'


def test_flags_override_what_is_detected(cli):
    content = 'A "title\n1:2\n0.5:0.25\n'
    table = written(cli("adjust input --skip 1 --sep : --header --column 2", content))
    assert table.to_dict("list") == {"1": [0.5], "2": [0.25], "p_BH": [0.25]}
    assert len(written(cli("adjust input --no-header --column V2", "a,0.5\nb,1\n"))) == 2


def test_a_long_file_is_read_to_its_end(cli):
    p = np.random.default_rng(0).random(9000)
    rows = [f"g{i},{value}" for i, value in enumerate(p)]
    rows[8000] = "late,<0.001"
    table = written(cli("adjust input --method none", "gene,p\n" + "\n".join(rows)))
    np.testing.assert_array_equal(table["p_none"], np.where(np.arange(9000) == 8000, 0.001, p))


@pytest.mark.parametrize(
    ("content", "parts"),
    [
        ("", ["empty"]),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", ["not a text table"]),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], ["cut short"]),
        ("a,p,pval\nx,0.1,0.2\n", ["'p' and 'pval'", "--column"]),
        ("a,padj\nx,0.1\n", ["no column has a usual name", "--column"]),
        ("padj\n0.1\n", ["--column"]),
        ("0.1,0.2\n0.3,0.4\n", ["'V1' and 'V2'", "--column"]),
        ("0.0l\n0.2\n0.3\n", ["--column"]),
        ("p\nabc\n0.2\n0.3\n", ["line 2", "'abc'"]),
        (CLEAN + "g,1.5\n", ["line 5, column 'p'", "'1.5'"]),
        (CLEAN + "g,-1e-400\n", ["line 5"]),
        (CLEAN + "g,0_1\n", ["line 5"]),
        (CLEAN + "g,#DIV/0!\n", ["line 5"]),
        (CLEAN + "g\n", ["line 5 has 1 fields"]),
        (CLEAN + "g,0.1,7\n", ["line 5 has 3 fields"]),
        (CLEAN + '"g,0.1\nh,0.2\n', ["line 5", "quote"]),
        (CLEAN + "Source: lab\n", ["line 5 has 1 fields"]),
        ("g p note\na 0.1 top\n" + "b 0.5\n" * 9, ["header on line 1 has 3 fields"]),
        ("a 1e-8 ***\n" + "b 0.5\n" * 9, ["line 1 has 3 fields"]),
        ("R2\tp\tnote\na\t0.7\t0.01\t\nb\t0.8\t0.02\t\n", ["--row-names or --no-row-names"]),
        ("0\n0.01\n0.5\n", ["--header or --no-header"]),
        (",0\n0,0.01\n1,0.5\n", ["the columns are '', '0'"]),
        ("p, two-sided\n0,01\n0,5\n", ["--sep none or --sep comma"]),
        ("a,1,0.01\nb,0,ns\nc,1,0.2\n", ["'V2' and 'V3'"]),
        ("My results\na;0,01\nb;0,02\n", ["--skip"]),
        (CLEAN + "Total,0.55\n", ["line 5", "total of the rows above"]),
        ("gene,p\na,0,01\nb,0,1\n", ["commas both separate fields and mark decimals"]),
        ("a,b,c,p\nx,0.1\ny,0.2\n", ["header on line 1 has 4 fields"]),
        ("gene,p\na,7,0.1\na,8,0.2\n", ["one name fewer", "repeats"]),
    ],
)
def test_what_is_ambiguous_or_broken_is_refused(cli, content, parts):
    assert_refused(cli("adjust input", content), *parts)


def test_size_limits(cli, monkeypatch):
    monkeypatch.setattr("fdrkit._io.room.memory_limit", lambda: 100_000)
    large = b"p\n" + b"0.5\n" * 5000
    for content in (large, gzip.compress(large)):
        assert_refused(cli("adjust input", content), "rows or more", "of memory")
    # The limit is on rows, not bytes.
    assert len(written(cli("adjust input", "note,p\n" + ("x" * 200_000 + ",0.5\n") * 20))) == 20


def test_a_few_foreign_letters_in_long_words_are_too_few_to_name_a_code_page(cli):
    text = "gene,p\nglutamatedehydrogenaseбелок,0.01\nB,0.5\n"
    assert_refused(cli("adjust input", text.encode("cp1251")), "--encoding")


def test_a_footer_is_found_under_a_table_shorter_than_its_preamble(cli):
    settings = "".join(f"setting {name},on\n" for name in "abcdefghijklmnopqrst")
    table = written(cli("adjust input", f"{settings}\n{CLEAN}\nMade on a Monday\n"))
    assert_close(table["p_BH"], BH, rtol=1e-12)


def test_a_first_row_of_small_numbers_in_no_order_is_data(cli):
    matrix = "a,0.2,0.5,0.1,0.9,0.3,0.7\nb,0.4,0.1,0.8,0.2,0.6,0.5\nc,0.3,0.2,0.6,0.1,0.9,0.4\n"
    assert len(written(cli("resample input --groups x,x,x,y,y,y --resamples all", matrix))) == 3


@pytest.mark.parametrize(("row", "is_settled"), [(500, True), (501, False)])
def test_a_clear_decimal_point_in_the_first_500_rows_settles_a_comma(cli, row, is_settled):
    weights = ["1.250"] * 600
    weights[row - 1], weights[550] = "0.5", "1,234"
    result = cli("adjust input --weights w", "p\tw\n" + "".join(f"1\t{w}\n" for w in weights))
    assert (result.exit_code == 0) == is_settled


def test_a_short_first_row_with_the_wanted_name_is_refused_by_its_line(cli):
    rows = "".join(f"{i},1.5,2.5,3.5,4.5,0.0{i}\n" for i in range(1, 6))
    assert_refused(cli("adjust input", "2019,2020,p\n" + rows), "line 1")


def test_rising_counts_in_the_first_row_are_no_header(cli):
    """Only above a matrix could they be doses or years."""
    rows = "1,2,3,4\n9,1,2,8\n5,5,0,7\n"
    named = written(cli("fuzzy input --fisher a b c d", "a,b,c,d\n" + rows))
    assert_close(
        written(cli("fuzzy input --fisher 1 2 3 4", "0,2,4,9\n" + rows))["p"][1:], named["p"]
    )


def test_a_semicolon_in_most_names_does_not_outrank_the_spaces(cli):
    text = "a;b gene 0.01\nc;d gene 0.04\ne gene 0.5\n"
    assert_close(written(cli("adjust input --column 3", text))["p_BH"], BH)
