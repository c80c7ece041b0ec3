import functools
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import assert_close, assert_refused, mixed_pvalues, written

import fdrkit
from fdrkit._cli import main

# The library's own answers on these small inputs, which the tests compare with, come with warnings.
pytestmark = pytest.mark.filterwarnings("ignore:.*(far too hopeful|too few for the bootstrap)")

P = mixed_pvalues(0, 60)
PVALUES = pd.DataFrame({"gene": [f"g{i}" for i in range(60)], "p": P}).to_csv(index=False)
COUNTS = "id,a,b,c,d\n$x$,8,9,1,20\ny,0,5,3,4\nz,5,6,1,14\ngap,,1,2,3\n"
TABLES = np.array([[8, 9, 1, 20], [0, 5, 3, 4], [5, 6, 1, 14], [np.nan, 1, 2, 3]])
DATA = pd.DataFrame(np.random.default_rng(0).normal(size=(12, 6)), columns=list("uvwxyz"))
MATRIX = DATA.rename(lambda i: f"g{i}").to_csv(index_label="gene")
TRIAL = "arm,y\n0,5\n0,6\n0,7\nlow,6\nlow,7\nlow,8\nlow,\nhigh,7\nhigh,9\nhigh,8\n"

EVERY_COMMAND = {
    "adjust input --method holm --method hommel": PVALUES,
    "qvalue input": PVALUES,
    "hvalue input": PVALUES,
    "fuzzy input --fisher a b c d --adjusted": COUNTS,
    "discrete input --binom a b --method DBY": COUNTS,
    "resample input --groups a,a,a,b,b,b --resamples all": MATRIX,
    "mbh input --value y --group arm --control 0": TRIAL,
    "pairwise input --value y --group arm --method tukey": TRIAL,
}


STUDY = pd.DataFrame({"gene": np.arange(60) // 3, "w": np.arange(60) % 4, "p": P})
STUDY["kind"] = np.where(P < 0.3, "near", "far")


@pytest.mark.parametrize(
    ("flags", "column", "expected"),
    [
        ("--weights w --method holm", "p_holm", lambda: fdrkit.p_adjust(P, weights=STUDY["w"])),
        ("--method BKY", "p_BKY", lambda: fdrkit.p_adjust(P, "BKY")),
        (
            "--hierarchy gene",
            "p_hierarchical",
            lambda: fdrkit.hierarchical_fdr(P, STUDY["gene"]).adjusted,
        ),
        (
            "--covariate kind --seed 3 --alpha 0.2",
            "p_ihw",
            lambda: fdrkit.ihw(P, STUDY["kind"], 0.2, rng=3).adjusted,
        ),
    ],
)
def test_adjust_with_another_column(r, cli, flags, column, expected):
    result = cli(f"adjust input {flags} --check-r --plot out.png", STUDY.to_csv(index=False))
    assert_close(written(result)[column], expected())
    assert "agrees with R" in result.stderr and Path("out.png").exists()


@pytest.mark.parametrize(
    ("flags", "design"),
    [
        ("a,b,c,a,b,c", fdrkit.KSample(DATA, list("abcabc"))),
        (
            "a,b,c,a,b,c --blocks 1,1,1,2,2,2",
            fdrkit.KSample(DATA, list("abcabc"), blocks=[1, 1, 1, 2, 2, 2]),
        ),
        (
            "sheet.csv --blocks patient",
            fdrkit.TwoSample(DATA, list("aaabbb"), blocks=[1, 2, 3, 3, 1, 2]),
        ),
    ],
)
def test_resample_many_groups_and_blocks(r, cli, flags, design):
    sheet = "sample,group,patient\nz,b,2\ny,b,1\nx,b,3\nw,a,3\nv,a,2\nu,a,1\n"
    Path("sheet.csv").write_text(sheet, encoding="utf-8")
    result = cli(f"resample input --resamples all --check-r --groups {flags}", MATRIX)
    assert_close(written(result)["maxt"], fdrkit.resample_fdr(design, n_resamples="all").maxt)


@pytest.mark.parametrize(
    ("row", "message"),
    [("z,bb,2", "at least two samples; 'bb' has 1"), ("z,n/a,2", "for 'z', the group is missing")],
)
def test_a_mistyped_label_does_not_become_a_third_group(cli, row, message):
    sheet = f"sample,group,patient\n{row}\ny,b,1\nx,b,3\nw,a,3\nv,a,2\nu,a,1\n"
    Path("sheet.csv").write_text(sheet, encoding="utf-8")
    result = cli("resample input --groups sheet.csv --blocks patient", MATRIX)
    assert result.exit_code == 1 and message in result.stderr


def test_adjust(cli):
    result = cli("adjust input --method fdr --method bonf --n 100", PVALUES)
    table = written(result)
    assert list(table) == ["gene", "p", "p_BH", "p_bonferroni"]
    np.testing.assert_array_equal(table["p_BH"], fdrkit.p_adjust(P, "BH", 100))
    assert f"{(table['p_BH'] <= 0.05).sum()} rejected" in result.stderr


def test_qvalue_and_hvalue(cli):
    table, expected = (
        written(cli("qvalue input --lambda 0.5", PVALUES)),
        fdrkit.qvalue(P, lambda_=0.5),
    )
    assert_close(table[["qvalue", "lfdr"]].T, [expected.qvalues, expected.lfdr])
    table, expected = written(cli("hvalue input --effect 2")), fdrkit.hvalue(P, effect=2)
    assert_close(table[["hvalue", "qvalue"]].T, [expected.hvalues, expected.qvalues])
    assert "Warning: pi0 cannot be estimated" in cli("qvalue input", "p\n0.01\n0.5\n").stderr


@pytest.mark.parametrize(
    ("option", "tests"),
    [
        ("--fisher a b c d --alternative g", fdrkit.fisher_test(TABLES, alternative="greater")),
        ("--binom a b --null-p 0.4", fdrkit.binom_test(TABLES[:, 0], TABLES[:, 1], 0.4)),
        ("--poisson a c", fdrkit.poisson_test(TABLES[:, 0], TABLES[:, 2])),
    ],
)
def test_fuzzy_and_discrete(cli, option, tests):
    table = written(cli(f"fuzzy input {option} --method storey --seed 3 --adjusted", COUNTS))
    fuzzy, bounds = (
        fdrkit.fuzzy_test(tests, method="storey", rng=3),
        fdrkit.fuzzy_adjust(tests, "storey"),
    )
    expected = [tests.p, tests.p_prev, fuzzy.tau, fuzzy.se, bounds.lower, bounds.mid, bounds.upper]
    assert list(table)[5:9] == ["p", "p_prev", "tau", "tau_se"]
    assert_close(table.iloc[:, 5:].T, expected)

    table = written(cli(f"discrete input {option} --direction down"))
    assert_close(table.iloc[:, 5:], fdrkit.discrete_test(tests, direction="down").to_frame())
    assert list(written(cli(f"discrete input {option}")))[5:] == ["p", "reject"]


def test_an_input_column_is_never_overwritten(cli):
    table = written(
        cli("fuzzy input --intervals p p_prev", "p,p_prev,tau\n0.10,0,mine\n"), dtype=str
    )
    assert table.iloc[0].to_dict() == {
        "p": "0.10",
        "p_prev": "0",
        "tau": "mine",
        "tau_fdrkit": "0.5",
        "tau_se": "0.0",
    }


@pytest.mark.parametrize("rows", ["", "NA,NA\n", "0,0\n1e-300,0\n0.3,0.3\n"])
def test_fuzzy_on_degenerate_tables(cli, rows):
    assert len(written(cli("fuzzy input --intervals p q", "p,q\n" + rows))) == rows.count("\n")


def assert_resampled(result, design):
    expected = fdrkit.resample_fdr(design, n_resamples=200, rng=1)
    table = written(result)
    assert_close(
        table[list(expected.to_frame().drop(columns="se"))], expected.to_frame().drop(columns="se")
    )
    assert_close(table["adjusted_upper"], expected.adjusted("upper"))


def test_resample(cli):
    Path("sheet.csv").write_text(
        "age,name,arm\n3,z,10\n1,u,2\n4,y,10\n1,v,2\n5,x,10\n9,w,2\n", encoding="utf-8"
    )
    groups, age = [0, 0, 0, 1, 1, 1], [1, 1, 9, 5, 4, 3]
    for option, design in {
        "--groups a,a,a,b,b,b --workers 2": fdrkit.TwoSample(DATA, groups),
        "--groups sheet.csv --variable arm --statistic t": fdrkit.TwoSample(
            DATA, groups, statistic="t"
        ),
        "--correlate sheet.csv --variable age": fdrkit.Correlation(DATA, age),
        "--correlate 1,1,9,5,4,3 --permute": fdrkit.Correlation(DATA, age, replace=False),
        "--groups a,a,a,b,b,b --resampling signs": fdrkit.TwoSample(DATA, groups, resampling="s"),
        "--one-sample --resampling signs": fdrkit.OneSample(DATA, resampling="signs"),
        "--one-sample --mu 1 --alternative less": fdrkit.OneSample(DATA, mu=1, alternative="less"),
    }.items():
        assert_resampled(cli(f"resample input {option} --resamples 200 --seed 1", MATRIX), design)


@pytest.mark.parametrize(
    ("header", "row", "labels"),
    [
        ('"group"\n', '"{}" "{}"\n', ["a", "b"]),
        ("sample group\n", "{} {}\n", ["a", "b"]),
        ("sample,group\n", "{},{}\n", ["day 1", "day 2"]),
        ("My study,\nsample,group\n", "{},{}\n", ["N", "P"]),
        ("sample,Group,remark\n", "{},{},fine\n", ["a", "b"]),
        ("", "{}\t{}\n", ["a", "b"]),
    ],
)
def test_sample_sheets(cli, header, row, labels):
    groups = np.repeat(labels, 3)
    Path("sheet").write_text(
        header + "".join(map(row.format, DATA.columns, groups)), encoding="utf-8"
    )
    result = cli("resample input --groups sheet --resamples 200 --seed 1", MATRIX)
    assert_resampled(result, fdrkit.TwoSample(DATA, groups))


def test_numeric_annotation_is_no_sample(cli):
    annotated = DATA.assign(Entrez_Gene_Id=7, Length=np.arange(12) + 900).to_csv(index=False)
    result = cli("resample input --one-sample --resamples 200 --seed 1", annotated)
    assert_resampled(result, fdrkit.OneSample(DATA))
    assert "not taken as samples: 'Entrez_Gene_Id', 'Length'" in result.stderr
    Path("sheet").write_text("sample,group\nu,a\nv,a\nw,b\nx,b\ny,b\n", encoding="utf-8")
    assert_refused(cli("resample input --groups sheet"), "does not list 'z'", "--only-listed")


def test_resample_on_a_scheduler(cli, cluster):
    options = f"--resamples 200 --seed 1 --scheduler {cluster.scheduler.address}"
    assert_resampled(cli(f"resample input --one-sample {options}", MATRIX), fdrkit.OneSample(DATA))


def test_numeric_identifiers_and_numeric_sample_names(cli):
    command, design = "resample input --one-sample --resamples 200 --seed 1", fdrkit.OneSample(DATA)
    assert_refused(cli(command, DATA.to_csv(index_label="locus")), "--id locus")
    assert_resampled(cli(f"{command} --id locus"), design)
    assert_resampled(cli(command, DATA.to_csv()), design)
    numbered = DATA.set_axis(range(6), axis=1)
    assert_resampled(cli(command, numbered.to_csv(index_label="gene")), design)
    assert_refused(cli(command, numbered.to_csv(index=False)), "--header")
    assert_resampled(cli(f"{command} --header"), design)


def test_mbh(cli):
    result = cli("mbh input --rho 0.4 --df 20", "p\n0.03\n0.06\n0.09\n0.12\n")
    assert written(result)["reject"].all() and not written(result)["reject_bh"].any()
    assert "made the difference" in result.stderr
    table = written(cli("mbh input --value y --group arm --control 0", TRIAL))
    expected = fdrkit.mbh_dunnett([6, 7, 8], [7, 9, 8], control=[5, 6, 7])
    assert table[["arm", "n", "difference"]].values.tolist() == [["low", 3, 1], ["high", 3, 2]]
    assert_close(table["p"], expected.pvalues)
    assert (
        "'low' and 'Low'"
        in cli("mbh input --value y --group arm --control 0", TRIAL + "Low,3\n").stderr
    )


@pytest.mark.parametrize(
    ("command", "content", "part"),
    [
        ("adjust absent.csv", None, "absent.csv: No such file"),
        ("adjust input --column pvlaue", "pvalue\n0.1\n", "did you mean 'pvalue'"),
        ("adjust input --method tukey", PVALUES, "got 'tukey'"),
        ("adjust input --nonsense", PVALUES, "--nonsense"),
        ("adjust input --plot p.bmp", PVALUES, "--plot must end in"),
        ("adjust input --plot nowhere/p.png", PVALUES, "no folder nowhere"),
        ("fuzzy input", COUNTS, "exactly one of"),
        ("fuzzy input --binom a b --method tukey", COUNTS, "got 'tukey'"),
        ("fuzzy input --binom a b", "a,b\n1,2\n-1,2\n", "line 3, column 'a': '-1' is not a count"),
        ("fuzzy input --binom a b", "a,b\n1.5,2\n", "'1.5' is not a count"),
        ("fuzzy input --binom a b", "a,b\n1,2\n\n3,2\n", "x must not exceed n, but is 3 at line 4"),
        ("fuzzy input --intervals a b", "a,b\n0.1,0.2\n", "p_prev must not exceed p"),
        ("discrete input --intervals a b", COUNTS, "attainable p-values"),
        ("qvalue input --lambda 1", PVALUES, "lambda_ must lie in"),
        ("hvalue input", "p\n0.1\n", "at least two"),
        ("resample input --groups a,a,b,b,b", MATRIX, "5 values, but the matrix has 6"),
        ("resample input --groups a,a,a,a,a,b", MATRIX, "at least two samples"),
        ("resample input --groups input", MATRIX, "no column of the sample sheet"),
        ("resample input --one-sample --statistic t", MATRIX, "belongs to --groups"),
        ("resample input --one-sample", "a,ND,1.2,1.5\nb,1.1,2,3\nc,1.5,2.5,3\n", "'ND'"),
        ("mbh input --value y --group arm --control 0", TRIAL + "#N/A,3\n", "group is missing"),
        ("mbh input", PVALUES, "give --rho"),
        ("mbh input --rho -0.2", PVALUES, "positive dependence"),
        ("mbh input --value y --group arm --control none", TRIAL, "which has '0', 'low', 'high'"),
    ],
)
def test_a_failure_is_one_line_and_leaves_the_output_alone(cli, command, content, part):
    Path("out.csv").write_text("before", encoding="utf-8")
    assert_refused(cli(f"{command} -o out.csv", content), part)
    assert Path("out.csv").read_text(encoding="utf-8") == "before"
    assert {path.name for path in Path().iterdir()} <= {"input", "out.csv"}


def test_a_failure_while_writing_leaves_nothing(cli, monkeypatch):
    def disk_full(output, stream, file_name):
        stream.write(b"half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("fdrkit._cli.run.write_table", disk_full)
    assert_refused(cli("adjust input -o out.csv --plot p.png", PVALUES), "No space left")
    assert [path.name for path in Path().iterdir()] == ["input"]
    assert_refused(cli("adjust input -o input"), "is the input")


@pytest.mark.parametrize("command", EVERY_COMMAND)
def test_output_file_and_plot(cli, command):
    expected = cli(command, EVERY_COMMAND[command]).stdout
    result = cli(f"{command} -o out.csv --plot out.png")
    assert (result.exit_code, result.stdout) == (0, "") and result.stderr
    assert Path("out.csv").read_text(encoding="utf-8") == expected
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("command", EVERY_COMMAND)
def test_check_r(r, cli, command):
    result = cli(f"{command} --check-r", EVERY_COMMAND[command])
    assert "agrees with R" in result.stderr and "  call  " in result.stderr
    assert result.stdout == cli(command).stdout


def test_check_r_fails_on_a_wrong_answer(r, cli, monkeypatch):
    right = fdrkit.p_adjust
    monkeypatch.setattr(fdrkit, "p_adjust", functools.wraps(right)(lambda *a: right(*a) * 0.999))
    assert_refused(cli("adjust input --check-r", PVALUES), "differs from R", "0.001")


def test_version_and_help(cli):
    assert cli("--version").stdout == f"fdrkit {fdrkit.__version__}\n"
    assert {shlex.split(command)[0] for command in EVERY_COMMAND} == set(main.commands)
    for name in main.commands:
        assert f"Example: fdrkit {name} " in cli(f"{name} --help").stdout


def test_a_closed_pipe_ends_quietly(tmp_path):
    (tmp_path / "p.csv").write_text("p\n" + "0.123456789\n" * 50_000, encoding="utf-8")
    command = [sys.executable, "-m", "fdrkit", "adjust", tmp_path / "p.csv"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"p,p_BH\n"
        process.stdout.close()
        assert process.stderr.read() == b"" and process.wait() == 0


def test_import_and_help_load_nothing_heavy():
    script = (
        "import sys, fdrkit, fdrkit.r; from fdrkit._cli import main;"
        "main(['--help'], standalone_mode=False);"
        "print({'matplotlib', 'rpy2', 'dask', 'distributed', 'scipy.stats'} & set(sys.modules))"
    )
    output = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, encoding="utf-8", check=True
    )
    assert output.stdout.endswith("set()\n")


@pytest.mark.parametrize("command", ["fuzzy", "discrete"])
def test_tests_labelled_for_a_plot_can_be_checked(cli, r, command):
    counts = "test,x,n\nA,0,8\nB,1,10\n"
    result = cli(f"{command} input --binom x n --check-r --plot tests.png", counts)
    assert result.exit_code == 0 and f"{command}_test agrees with R" in result.stderr


@pytest.mark.parametrize("flag", ["--df 9", "--rho 0.5", "--column y"])
def test_mbh_of_raw_data_refuses_the_options_of_p_values(cli, flag):
    command = f"mbh input --value y --group g --control a {flag}"
    assert_refused(cli(command, "g,y\na,1\na,2\nb,3\nb,5\n"), "for raw data")


def test_mbh_has_no_row_for_a_group_that_where_leaves_out(cli):
    trial = "g,y,site\na,1,x\na,2,x\nc,9,z\nb,3,x\nb,5,x\n"
    table = written(cli("mbh input --value y --group g --control a --where site=x", trial))
    assert table["g"].tolist() == ["b"]
