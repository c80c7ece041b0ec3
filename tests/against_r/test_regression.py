"""Regression against lm and sandwich themselves, on an untidy study."""

import numpy as np
import pandas as pd
import pytest
from helpers import assert_close

import fdrkit
from fdrkit._core.face import record_of
from fdrkit.r import compare

pytestmark = pytest.mark.filterwarnings("ignore:.*are needed")

# One outcome under one arrangement, as an R user would refit it.
REFIT = """function(y, x, age, site, block, cluster, how, arrangement) {
  d <- data.frame(y, x, age, site, block = if (is.null(block)) "all" else block)
  d$unit <- if (is.null(cluster)) seq_along(y) else match(cluster, unique(cluster))
  model <- if (is.null(block)) y ~ age + site + x else y ~ age + site + block + x
  fit <- function(d) {
    fitted <- lm(model, na.omit(d))
    v <- if (is.null(cluster)) sandwich::vcovHC(fitted, type = "HC2")
         else sandwich::vcovCL(fitted, cluster = na.omit(d)$unit, type = "HC1")
    c(coef(fitted)[["x"]], sqrt(v["x", "x"]))
  }
  observed <- fit(d)
  if (how == "permute") d$x <- arrangement[d$unit]
  if (how == "signs") {
    without <- lm(update(model, ~ . - x), d, na.action = na.exclude)
    d$y <- fitted(without) + arrangement[d$unit] * residuals(without)
  }
  if (how == "bootstrap") {
    drawn <- rep(seq_along(arrangement), arrangement)
    d <- do.call(rbind, lapply(seq_along(drawn), function(i) {
      transform(d[d$unit == drawn[i], ], unit = i)
    }))
  }
  again <- fit(d)
  c(observed, (again[1] - (how == "bootstrap") * observed[1]) / again[2])
}"""


def study(n=90, m=4, n_clusters=24, seed=0):
    """Clusters of unequal size are interleaved, and their labels are in no order."""
    rng = np.random.default_rng(seed)
    village = rng.permutation(
        np.r_[np.arange(n_clusters), rng.integers(n_clusters, size=n - n_clusters)]
    )
    table = pd.DataFrame(
        {
            "dose": 2000 + rng.exponential(size=n_clusters)[village],
            "arm": np.array(["new", "control"])[village // 3 % 2],
            "age": rng.normal(50, 9, n),
            "site": rng.choice(["north", "east", "west"], n),
            "village": np.char.add("v", village.astype(str)),
            "region": np.array(["c", "a", "b"])[village % 3],
        }
    )
    data = 300 + rng.exponential(size=(m, n)) * rng.uniform(1, 3, n) + table["age"].to_numpy() / 9
    data[0] += 2 * (table["arm"] == "new")
    data[1, rng.random(n) < 0.15] = np.nan
    data[2, village == 5] = np.nan
    return data, table


def regression(data, table, x, clustered, blocked, **options):
    return fdrkit.Regression(
        data,
        table[x],
        covariates=table[["age", "site"]],
        clusters=table["village"] if clustered else None,
        blocks=table["region"] if blocked else None,
        **options,
    )


@pytest.mark.parametrize("how", ["permute", "signs", "bootstrap"])
@pytest.mark.parametrize("clustered", [False, True])
@pytest.mark.parametrize(("x", "blocked"), [("arm", True), ("dose", False)])
def test_statistics_and_single_resamples_equal_refitting(r, x, blocked, clustered, how):
    data, table = study()
    design = regression(data, table, x, clustered, blocked, resampling=how)
    arrangements = record_of(design).arrangements.draw(np.random.default_rng(1), 2)
    texts = {name: table[name].to_numpy(str) for name in ("site", "region", "village")}
    # With a mean of 2000 in x, sandwich itself would be off by 3e-9.
    given = (
        (table[x] == "new").to_numpy(float) if x == "arm" else table[x].to_numpy() - 2000,
        table["age"].to_numpy(),
        texts["site"],
        texts["region"] if blocked else None,
        texts["village"] if clustered else None,
    )
    theirs = np.array(
        [
            [r.call(REFIT, row, *given, how, arrangement) for row in data]
            for arrangement in arrangements
        ]
    )
    assert_close(design.coefficients(), theirs[0, :, :2], rtol=1e-9)
    assert_close(design.statistic(), theirs[0, :, 0] / theirs[0, :, 1], atol=1e-9)
    assert_close(design.resample(np.random.default_rng(1), 2), theirs[:, :, 2], atol=1e-9)


def awkward(data, table):
    """Rows that are constant, explained, binary, nearly empty, or without a category or an arm."""
    more = np.tile(data[3], (8, 1))
    more[0], more[1] = 0.1, 3 * table["age"]
    more[2] = more[2] > np.quantile(more[2], 0.9)
    more[3, 4:] = more[4] = np.nan
    more[5, table["site"] == "east"] = more[6, table["arm"] == "new"] = np.nan
    more[7, np.flatnonzero(table["site"] == "west")[1:]] = np.nan
    return np.vstack([data, more])


@pytest.mark.parametrize("how", ["permute", "signs", "bootstrap"])
@pytest.mark.parametrize("clustered", [False, True])
def test_compare_covers_awkward_rows(r, clustered, how):
    data, table = study(n=30, n_clusters=12)
    data = awkward(data, table)
    design = regression(data, table, "arm", clustered, True, resampling=how, alternative="less")
    assert np.flatnonzero(np.isnan(design.statistic())).tolist() == [4, 5, 7, 8, 10]
    report = compare(fdrkit.resample_fdr, design, n_resamples=40, rng=0)
    assert report.agrees, report


@pytest.mark.parametrize("how", ["permute", "signs"])
def test_r_lists_the_same_resamples_of_few_clusters(r, how):
    data, table = study(n=30, n_clusters=6)
    design = regression(data, table, "arm", True, how == "permute", resampling=how)
    report = compare(fdrkit.resample_fdr, design, n_resamples="all")
    assert report.agrees and report.result.n_resamples == (2**3 if how == "permute" else 2**6), (
        report
    )


def test_r_matches_every_labelled_argument_itself(r):
    data, table = study(n=40)
    table = table.rename(index="s{}".format).assign(old=lambda t: t["age"] > 50)
    data = pd.DataFrame(awkward(data, table), columns=table.index)
    x, covariates, blocks = (table.sample(frac=1, random_state=seed) for seed in range(3))
    report = compare(
        fdrkit.Regression,
        data,
        x["arm"].astype(pd.CategoricalDtype(["new", "control"])),
        covariates=covariates[["site", "age", "old"]],
        blocks=blocks["region"],
    )
    assert report.agrees and "coefficients" in report.differences, report
    assert report.result.coefficients()["estimate"][0] < 0
