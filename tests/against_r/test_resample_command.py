"""`fdrkit resample` against R, which reads the same files and does the whole analysis."""

import numpy as np
import pandas as pd
import pytest
from helpers import assert_close, assert_refused, written

import fdrkit
from fdrkit._core.face import record_of
from fdrkit.r._resampling import _drawn

# `design` and `options` are R code, in which `data` is the matrix and each variable has its name.
ANALYSIS = """function(design, options, arrangements, from_sheet) {
  if (from_sheet) {
    data <- as.matrix(read.csv("matrix.csv", row.names = 1))
    samples <- read.csv("sheet.csv", row.names = 1)[colnames(data), ]
  } else {
    samples <- read.csv("subjects.csv")
    data <- t(samples[paste0("y", 1:5)])
  }
  made <- function(made_by, ...) list(made_by = made_by, arguments = modifyList(
    list(data = unname(data), epsilon = 2^-52, y_epsilon = 2^-52), list(...)
  ))
  design <- eval(str2lang(design), samples, environment())
  given <- c(list(design, arrangements = arrangements), eval(str2lang(options)))
  found <- do.call(call_resample_fdr, given)
  found[paste0("adjusted_", names(found$adjusted))] <- found$adjusted
  found$point_se <- found$se
  if (design$made_by == "Regression") {
    fits <- sapply(seq_len(nrow(data)), design_of(design)$coefficients)
    found[c("estimate", "se")] <- list(fits[1, ], fits[2, ])
  }
  found
}"""


def subjects(n=24):
    """No variable is sorted, and the members of a pair, a trio or a village are apart."""
    rng = np.random.default_rng(0)
    i = rng.permutation(n)
    table = pd.DataFrame(
        {
            "subject": [f"s{k}" for k in range(n)],
            "arm": np.array(["placebo", "drug"])[i % 2],
            "diet": np.array(["oats", "beans", "rice"])[i % 3],
            "pair": [f"p{k}" for k in i // 2],
            "trio": [f"t{k}" for k in i // 3],
            "half": np.array(["late", "early"])[i // 12],
            "village": [f"v{k}" for k in i % 6],
            "site": rng.choice(["north", "east", "west"], n),
            "dose": rng.exponential(size=n).round(2),
            "age": rng.integers(20, 70, n),
        }
    )
    outcomes = rng.normal(size=(n, 5)) + np.outer(i % 2 + table["dose"], [2, 1, 0, 0, -1])
    return table.join(pd.DataFrame(outcomes.round(3), columns=[f"y{k}" for k in range(1, 6)]))


TWO, ONE, R = 'made("TwoSample", groups = arm', 'made("OneSample"', 'made("Correlation", y = dose'
ADJUSTED = 'made("Regression", x = arm, covariates = list(age)'
# The flags; the last of them, without which the answer must differ; and the same in R.
CASES = [
    ("--groups arm", "--statistic t", f'{TWO}, statistic = "t")'),
    ("--groups arm", "--statistic wilcoxon", f'{TWO}, statistic = "wilcoxon")'),
    ("--groups arm", "--alternative less", f'{TWO}, alternative = "less")'),
    ("--groups arm", "--resampling signs", f'{TWO}, resampling = "signs")'),
    ("--groups arm", "--resampling bootstrap", f'{TWO}, resampling = "bootstrap")'),
    ("--groups arm", "--blocks pair", f"{TWO}, blocks = pair)"),
    ("--groups arm", "--blocks half", f"{TWO}, blocks = half)"),
    ("--groups arm", "--reference placebo", 'made("TwoSample", groups = arm == "drug")'),
    ("--groups arm", "--beta 0.4", f"{TWO})", "beta = 0.4"),
    ("--groups arm --statistic t", "--pooled", f'{TWO}, statistic = "t")', "pooled = TRUE"),
    ("--groups diet", "--seed 2", 'made("KSample", groups = diet)'),
    ("--groups diet", "--blocks trio", 'made("KSample", groups = diet, blocks = trio)'),
    ("--correlate dose", "--permute", f"{R}, replace = FALSE)"),
    ("--correlate dose", "--resampling permute", f"{R}, replace = FALSE)"),
    ("--correlate dose", "--alternative greater", f'{R}, alternative = "greater")'),
    ("--correlate dose", "--blocks half", 'made("Regression", x = dose, blocks = half)'),
    ("--correlate dose", "--covariate age", 'made("Regression", x = dose, covariates = list(age))'),
    ("--one-sample", "--mu 0.5", f"{ONE}, mu = 0.5)"),
    ("--one-sample", "--resampling signs", f'{ONE}, resampling = "signs")'),
    ("--one-sample", "--alternative less", f'{ONE}, alternative = "less")'),
    ("--groups arm", "--covariate age", f"{ADJUSTED})"),
    (
        "--groups arm --covariate age",
        "--covariate site",
        'made("Regression", x = arm, covariates = list(age, site))',
    ),
    ("--groups arm --covariate age", "--blocks half", f"{ADJUSTED}, blocks = half)"),
    ("--groups arm --covariate age", "--clusters pair", f"{ADJUSTED}, clusters = pair)"),
    ("--groups arm --covariate age", "--alternative less", f'{ADJUSTED}, alternative = "less")'),
    ("--groups arm --covariate age", "--resampling boot", f'{ADJUSTED}, resampling = "bootstrap")'),
    (
        "--groups arm --clusters village",
        "--reference placebo",
        'made("Regression", x = arm == "drug", clusters = village)',
    ),
    (
        "--groups arm --clusters village --resampling permute",
        "--resamples all",
        'made("Regression", x = arm, clusters = village, resampling = "permute")',
        'n_resamples = "all"',
    ),
]


@pytest.fixture
def files(cli):
    table = subjects().set_index("subject")
    table.to_csv("subjects.csv")
    table.filter(regex=r"^y").T.rename_axis("gene").to_csv("matrix.csv")
    table.filter(regex=r"^[^y]").sample(frac=1, random_state=1).to_csv("sheet.csv")


def command(flags, from_sheet):
    if not from_sheet:
        return f"resample subjects.csv --samples-in rows --outcome y1:y5 {flags}"
    for flag in ("--groups", "--correlate"):
        flags = flags.replace(flag, f"{flag} sheet.csv --variable")
    return f"resample matrix.csv {flags}"


@pytest.mark.parametrize("from_sheet", [False, True], ids=["rows", "sheet"])
@pytest.mark.parametrize("case", CASES, ids=lambda case: " ".join(case[:2]))
def test_each_option_changes_the_answer_to_that_of_r(r, cli, files, monkeypatch, case, from_sheet):
    flags, last, design, *options = case
    results, real = [], fdrkit.resample_fdr
    monkeypatch.setattr(
        fdrkit, "resample_fdr", lambda *a, **k: results.append(real(*a, **k)) or results[-1]
    )
    common = f"--resamples 25 --seed 1 {flags}"
    without, ours = (
        written(cli(command(given, from_sheet))).filter(regex=r"^(?!s\d|gene|outcome)")
        for given in (common, f"{common} {last}")
    )
    assert not ours.equals(without)

    job = record_of(results[-1]).job
    arrangements = None if job.listed else _drawn(job, job.source.arrangements.draw, 25)
    theirs = r.call(ANALYSIS, design, f"list({''.join(options)})", arrangements, from_sheet)
    assert {"maxt", "adjusted_upper", "adjusted_bh"} < set(ours)
    assert ("estimate" in ours) == ("Regression" in design)
    for column, values in ours.items():
        assert_close(values, theirs[column], atol=1e-7 if column == "point_se" else 1e-10)


def test_variables_given_as_lists(cli, files):
    table = subjects()
    flags = "--groups {arm} --covariate {age} --covariate {site} --clusters {pair} --seed 1"
    lists = flags.format(**{name: ",".join(map(str, table[name])) for name in table})
    by_list = cli(f"resample matrix.csv {lists} --resamples 20")
    by_name = cli(command(flags.format(**{name: name for name in table}), True) + " --resamples 20")
    assert written(by_list).equals(written(by_name))
    assert "covariate 1 and covariate 2 (3 categories)" in by_list.stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--one-sample --covariate age", "--covariate belongs to --groups or --correlate"),
        ("--groups arm --covariate age --statistic t", "--statistic does not apply"),
        ("--groups diet --covariate age", "two labels; got 3"),
        ("--groups arm --covariate y1", "named twice"),
        ("--groups arm --covariate village", "covariates explain x"),
        ("--correlate dose --permute --resampling bootstrap", "not both"),
    ],
)
def test_refusals(cli, files, flags, message):
    assert_refused(cli(command(flags, False)), message)
