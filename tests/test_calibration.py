"""Every printed guarantee has a row in the calibration table, and a small part runs again."""

import importlib
import inspect
import pkgutil
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import example_3, mixed_pvalues, said

import fdrkit
from calibration import families, harness, page, standard_errors
from calibration.allowances import ALLOWANCES, allowance_for
from fdrkit._core.result import Result

P, TESTS = mixed_pvalues(0, 40), example_3()
DATA = np.random.default_rng(0).normal(size=(5, 12))


def options(call):
    """Every value of an option, from the refusal of an unknown one."""
    with pytest.raises(ValueError, match="must be one of") as refusal:
        call("?")
    return re.search(r"one of (.*); got", str(refusal.value))[1].split(", ")


def accepted(call, *args, **kwargs):
    try:
        return [call(*args, **kwargs)]
    except ValueError:
        return []


def resampled():
    designs = {"Correlation bootstrap": fdrkit.Correlation(DATA, range(12))}
    designs["Correlation permute"] = fdrkit.Correlation(DATA, range(12), replace=False)
    two = [[0, 1] * 6]
    for kind, arguments in (
        (fdrkit.TwoSample, two),
        (fdrkit.OneSample, []),
        (fdrkit.Regression, two),
    ):
        for how in options(lambda how, k=kind, a=arguments: k(DATA, *a, resampling=how)):
            designs[f"{kind.__name__} {how}"] = kind(DATA, *arguments, resampling=how)
    designs["KSample permute"] = fdrkit.KSample(DATA, [0, 1, 2] * 4)
    for kind, k in ((fdrkit.TwoSample, 2), (fdrkit.KSample, 3)):
        blocks, groups = np.divmod(range(12), k)
        designs[f"{kind.__name__} blocks"] = kind(DATA, groups, blocks=blocks)
    exported = {name for name in fdrkit.__all__ if hasattr(getattr(fdrkit, name), "p_value")}
    assert {name.split()[0] for name in designs} == exported

    with warnings.catch_warnings(action="ignore", category=fdrkit.FdrkitWarning):
        results = {name: fdrkit.resample_fdr(d, n_resamples=20) for name, d in designs.items()}
    results["local_estimates"] = fdrkit.local_estimates(P, [P])
    for name, result in results.items():
        for estimator in options(result.adjusted):
            yield f"{name} {estimator}", result


def guarantees():
    """Each method and engine under its name in the table, with a result if it has a summary."""
    for method in options(lambda name: fdrkit.p_adjust(P, name)):
        yield f"p_adjust {method}", None
        for _ in accepted(fdrkit.p_adjust, P, method, weights=P):
            yield f"p_adjust weighted {method}", None
    yield "ihw", fdrkit.ihw(P, range(40), nbins=2, lambdas=1)
    for part in ("groups", "tests"):
        yield f"hierarchical_fdr {part}", fdrkit.hierarchical_fdr(P, [0, 1] * 20)
    for name, simes in (("any dependence", False), ("simes", True)):
        yield f"true_discoveries {name}", fdrkit.true_discoveries(P, simes=simes)
    for method in options(lambda name: fdrkit.qvalue(P, pi0_method=name)):
        yield f"qvalue {method}", fdrkit.qvalue(np.append(P, 1), pi0_method=method)
    for method in options(lambda name: fdrkit.discrete_test(TESTS, method=name)):
        # DHolm has one direction, so its name does not say which.
        for way, suffix in (("up", ""), ("down", " down" * (method != "DHolm"))):
            for result in accepted(fdrkit.discrete_test, TESTS, method=method, direction=way):
                yield f"discrete_test {method}{suffix}", result
    for method in [*options(lambda name: fdrkit.fuzzy_test(TESTS, method=name)), fdrkit.p_adjust]:
        name = "custom" if callable(method) else method
        yield f"fuzzy_adjust {name}", fdrkit.fuzzy_adjust(TESTS, method)
        for engine in options(lambda name: fdrkit.fuzzy_test(TESTS, engine=name)):
            for result in accepted(
                fdrkit.fuzzy_test, TESTS, 0.05, method, engine=engine, target_se=0.1
            ):
                used = (
                    ("exact" if result.exact else "simulate")
                    if engine in ("auto", "simulate")
                    else engine
                )
                yield f"fuzzy_test {name} {used}", result
    for engine in options(lambda name: fdrkit.mbh_constant(2, rho=0.5, engine=name)):
        result = fdrkit.mbh(P[:2], rho=0.5, engine=engine)
        yield from ((f"mbh {result.constant.engine}", r) for r in (result, result.constant))
    yield "mbh_dunnett", fdrkit.mbh_dunnett([1, 2], control=[0, 1])
    yield "mbh null", fdrkit.mbh(P[:1], null=lambda rng, size: rng.random((size, 1)))
    for method in options(lambda name: fdrkit.max_t([1], [[1]], method=name)):
        yield f"max_t {method}", fdrkit.max_t([1], [[1]], method=method)
    yield "max_t intervals", None
    for method in options(lambda name: fdrkit.pairwise_test(P, [0, 1] * 20, method=name)):
        control = 0 if method == "dunnett" else None
        result = fdrkit.pairwise_test(P, [0, 1] * 20, method=method, control=control)
        yield f"pairwise_test {method}", result
        if result.low.notna().any():
            yield f"pairwise_test {method} intervals", None
    for tests in (TESTS, fdrkit.poisson_test(1, 1), fdrkit.fisher_test([[1] * 4])):
        yield f"estimates {tests.estimates().attrs['quantity']}", None
    yield from resampled()


def result_classes(kind=Result):
    return {found for child in kind.__subclasses__() for found in {child, *result_classes(child)}}


def test_every_printed_guarantee_has_a_row():
    table, covered = page.error_rates(), {fdrkit.HValueResult}
    rates = table[table["inside"]].groupby("method")["rate"].first()
    for name, result in guarantees():
        assert name in rates, f"add {name} to calibration/, and run make calibrate"
        assert result is None or name.split()[1:2] == ["custom"] or rates[name] in said(result)
        covered.add(type(result))
    for module in pkgutil.walk_packages(fdrkit.__path__, "fdrkit."):
        importlib.import_module(module.name)
    # A new kind of result must be listed above, or here if it claims no error rate.
    claims_nothing = {"DiscretePValues", "Pi0Result", "Comparison"}
    unlisted = {k.__name__ for k in result_classes() - covered if not inspect.isabstract(k)}
    assert unlisted == claims_nothing
    assert len(page.saved("her"))


def test_the_saved_table_holds_and_is_that_of_the_manual():
    assert not page.failures()
    assert page.PAGE.read_text(encoding="utf-8") == page.text()
    for family, experiments in families.EXPERIMENTS.items():
        assert list(page.saved(family)["setting"].unique()) == [e.setting for e in experiments]


@pytest.mark.parametrize(
    ("family", "setting", "share"),
    [
        ("adjusting", "2 independent nulls", 0.2),
        ("adjusting", "10 nulls, dependence worst for BY", 0.1),
        ("structured", "10 groups of 20, each with one effect", 0.1),
        ("structured", "any set of 3 nulls and 7 huge effects", 0.1),
        ("storey", "500 nulls among 500 effects of 3", 0.1),
        ("discrete", "1 null sign test of 62 beside 3 sure effects", 0.1),
        ("discrete", "6 conditional tests, margins 3 of 100", 0.05),
        ("fuzzy", "2 null sign tests of 6", 0.2),
        ("fuzzy", "100 null Fisher tests, arms of 15", 0.05),
        ("resampling", "given null p-values; 2 normal nulls", 1),
        ("resampling", "welch by signs, 11 and 27, sd ratio 2; 40 normal nulls", 0.15),
        ("mbh", "4 nulls, correlation 0.4, 20 df", 0.2),
        ("contrasts", "3 nulls beside 1 effect against one control, 5 df", 0.2),
        ("contrasts", "t, 1 null beside 3 effects, one control", 0.05),
        ("estimates", "arms of 60 and 40, odds ratio 0.3, greater", 0.1),
    ],
)
def test_a_small_part_runs_again(family, setting, share):
    (experiment,) = (e for e in families.EXPERIMENTS[family] if e.setting == setting)
    table = harness.measure(experiment, share)
    assert "FAILS" not in set(harness.verdicts(table)), table.to_string()


def test_a_standard_error_covers_its_spread():
    row = standard_errors.measure(standard_errors.CASES[0], 0.25).iloc[0]
    assert 0.3 < row["largest"] <= row["allowed"]


def test_a_verdict_can_fail():
    rows = {
        ("mbh", True, 0.052, 0): "holds",
        ("mbh", True, 0.054, 0): "FAILS",
        ("mbh", False, 1, 0): "outside",
        ("qvalue", True, 0.064, 0.064): "caution",
        ("qvalue", True, 0.064, 0): "FAILS",
        ("qvalue", True, 0.08, 0.064): "FAILS",
        # A caution cannot excuse itself, nor overstate its allowance.
        ("mbh", True, 0.07, 0.07): "FAILS",
        ("qvalue", True, 0.08, 0.08): "FAILS",
        ("qvalue", True, 0.064, 0.08): "FAILS",
    }
    table = pd.DataFrame(list(rows), columns=["method", "inside", "realised", "admitted"])
    table = table.assign(setting="any", level=0.05, se=1e-3)
    assert harness.verdicts(table).tolist() == list(rows.values())


@pytest.mark.filterwarnings("ignore::fdrkit.FdrkitWarning")
@pytest.mark.parametrize("allowance", ALLOWANCES, ids=lambda allowance: allowance.cause)
def test_each_allowance_is_needed_and_its_caution_agrees(allowance):
    table = page.error_rates().query("verdict == 'caution'")
    rows = [r for r in table.itertuples() if allowance_for(r.method, r.setting) is allowance]
    assert rows
    row = rows[0]
    (experiment,) = (e for e in families.EXPERIMENTS[row.family] if e.setting == row.setting)
    parts = experiment.simulate(harness.generator(row.setting), 20)
    errors = next(part for part in parts if part.method == row.method)
    for level in {r.level for r in rows if (r.method, r.setting) == (row.method, row.setting)}:
        j = harness.LEVELS.index(level)
        assert harness.admitted_rate(row.method, errors.results[j], level) == allowance.rates[j]
