import functools
import os
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, example_3, mixed_pvalues

import fdrkit
from fdrkit._core.face import record_of
from fdrkit.r import TooSlowForRError, _install, compare, time_limit
from fdrkit.r._compare import COUNTERPARTS
from fdrkit.r._install import fitting_rpy2

pytestmark = pytest.mark.filterwarnings("ignore:.*least HER is far too hopeful")

P = pd.Series(np.append(mixed_pvalues(0, 80), np.nan)).rename(lambda i: f'"); stop("{i}')
MATRIX = np.random.default_rng(0).normal(size=(6, 8))
GROUPS, COUNTS = [0, 1] * 4, np.array([[0, 1, 4], [2, 8, 9]])
MANY = fdrkit.binom_test(np.arange(60) % 10, np.arange(60) % 7 + 9, alternative="less")


class Noise:
    def statistic(self):
        return [2.0, np.nan, 0.1]

    def resample(self, rng, size):
        return rng.normal(size=(size, 3))


def case(name, *args, **kwargs):
    return pytest.param(name, args, kwargs, id=name)


CASES = [
    case("p_adjust", P, "hommel", 100),
    case("p_adjust", np.abs(MATRIX) / 9, "fdr", axis=0),
    case("p_adjust", [-3000, -2, np.nan], "BY", log_p=True),
    case("qvalue", P, fdr_level=0.1),
    case("qvalue", P.fillna(0), pfdr=True, old_coords=True, pi0_method="boot"),
    case("pi0est", P, lambda_=0.4),
    case("lfdr", P, transf="logit"),
    case("emp_pvals", MATRIX[:, 0], MATRIX[:, 2:], pool=False),
    case("emp_pvals", [np.nan, 0.5], MATRIX),
    case("DiscretePValues", [0.2, np.nan], 0.1, supports=[0.1, 0.2, 0.7]),
    case("binom_test", [3, None, 3, 9], 9, 0.3),
    case("poisson_test", [0, 12], [4, 3.5], alternative="less"),
    case("fisher_test", fdrkit.datasets.linkage_tables(), alternative="conditional"),
    case("fisher_test", fdrkit.datasets.linkage_tables(), alternative="split"),
    case("wilcox_test", MATRIX[:, :4].round(), MATRIX[:, 4:]),
    case("wilcox_test", MATRIX),
    case("wilcox_test", P[:40].to_numpy(), P[40:].to_numpy()),
    case("discrete_test", example_3(), method="DBR"),
    case("discrete_test", example_3(), method="gilbert"),
    case("fuzzy_test", example_3()),
    case("fuzzy_test", MANY, 0.1, "storey", rng=0),
    case("fuzzy_test", example_3(), method=lambda p: 5 * p, rng=0),
    case("fuzzy_adjust", example_3(), "tarone", n_draws=20, which=[2, 3]),
    case("fuzzy_adjust", fdrkit.binom_test(P[-4:] // 0.2, 9), "storey", which=P.index[[-1, -3]]),
    case("fuzzy_adjust", fdrkit.binom_test([[0, 1, 4], [2, 8, 9]], [9, 10, 11]), n_draws=9),
    case("fuzzy_adjust", example_3(), n_draws=9, which=np.where(example_3().p < 0.03)),
    case("fuzzy_adjust", fdrkit.binom_test(COUNTS, 11), n_draws=9, which=np.where(COUNTS % 4 == 0)),
    case("fuzzy_bh_exact", example_3().p, example_3().p_prev),
    case("fuzzy_bh_exact", [0.03, 0.5, 0.5], [0.01, 0.01, 0.032]),
    case("support_partition", example_3()),
    case("TwoSample", MATRIX, GROUPS),
    case("OneSample", MATRIX, mu=1),
    case("OneSample", MATRIX * 0),
    case("Correlation", MATRIX, GROUPS),
    case("KSample", MATRIX, list("aabbbccc")),
    case("Regression", MATRIX, GROUPS, covariates=MATRIX[0] ** 2),
    case("KSample", MATRIX, list("abcdabcd"), blocks=[1] * 4 + [2] * 4),
    case("TwoSample", MATRIX, GROUPS, blocks=np.arange(8) // 2),
    case("p_adjust", P, "BKY"),
    case("p_adjust", P, "holm-sidak"),
    case("p_adjust", P, "holm", weights=np.arange(81) % 4),
    case("ihw", P, np.arange(81) % 7, 0.2, nbins=2, folds=2, lambdas=1, rng=0),
    case("hierarchical_fdr", P, np.arange(81) % 7, 0.2),
    case("true_discoveries", P, 0.2),
    case("true_discoveries", P, 0.2, simes=False),
    case("discrete_test", example_3(), method="DHolm"),
    case("local_estimates", P[-6:], np.abs(MATRIX.T) / 9),
    case("resample_fdr", fdrkit.TwoSample(MATRIX, GROUPS), n_resamples="all"),
    case("resample_fdr", fdrkit.TwoSample(MATRIX * 0, GROUPS), n_resamples=5),
    case("resample_fdr", Noise(), n_resamples=2000),
    case("local_estimates", P[-6:], np.abs(MATRIX.T) / 9, grid=[0.3, np.nan, 0.01]),
    case("mbh_dunnett", *MATRIX[:2], control=MATRIX[2], alternative="two-sided"),
    case("discrete_test", fdrkit.wilcox_test(MATRIX[:, :4].round(), MATRIX[:, 4:] + 1), 0.2),
    case("discrete_test", fdrkit.poisson_test([0, 9, 7], [5, 2, 2.5]), method="DBY"),
    case("discrete_test", fdrkit.fisher_test([[3, 0, 0, 9], [0, 4, 5, 1]], alternative="cond")),
    case("fuzzy_test", fdrkit.binom_test([], 5)),
    case("mbh_constant", 3, rho=0.5),
    case("mbh", [0.03, np.nan, 0.07, 0.08], rho=0.5, df=30),
    case("mbh_dunnett", *MATRIX[:2], control=MATRIX[2]),
    case("max_t", MATRIX[:3, 0] * 3, np.cov(MATRIX[:3]), df=9, rng=0),
    case("pairwise_test", MATRIX.ravel(), [*"cab"] * 16, method="tukey"),
    case("pairwise_test", P, np.arange(81) % 3, test="wilcox", control=1),
    case("her", 20, 0.7, [0.05, np.nan], 0.8),
    case("hvalue", P),
    case("hvalue", np.random.default_rng(3).beta(0.5, 1, 12), effect=2, pi0=0.6),
]


def test_every_public_method_has_a_counterpart_and_a_case():
    results = {name for name in fdrkit.__all__ if hasattr(getattr(fdrkit, name), "to_frame")}
    methods = set(fdrkit.__all__) - {"ResamplingDesign", "FdrkitWarning"} - results | {
        "DiscretePValues"
    }
    assert set(COUNTERPARTS) == {case.id for case in CASES} == methods


@pytest.mark.parametrize(("name", "args", "kwargs"), CASES)
def test_agrees(r, name, args, kwargs):
    report = compare(getattr(fdrkit, name), *args, **kwargs)
    assert report.agrees and report.differences, report
    assert f"{name} agrees with R" in repr(report)
    assert report.versions["R"] == r.version()
    assert not_compared(report.result, report.differences) == set()


def not_compared(result, compared):
    if isinstance(result, pd.DataFrame):
        return set(result.columns) - set(compared)
    if isinstance(result, pd.Series | np.ndarray | np.generic):
        return set()
    missing = {name for name in dir(result) if name[0] != "_"} - set(compared)
    missing -= {"top", "sentence"}  # They only present the fields.
    if isinstance(result, fdrkit.DiscretePValues) and record_of(result).estimator is None:
        missing -= {"estimates"}
    if "constant" in missing:
        parts = {name.removeprefix("constant.") for name in compared if "." in name}
        missing = missing - {"constant"} | not_compared(result.constant, parts | {"to_frame"})
    return missing


@pytest.mark.parametrize(
    "spoil", [lambda x: x * (1 + 1e-10), lambda x: x.fillna(1), lambda x: x.where(x < x.max())]
)
def test_a_wrong_answer_is_reported(r, spoil):
    wrong = functools.wraps(fdrkit.p_adjust)(lambda p: spoil(fdrkit.p_adjust(p)))
    report = compare(wrong, P)
    assert not report.agrees and "DIFFERS" in repr(report)
    assert report.differences["adjusted"] > report.tolerances["adjusted"]


@pytest.mark.parametrize(("tests", "error"), [(example_3(), 1e-8), (MANY, 0.05)])
def test_a_wrong_field_is_named(r, tests, error):
    @functools.wraps(fdrkit.fuzzy_test)
    def wrong(tests):
        result = fdrkit.fuzzy_test(tests, rng=0)
        return replace(result, tau=result.tau - error)

    table = compare(wrong, tests).to_frame()
    assert list(table.index[~table["agrees"]]) == ["tau", "to_frame"]


def test_where_r_stops_it_takes_pi0_as_1(r):
    with pytest.warns(UserWarning, match="pi0 cannot be estimated"):
        report = compare(fdrkit.qvalue, [0.001, 0.01, 0.04, 0.2, 0.5, 0.9])
    assert report.agrees and "took pi0 = 1" in repr(report)


def test_what_would_be_too_slow_is_refused_before_anything_runs():
    never = functools.wraps(fdrkit.hvalue)(lambda p: pytest.fail("it ran"))
    with time_limit(1), pytest.raises(TooSlowForRError, match="too slow to check hvalue"):
        compare(never, mixed_pvalues(0, 50_000))


def test_an_unknown_function():
    with pytest.raises(ValueError, match="sum has no R counterpart"):
        compare(sum, [1])


def error_from_compare(tmp_path, r_banner, rpy2_source):
    if r_banner:
        (tmp_path / "R").write_text(f"#!/bin/sh\necho '{r_banner}'\n", encoding="utf-8")
        (tmp_path / "R").chmod(0o755)
    (tmp_path / "rpy2.py").write_text(rpy2_source, encoding="utf-8")
    script = "import fdrkit.r; fdrkit.r.compare(fdrkit.p_adjust, [0.5])"
    environment = {"PATH": str(tmp_path), "PYTHONPATH": str(tmp_path)}
    run = subprocess.run(
        [sys.executable, "-B", "-c", script], env=environment, capture_output=True, encoding="utf-8"
    )
    return run.stderr.splitlines()[-1]


def test_what_is_missing_is_named(tmp_path):
    assert "apt-get install r-base-core" in error_from_compare(tmp_path, None, "")
    mismatch = error_from_compare(tmp_path, "R version 4.2.2", "raise OSError('R_getVar')")
    assert "does not load (R_getVar). For R 4.2: pip install 'rpy2==3.5.17'" in mismatch
    absent = error_from_compare(tmp_path, "R version 4.5.0", "raise ModuleNotFoundError")
    assert f"is not installed. For R 4.5: pip install '{fitting_rpy2((4, 5))}'" in absent


def test_r_is_sought_in_the_registry_when_it_is_not_on_the_path(r, monkeypatch):
    home, version = r.call("R.home")[0], _install.installed_r_version()
    monkeypatch.delenv("R_HOME", raising=False)
    monkeypatch.setattr(_install, "registered_home", lambda: home)
    found = shutil.which
    monkeypatch.setattr(shutil, "which", lambda name, path=None: path and found(name, path=path))
    assert _install.installed_r_version() == version


def test_calling_fdrkit_from_r(r):
    environment = os.environ | {"RETICULATE_PYTHON": sys.executable}
    script = ROOT / "docs" / "from_r.R"
    run = subprocess.run(
        ["Rscript", script], env=environment, capture_output=True, encoding="utf-8"
    )
    assert run.returncode == 0, run.stderr
    assert "0.934" in run.stdout


def test_only_ihw_needs_its_package(r, monkeypatch):
    asked = set()
    monkeypatch.setattr(type(r), "require", lambda _, *packages: asked.update(packages))
    assert compare(fdrkit.hierarchical_fdr, P, np.arange(81) % 7).agrees
    assert compare(fdrkit.p_adjust, P, "BKY").agrees and not asked & {"IHW", "limma"}
    compare(fdrkit.ihw, P, np.arange(81), nbins=2, lambdas=1)
    assert "IHW" in asked
