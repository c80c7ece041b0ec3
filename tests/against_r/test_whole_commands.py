"""R reads the same file as the command and does the whole analysis, with each option in turn.

--check-r cannot see an option that the command fails to pass on, as R then lacks it too. These
tests can: R's call is written out here, and each option must change R's answer.
"""

import re
from dataclasses import dataclass
from decimal import Decimal

import click
import numpy as np
import pandas as pd
import pytest
from helpers import assert_close, written
from scipy import special

import fdrkit
from fdrkit._cli import main, options

RNG, M = np.random.default_rng(5), 60
DEPTH = RNG.random(M)
P = special.ndtr(-RNG.normal(3.5 * (RNG.random(M) < DEPTH)))
SIZES = RNG.integers(4, 25, (2, 5))
EVENTS = RNG.binomial(SIZES, [[0.75], [0.3]])
ORDER = RNG.permutation(24)
TABLES = {
    "tests": {
        "p": np.where(np.arange(M) == 7, np.nan, P),
        "other": P**2,
        "score": -0.9 * np.log10(P),
        "w": RNG.exponential(size=M),
        "arm": np.resize(list("zam"), M),
        "gene": np.resize([10, 9, 2, 33, 4, 1, 7], M),
        "kind": np.where(DEPTH > 0.5, "deep", "bare"),
    },
    "tiny": {"score": [400, 0.4, 700, 399.9, 2], "w": [1, 2, 5, 0.5, 1], "arm": list("babba")},
    "counts": {
        "x": EVENTS[0],
        "n": SIZES[0],
        "y": EVENTS[1],
        "k": SIZES[1],
        "b": SIZES[0] - EVENTS[0],
        "d": SIZES[1] - EVENTS[1],
        "e": SIZES[0] * 0.35,
        "upper": [0.03, 0.2, 0.012, 0.06, 0.045],
        "lower": [0.001, 0.03, 0, 0.02, 0.04],
    },
    "trial": {
        "y": (RNG.normal(size=24) + np.tile([0, 0.9, 1.3], 8) + np.repeat(RNG.normal(size=8), 3))[
            ORDER
        ],
        "dose": np.tile([10, 9, 2], 8)[ORDER],
        "subject": np.repeat(list("qwertyui"), 3)[ORDER],
    },
    "few": {"p": [0.03, 0.02, 0.063], "other": [0.3, 0.001, 0.04], "score": [1, 3, 0.5]},
}


@dataclass
class Analysis:
    """`source` is R's answer, in terms of the file's columns and of the `settings`."""

    command: str
    table: str
    columns: str
    source: str
    settings: str
    # For each further set of flags, how it changes the settings.
    variants: dict[str, str]
    tolerance: float = 1e-8


P_COLUMN = {"--column other": "p <- other", "--column score --scale neglog10": "p <- 10^-score"}
COUNTS = {
    "--fisher x b y d": "tests <- fisher",
    "--events y k x n --alternative less": "tests <- fisher; cells <- cells[, c(3, 4, 1, 2)]; side <- 'less'",
    "--poisson x e": "tests <- poisson",
    "--binom x n --null-p 0.4": "chance <- 0.4",
    "--binom x n --alternative greater": "side <- 'greater'",
}
TESTS = """side <- "two.sided"; chance <- 0.5; cells <- cbind(x, b, y, d); alpha <- 0.05; lambda <- NULL
  tests <- function() list(made_by = "binom_test", arguments = list(x, n, chance, side))
  fisher <- function() list(made_by = "fisher_test", arguments = list(cells, side))
  poisson <- function() list(made_by = "poisson_test", arguments = list(x, e, side))
  """
PAIRS = """by_block <- order(subject); y <- y[by_block]; dose <- factor(dose[by_block])
  side <- "two.sided"; method <- "holm"; test <- pairwise.t.test; more <- list(); kept <- 1:3"""

ANALYSES = [
    Analysis(
        "adjust",
        "tests",
        "p_.*",
        "ave(ifelse(kept, p, NA) / weights, family, FUN = function(x) p.adjust(x, method, max(n, sum(!is.na(x)))))",
        "method <- 'BH'; n <- 0; weights <- 1; family <- 0 * w; kept <- w > 0",
        P_COLUMN
        | {
            "--method hommel": "method <- 'hommel'",
            "--n 90": "n <- 90",
            "--by arm": "family <- arm",
            "--where arm=m": "kept <- arm == 'm'",
            "--weights w": "weights <- w / mean(w[!is.na(p)])",
            "--weights w --by arm": "family <- arm; weights <- w / ave(w + 0 * p, arm, FUN = function(x) mean(x, na.rm = TRUE))",
        },
    ),
    Analysis(
        "adjust --hierarchy gene",
        "tests",
        "p_hierarchical",
        "unsplit(Map(function(p, g) call_hierarchical_fdr(p, g)$adjusted, split(p, family), split(gene, family)), family)",
        "family <- 0 * w",
        {"--by arm": "family <- arm"},
    ),
    Analysis(
        "adjust --column score --scale neglog10",
        "tiny",
        "log p_.*",
        "ave(-score * log(10) - log(w / ave(w, family)), family, FUN = function(x) log_p_adjust(x, method, max(n, length(x))))",
        "method <- 'BH'; n <- 0; prior <- w; w <- 1 + 0 * w; family <- w",
        {
            "--weights w": "w <- prior",
            "--weights w --by arm": "w <- prior; family <- arm",
            "--n 9": "n <- 9",
            "--by arm": "family <- arm",
            "--method bonferroni": "method <- 'bonferroni'",
        },
    ),
    Analysis(
        "qvalue",
        "tests",
        "qvalue|lfdr",
        """unsplit(lapply(split(p, family), function(p) {
          q <- do.call(qvalue::qvalue, c(list(p, lfdr.out = FALSE), more))
          data.frame(q$qvalues, call_lfdr(p, q$pi0, old_coords = old)$lfdr, row.names = names(p))
        }), family)""",
        "more <- list(); old <- FALSE; family <- 0 * w; names(p) <- names(other) <- names(score) <- seq_along(p)",
        {
            "--column other --pi0 0.7": "p <- other; more <- list(pi0 = 0.7)",
            "--column score --scale neglog10": "p <- 10^-score",
            "--pi0 0.7": "more <- list(pi0 = 0.7)",
            "--lambda 0.3": "more <- list(lambda = 0.3)",
            "--pi0-method bootstrap": "more <- list(pi0.method = 'bootstrap')",
            "--pfdr": "more <- list(pfdr = TRUE)",
            "--old-coords": "old <- TRUE",
            "--by arm --lambda 0.2": "family <- arm; more <- list(lambda = 0.2)",
        },
        1e-6,
    ),
    Analysis(
        "qvalue --column score --scale neglog10",
        "tiny",
        "log qvalue",
        "log(pi0) + ave(-score * log(10), family, FUN = function(x) log_p_adjust(x, 'BH', length(x)))",
        "pi0 <- 1; family <- 0 * w",
        {"--pi0 0.5": "pi0 <- 0.5", "--pi0 0.5 --by arm": "pi0 <- 0.5; family <- arm"},
    ),
    Analysis(
        "hvalue",
        "few",
        "hvalue|qvalue",
        "her_hvalues(p, pi0, effect)[c('hvalues', 'qvalues')]",
        "pi0 <- effect <- NULL",
        P_COLUMN | {"--pi0 0.4": "pi0 <- 0.4", "--pi0 0.4 --effect 2": "pi0 <- 0.4; effect <- 2"},
    ),
    Analysis(
        "fuzzy --binom x n",
        "counts",
        "tau",
        "call_fuzzy_test(tests(), alpha, method, lambda_ = lambda, n_draws = 0)$tau",
        TESTS + "method <- 'BH'",
        COUNTS
        | {
            "--alpha 0.2": "alpha <- 0.2",
            "--method holm": "method <- 'holm'",
            "--intervals upper lower": "tests <- function() list(made_by = 'DiscretePValues', arguments = list(upper, lower))",
        },
    ),
    Analysis(
        "fuzzy --binom x n --adjusted --target-se 0.05",
        "counts",
        "adjusted_.*",
        "t(adjusted_at(fuzzy_setting(tests_of(tests()), method, alpha, lambda), matrix(0:2 / 2, 3, 5)))",
        TESTS + "method <- 'BH'",
        {
            "--method storey": "method <- 'storey'",
            "--method storey --lambda 0.002": "method <- 'storey'; lambda <- 0.002",
            "--method storey --alpha 0.3": "method <- 'storey'; alpha <- 0.3",
        },
    ),
    Analysis(
        "discrete --binom x n",
        "counts",
        "p|reject|adjusted",
        "call_discrete_test(tests(), alpha, method, direction, lambda, 1:5)[c('p', 'reject', 'adjusted')]",
        TESTS + "method <- 'DBH'; direction <- 'up'",
        COUNTS
        | {
            "--alpha 0.4": "alpha <- 0.4",
            "--direction down": "direction <- 'down'",
            "--method DBR": "method <- 'DBR'",
            "--method DBR --lambda 0.5": "method <- 'DBR'; lambda <- 0.5",
        },
    ),
    *(
        Analysis(
            f"{command} --binom x n --estimates",
            "counts",
            "estimate|low|high",
            "t(sapply(1:5, tests_of(tests())$estimate, level = 0.95))",
            TESTS,
            {flags: change for flags, change in COUNTS.items() if "--null-p" not in flags},
        )
        for command in ("fuzzy", "discrete")
    ),
    Analysis(
        "pairwise --value y --group dose",
        "trial",
        "adjusted",
        "p.adjust(na.omit(c(do.call(test, c(list(y, dose, 'none', alternative = side), more))$p.value))[kept], method)",
        PAIRS,
        {
            "--method BY": "method <- 'BY'",
            "--control 2": "kept <- 1:2",
            "--test welch": "more <- list(pool.sd = FALSE)",
            "--blocks subject": "more <- list(paired = TRUE)",
            "--alternative less": "side <- 'less'",
            "--test wilcox": "test <- pairwise.wilcox.test",
            "--test wilcox --no-exact": "test <- pairwise.wilcox.test; more <- list(exact = FALSE)",
        },
    ),
    Analysis(
        "pairwise --value y --group dose --method tukey",
        "trial",
        "estimate|low|high",
        "TukeyHSD(aov(model), 'dose', conf.level = level)$dose[, 1:3]",
        "dose <- factor(dose); model <- y ~ dose; level <- 0.95",
        {"--alpha 0.2": "level <- 0.8", "--blocks subject": "model <- y ~ subject + dose"},
        1e-3,
    ),
    Analysis(
        "mbh --rho 0.05",
        "few",
        "reject.*",
        "call_mbh(p, alpha, cap, rho = rho, df = df, alternative = side)[c('reject', 'reject_bh')]",
        "alpha <- 0.05; cap <- 0.5; rho <- 0.05; df <- Inf; side <- 'greater'",
        P_COLUMN
        | {
            "--rho 0.001": "rho <- 0.001",
            "--rho 0.001 --df 4": "rho <- 0.001; df <- 4",
            "--alternative two-sided": "side <- 'two.sided'",
            "--alpha 0.1": "alpha <- 0.1",
            "--cap 0.06": "cap <- 0.06",
        },
    ),
    Analysis(
        "mbh --value y --group dose --control 10",
        "trial",
        "statistic|p|reject",
        """samples <- split(y, factor(dose, unique(dose)))
        call_mbh_dunnett(samples[names(samples) != control], samples[[control]], side, alpha = alpha)[c("statistic", "pvalues", "reject")]""",
        "control <- '10'; side <- 'greater'; alpha <- 0.05",
        {
            "--control 2": "control <- '2'",
            "--alternative less": "side <- 'less'",
            "--alpha 0.99": "alpha <- 0.99",
        },
    ),
]
KINDS_OF_TEST = ("--fisher", "--events", "--poisson", "--intervals", "--binom")


def in_r(r, analysis, change):
    source = f"""function() with(read.csv("input"), {{
      {analysis.settings}
      {change}
      as.numeric(unlist({{ {analysis.source} }}))
    }})"""
    return r.call(source)


def by_command(cli, analysis, flags):
    """Of a repeated flag the last counts, but only one kind of test may be named."""
    command = analysis.command
    if flags.startswith(KINDS_OF_TEST):
        command = command.replace("--binom x n", "")
    table = written(cli(f"{command} input {flags}"), dtype=str, keep_default_na=False)
    pattern = analysis.columns.removeprefix("log ")
    cells = table.iloc[:, -11:].filter(regex=f"^({pattern})$").to_numpy().ravel("F")
    words = {"NA": "nan", "TRUE": "1", "FALSE": "0"}
    numbers = [Decimal(words.get(cell, cell)) for cell in cells]
    return [float(x.ln() if analysis.columns.startswith("log ") else x) for x in numbers]


@pytest.mark.parametrize("analysis", ANALYSES, ids=lambda analysis: analysis.command)
def test_each_option_changes_the_answer_as_it_does_in_r(r, cli, analysis):
    pd.DataFrame(TABLES[analysis.table]).to_csv("input", index=False, na_rep="NA")
    answers = {}
    for flags, change in ({"": ""} | analysis.variants).items():
        answers[flags] = in_r(r, analysis, change)
        assert_close(by_command(cli, analysis, flags), answers[flags], rtol=analysis.tolerance)
    for flags in analysis.variants:
        # Without its last option, if that too is a variant.
        shorter = flags.rpartition("--")[0].strip()
        before = answers.get(shorter, answers[""])
        same = before.shape == answers[flags].shape and np.allclose(
            before, answers[flags], 10 * analysis.tolerance, 0, True
        )
        assert not same, flags


def test_ihw_gets_its_covariate_level_and_seed(r, cli):
    """R cannot draw our folds, so it checks the library's call that the command must equal."""
    rng = np.random.default_rng(0)
    x = rng.random(3000)
    table = pd.DataFrame({"p": special.ndtr(-rng.normal(3 * (rng.random(3000) < x**3))), "x": x})
    table["kind"] = np.where(x > 0.7, "deep", "bare")
    table.to_csv("input", index=False)
    read = r.call("function() as.list(read.csv('input'))")
    seen = set()
    for name, alpha, seed in (("x", 0.05, 1), ("x", 0.2, 1), ("x", 0.05, 2), ("kind", 0.05, 1)):
        ours = written(cli(f"adjust input --covariate {name} --alpha {alpha} --seed {seed}"))
        expected = fdrkit.ihw(read["p"], read[name], alpha, rng=seed).adjusted
        assert_close(ours["p_ihw"], expected, rtol=1e-7)
        seen.add(expected.sum().round(6))
    assert len(seen) == 4


def test_the_options_of_a_simulation_arrive(cli):
    pd.DataFrame(TABLES["counts"]).to_csv("input", index=False)
    flags = "fuzzy input --intervals upper lower"
    exact = written(cli(flags))
    rough, again, other, fine = (
        written(cli(f"{flags} --engine simulate --target-se {se} --seed {seed}"))
        for se, seed in ((0.02, 1), (0.02, 1), (0.02, 2), (5e-4, 1))
    )
    assert rough.equals(again) and not rough.equals(other) and not exact["tau_se"].any()
    assert 0 < fine["tau_se"].max() <= 5e-4 < rough["tau_se"].max()
    assert_close(fine["tau"], exact["tau"], atol=2.5e-3)

    pd.DataFrame(TABLES["trial"])[1:].to_csv("input", index=False)
    flags = "pairwise input --value y --group dose --blocks subject --method tukey --seed"
    first, again, other = (written(cli(f"{flags} {seed}")) for seed in (1, 1, 2))
    assert first.equals(again) and not first.equals(other)


def test_no_option_is_left_out():
    """Those of resample are in its own tests. mbh simulates only past about 12 unequal groups."""
    common = {
        flag for p in click.command()(options.table_command(lambda: None)).params for flag in p.opts
    }
    tried = {
        "adjust": {"--covariate", "--alpha", "--seed"},
        "fuzzy": {"--engine", "--seed"},
        "discrete": {"--intervals"},  # It refuses this one.
        "pairwise": {"--seed"},
        "mbh": {"--seed"},
    }
    for analysis in ANALYSES:
        flags = re.findall(r"--\S+", " ".join([analysis.command, *analysis.variants]))
        tried.setdefault(analysis.command.split()[0], set()).update(flags)
    for name in main.commands.keys() - {"resample"}:
        for parameter in main.commands[name].params:
            flags = {*parameter.opts, *parameter.secondary_opts}
            assert isinstance(parameter, click.Argument) or flags & (common | tried[name]), (
                name,
                flags,
            )
