"""What someone who is looking at the command sees."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest


def on_a_terminal(*words):
    reader, writer = pytest.importorskip("pty").openpty()
    command = [sys.executable, "-m", "fdrkit", *words]
    subprocess.run(command, stdout=writer, env=os.environ | {"COLUMNS": "80"}, check=True)
    shown = os.read(reader, 1 << 16).decode()
    os.close(reader), os.close(writer)
    assert max(map(len, shown.splitlines())) <= 80
    return shown


def previewed(shown, header):
    lines = shown.splitlines()
    start = next(i for i, line in enumerate(lines) if line.split()[:1] == [header])
    return [line.split() for line in lines[start : start + 11]]


def test_the_strongest_rows_are_shown_with_their_labels(tmp_path):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.random((60, 12))).add_prefix("sample_")
    table.insert(1, "gene", [f"g{i}" for i in range(60)])
    table = table.assign(p=rng.random(60).astype(object), arm=["a", "b"] * 30)
    table.loc[[41, 7], "p"] = "3.14159265e-400", 1e-5
    table.loc[7, "gene"] = "\x1b[2J"
    table.to_csv(tmp_path / "p.csv", index=False)
    shown = on_a_terminal("adjust", tmp_path / "p.csv", "--where", "arm=b")
    header, *rows = previewed(shown, "sample_0")
    assert header[-3:] == ["p", "arm", "p_BH"] and "\x1b" not in shown
    kept = table[table["arm"] == "b"].astype({"p": float}).sort_values("p")
    assert [row[1] for row in rows[2:]] == kept["gene"].tolist()[2:10]
    assert (rows[0][1], *rows[0][-3:]) == ("g41", "3.142e-400", "b", "9.425e-399")
    assert "The 10 strongest of 60 rows" in shown and "We adjusted 30 p-values." in shown


def test_rows_without_labels_are_shown_with_their_lines(tmp_path):
    (tmp_path / "p.csv").write_text("p\n0.5\n0.01\n", encoding="utf-8")
    rows = previewed(on_a_terminal("adjust", tmp_path / "p.csv"), "p")
    assert rows[:3] == [["p", "p_BH", "line"], ["0.01", "0.02", "3"], ["0.5", "0.5", "2"]]


def test_fuzzy_shows_and_names_its_findings(tmp_path):
    counts = pd.DataFrame({"drug": [f"d{i}" for i in range(30)], "x": 0, "n": 12})
    counts.loc[[29, 15], "x"] = 12, 11
    counts.to_csv(tmp_path / "counts.csv", index=False)
    flags = "--binom", "x", "n", "--alternative", "greater", "--method", "bonf", "--estimates"
    shown = on_a_terminal("fuzzy", tmp_path / "counts.csv", *flags)
    header, *rows = previewed(shown, "drug")
    assert [row[0] for row in rows[:2]] == ["d29", "d15"] and "tau" in header
    # (0.05 / 30 - 1 / 4096) / (12 / 4096)
    assert "undecided: d15 (tau = 0.49)" in " ".join(shown.split())


@pytest.mark.parametrize(
    ("flags", "parts"),
    [
        ("adjust --method holm --method BY --n 9", ["family of 9", "Holm (1979)", "2 were rej"]),
        ("adjust --by g --weights w", ["within 2 families, by g", "Wasserman (2006)"]),
        ("adjust --hierarchy g", ["not the FDR over all tests", "Bogomolov (2014)"]),
        ("qvalue --by g --pi0 1", ["2 families, by g", "2 had a q-value of at most 0.05"]),
    ],
)
def test_the_command_prints_the_sentence(cli, flags, parts):
    result = cli(f"{flags} input", "p,g,w\n0.0001,a,1\n0.5,b,2\n0.001,b,1\n0.9,a,1\n")
    sentence = result.stderr.partition("For a methods section:")[2]
    assert all(part in sentence for part in parts), sentence
