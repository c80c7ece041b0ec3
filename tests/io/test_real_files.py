"""Kinds of file that people really bring. Those in cases/ have invented values and R's answers."""

import bz2
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import assert_close, assert_refused, written
from scipy import stats

CASES = Path(__file__).with_name("cases")
G = "--groups a,a,a,b,b,b --resamples all"
STATISTICS = [6.74124, 0.379091]
ROWS = "g1\t1.5\t2.5\t3.1\t7.2\t8.4\t9.9\ng2\t5.5\t1.2\t4.1\t2.6\t6.3\t3.8\n"
SAMPLES = "a1\ta2\ta3\tb1\tb2\tb3\n"
NA = np.nan


@pytest.fixture
def case(cli):
    shutil.copytree(CASES, ".", dirs_exist_ok=True)
    return cli


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("hash-header-wrong-column.tsv", [1.89287e-8, 0.630957, 0.0751781]),
        ("log10-taken-as-p.txt --column LOG10P", [0.990832, 0.990832, 0.475468]),
        ("quote-swallows-row.tsv", [0.03, 0.03, 0.5]),
        ("non-test-rows.csv --skip-footer 1", [0.02, 0.4]),
        ("non-test-rows.csv --skip-footer 2", [0.02, 0.4]),
        ("non-test-rows.csv --skip-footer 0", [0.03, 0.4, 0.0375]),
        ("no-families.txt --where TEST=ADD", [0.06, NA, 0.9, NA]),
        ("log10-refused.txt", [1.38366e-5, 0.616595]),
        ("just-above-one.csv", [0.03, 1, 0.45]),
        ("annotation-rows.txt", [0.002, 0.4]),
        ("footnote.csv", [0.02, 0.4]),
        ("repeated-header.tsv", [0.03, 0.2, 0.045]),
        ("bzip2-level.csv.bz2", [0.02, 0.2]),
        ("usual-names.csv", [0.02, 0.3]),
        ("two-p-columns.csv --column 3", [0.02, 0.4]),
        ("format-message.sav", [0.02, 0.3]),
        ("rds-objects.rds", [0.02, 0.3]),
        ("code-page.csv --encoding gbk", [0.02, 0.2]),
    ],
)
def test_adjusted(case, command, expected):
    assert_close(written(case(f"adjust {command}"))["p_BH"], expected, rtol=5e-6)


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        (f"hash-header-matrix.tsv {G}", STATISTICS),
        (f"hash-header-matrix.tsv {G} --header", STATISTICS),
        (f"geo-end-marker.txt {G}", STATISTICS),
        (f"empty-description.gct {G}", STATISTICS),
        ("mangled-sample-names.csv --groups mangled-sample-names-sheet.csv", STATISTICS),
        ("hash-header-bed.bed --one-sample", [13.4722, 0.573382]),
        (
            "numeric-header.csv --correlate 2015,2016,2017,2018,2019,2020 --header",
            [0.979556, 0.0857143],
        ),
        (
            "samples-dropped-or-added.csv --one-sample --na ND",
            [
                *stats.ttest_1samp([[2.5, 3.5, 7.5, 8.5], [1.5, 4.5, 2.5, 6.5]], 0, axis=1)[0],
                4.42114,
            ],
        ),
    ],
)
def test_resampled(case, command, expected):
    assert_close(written(case(f"resample {command}"))["statistic"], expected, rtol=5e-6)


@pytest.mark.parametrize(
    ("command", "parts"),
    [
        ("adjust eqtl-nominal.tsv", ["'pval_nominal', 'pval_perm' and 'pval_beta'", "--column"]),
        ("adjust name-hidden.tsv", ["'p.low', 'p.high' and 'p.twosided'", "--column"]),
        ("adjust non-test-rows.csv", ["line 5", "--skip-footer 1"]),
        ("adjust code-page.csv", ["--encoding", "gb18030 (对照组样本)"]),
        ("adjust two-p-columns.csv", ["position 3", "position 5"]),
        ("adjust two-p-columns.csv --column P", ["3 or 5"]),
        ("adjust r-printed.txt", ["printed output"]),
        ("resample numeric-header.csv --correlate 2015,2016,2017,2018,2019,2020", ["--header"]),
        ("resample samples-dropped-or-added.csv --one-sample", ["--na 'ND'", "--id s1"]),
    ],
)
def test_stopped(case, command, parts):
    assert_refused(case(command), *parts)


def test_names_and_identifiers_are_kept(case):
    assert written(case("adjust integer64.rds"))["pos"][0] == 3000000001
    assert written(case("adjust range-index.parquet"))["subject"].tolist() == [101, 102, 103]
    assert list(written(case(f"resample hash-header-matrix.tsv {G}")))[:2] == ["#OTU ID", "a1"]
    assert written(case("adjust rds-objects.rds")).iloc[:, 0].tolist() == ["a", "b"]
    sheet = "--groups mangled-sample-names-sheet.csv"
    assert "'1-a' with 'X1.a'" in case(f"resample mangled-sample-names.csv {sheet}").stderr


@pytest.mark.parametrize(
    "content",
    [
        "# Constructed from biom file\n#OTU ID\t" + SAMPLES + ROWS,
        ("# id\t" + SAMPLES + ROWS).replace("\t", " "),
        "##x=1\n" * 3000 + "#id\t" + SAMPLES + ROWS,
        "^DATASET = GDS1\n#a1 = one\n!dataset_table_begin\nID_REF\t"
        + SAMPLES
        + ROWS
        + "!dataset_table_end\n",
        ("!Sample_title\t" + SAMPLES) * 300
        + "!series_matrix_table_begin\nID_REF\t"
        + SAMPLES
        + ROWS,
        "#1.3\n2\t6\t1\t2\nid\tdose\t"
        + SAMPLES
        + "age\tna\t1\t2\t3\t4\t5\t6\nsex\tna\tm\tf\tm\tf\tm\tf\n"
        + ROWS.replace("g1", "g1\t4").replace("g2", "g2\t3.3"),
        "gene\t"
        + SAMPLES
        + ROWS
        + "__no_feature\t1\t2\t3\t4\t5\t6\n__ambiguous\t9\t8\t7\t1\t2\t3\n",
        "gene\t" + SAMPLES + "N_unmapped\t1\t2\t3\t4\t5\t6\n" + ROWS,
        "id\t" + SAMPLES + "#q2:types" + "\tnumeric" * 6 + "\n" + ROWS,
        "id\t" + SAMPLES + ROWS.replace("g2", "\ufeffid\t" + SAMPLES + "g2"),
        "id\t" + SAMPLES + ROWS + "\nValues are log ratios.\n\n* Measured twice, in 2019\n",
        "id\trow m/z\tRT [min]\t"
        + SAMPLES
        + ROWS.replace("g1", "g1\t4.1\t2.2").replace("g2", "g2\t5.2\t3.3"),
    ],
    ids=range(12),
)
def test_other_matrices_of_these_kinds(cli, content):
    assert_close(written(cli(f"resample input {G}", content))["statistic"], STATISTICS, rtol=5e-6)


@pytest.mark.parametrize(
    ("content", "part"),
    [
        ("dose\t0.1\t0.3\t1\t3\t10\t30\n" + ROWS, "--header or --no-header"),
        ("taxon\t1032\t877\t91.5\t455\t12\t600\n" + ROWS, "--header or --no-header"),
        (
            "id\tweight\t" + SAMPLES + ROWS.replace("g1", "g1\t180.1").replace("g2", "g2\t342.3"),
            "--id weight",
        ),
        ("id\t" + SAMPLES + ROWS.replace("7.2", "<LOD").replace("2.6", "<LOD"), "--na '<LOD'"),
        ("id\t" + SAMPLES + ROWS + "\nMean\t3.5\t1.85\t3.6\t4.9\t7.35\t6.85\n", "--skip-footer 1"),
    ],
    ids=range(5),
)
def test_other_doubtful_matrices(cli, content, part):
    assert_refused(cli("resample input --one-sample", content), part)


@pytest.mark.parametrize(
    "name", ["UNADJ", "p_wald", "Sig.", "Sig. (2-tailed)", "Probt", "p.unc", "P_BOLT_LMM"]
)
def test_other_usual_names(cli, name):
    content = f"term\tfreq\t{name}\tFDR_BH\na\t0.3\t0.01\t0.02\nb\t0.2\t0.3\t0.3\n"
    assert written(cli("adjust input", content))["p_BH"].tolist() == [0.02, 0.3]


def test_a_plain_name_has_no_rival_and_a_likely_one_is_never_hidden(cli):
    assert written(cli("adjust input", "P_HWE,mlogp,P\n0.9,2,0.01\n"))["p_BH"][0] == 0.01
    assert_refused(cli("adjust input", "p_wald,p_lrt\n0.9,0.01\n"), "'p_wald' and 'p_lrt'")
    wide = ",".join(f"c{j}" for j in range(40)) + ",het_p\n" + "7," * 40 + "0.5\n"
    assert_refused(cli("adjust input", wide), "the columns are 'het_p', 'c0'", "29 more")


@pytest.mark.parametrize(
    ("name", "values"),
    [
        *((name, "2 0.5") for name in ("LOG10P", "neg_log_10_p_value", "-log10(p)", "LP", "mlogp")),
        ("-Log Student's T-test p-value A_B", "2 0.5"),
        ("log10(P)", "-2 -0.5"),
        ("ln_p", f"{np.log(0.01)} {np.log(10**-0.5)}"),
    ],
)
def test_the_scale_comes_from_the_name(cli, name, values):
    content = f"id\t{name}\n" + "".join(f"x\t{value}\n" for value in values.split())
    assert_close(written(cli("adjust input", content))["p_BH"], [0.02, 10**-0.5], rtol=1e-14)


@pytest.mark.parametrize(
    "content", ["logP\n0.5\n", "-log2(p)\n0.5\n", "LOG10P\n-1\n0.5\n", "-ln p\n0.5\n"]
)
def test_a_doubtful_scale_stops(cli, content):
    assert_refused(cli("adjust input --column 1 --sep none", content), "--scale")


WORDS = {
    "cp1251": "Контрольная группа образцы печени пациент лечение да возраст",
    "gbk": "对照组样本 处理组 基因表达 肝脏 年龄 男 患者编号",
    "cp949": "대조군 처리군 유전자 발현 환자 나이 간",
    "cp932": "対照群 サンプル 遺伝子 発現 患者 年齢 男",
    "cp950": "對照組樣本 處理組 基因表達 肝臟 年齡",
    "cp1253": "Ομάδα ελέγχου δείγμα ασθενής θεραπεία ηλικία",
    "cp1255": "קבוצת ביקורת דגימה מטופל טיפול",
    "cp1256": "مجموعة التحكم عينة مريض علاج",
    "cp1250": "Łódź wątroba próbka Białystok",
    "cp1252": "Müller café größe São-Paulo µg/m³ 25°C Ålesund",
}


@pytest.mark.parametrize("page", WORDS)
def test_a_code_page_is_right_or_asked_for(cli, page):
    words = WORDS[page].split()
    for name in [*words, *(" ".join(words[:k]) for k in range(2, len(words) + 1))]:
        result = cli("adjust input", f"name,p\n{name},0.5\n".encode(page))
        if result.exit_code:
            assert page != "cp1252"
            assert_refused(result, "--encoding")
        else:
            assert written(result)["name"][0] == name


def test_every_level_of_bzip2(cli):
    for level in range(1, 10):
        assert len(written(cli("adjust input", bz2.compress(b"p\n0.5\n", level)))) == 1


def test_an_unnamed_range_of_subjects_is_kept(cli):
    frame = pd.DataFrame({"p": [0.1, 0.2]}, pd.RangeIndex(10, 30, 10))
    frame.to_parquet("input")
    assert cli("adjust input").stdout.splitlines() == [",p,p_BH", "10,0.1,0.2", "20,0.2,0.2"]
