"""The table of procedures is the one place that knows a method."""

import importlib

import numpy as np
import pytest
from helpers import assert_close, example_3
from matplotlib.figure import Figure

import fdrkit
from fdrkit._adjust.procedures import PROCEDURES, Stepwise
from fdrkit._discrete.discrete_test import METHODS
from fdrkit._fuzzy.procedure import fuzzy_methods

RELEASED = ["holm", "hochberg", "hommel", "bonferroni", "BH", "BY", "none", "fdr"]


@pytest.mark.parametrize("direction", ["up", "down"])
def test_one_entry_reaches_every_part(direction, monkeypatch, cli):
    # Its critical values are alpha (k / n)^2.
    entry = Stepwise("homely", "FDR", "luck", direction, lambda k, n: (n / k) ** 2, release=99)
    monkeypatch.setattr(PROCEDURES, "entries", (*PROCEDURES, entry))
    p = [0.01, 0.011, 0.5]
    expected = [0.02475, 0.02475, 0.5] if direction == "up" else [0.09, 0.09, 0.5]
    assert_close(fdrkit.p_adjust(p, "home"), expected, rtol=1e-14)
    assert PROCEDURES.named("hom").name == "hommel"

    exact = fdrkit.fuzzy_test(example_3(), 0.08, "homely", engine="exact")
    drawn = fdrkit.fuzzy_adjust(example_3(), "homely", n_draws=20_000, rng=0)
    assert exact.exact and "luck" in repr(exact) and 0.05 < exact.tau[3] < 1
    assert (np.abs(exact.tau - drawn.cdf(0.08)) <= 4 * drawn.cdf_se(0.08) + 1e-3).all()

    ax = fdrkit.plot.critical_values(p, Figure().subplots(), method="homely")
    assert_close(ax.lines[-1].get_ydata(), 0.05 * (np.arange(1, 4) / 3) ** 2, rtol=1e-14)
    assert "p_homely" in cli("adjust input --method homely", "p\n0.1\n").stdout
    for name in ("adjust", "fuzzy"):
        # The help is written on import, so a fresh copy of the module is loaded.
        spec = importlib.util.find_spec(f"fdrkit._cli.{name}")
        spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
        assert any("homely" in (getattr(o, "help", "") or "") for o in getattr(module, name).params)


@pytest.mark.parametrize(
    ("table", "released"),
    [
        (PROCEDURES, RELEASED),
        (fuzzy_methods(), [*RELEASED, "storey", "tarone"]),
        (METHODS, ["DBH", "ADBH", "DBR", "DBY", "tarone", "gilbert"]),
    ],
)
def test_released_prefixes_keep_their_meaning(table, released):
    for name in released:
        for prefix in (name[:end].lower() for end in range(1, len(name) + 1)):
            if sum(other.lower().startswith(prefix) for other in released) == 1:
                assert table.named(prefix).name == name.replace("fdr", "BH")
