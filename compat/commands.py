"""Command lines of every subcommand, on tidy files."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

from compat.calls import ADJUSTMENTS, ALTERNATIVES, DISCRETE_METHODS
from compat.case import Case

OUTPUTS = [f"-o out.{suffix}" for suffix in ("csv", "tsv", "tsv.gz", "xlsx", "parquet", "txt")]
SEEDED = "--resamples 200 --seed 1"

# Each is run with each of its endings.
LINES = {
    "adjust p.csv": [
        *("", *OUTPUTS, "--output out.csv --plot out.png", "--method holm --method BY --n 1000"),
        *(f"--method {method}" for method in f"{ADJUSTMENTS} bonf hol hoc hom bh".split()),
        *("--column 5", "--column pvalue --alpha 0.1", "--by tissue", "--where tissue=liver"),
        *("--weights depth", "--hierarchy tissue", "--by batch --method holm", "more.csv"),
        *("--sep , --decimal point --encoding utf-8 --header --no-row-names", "--skip-footer 2"),
        *("--skip 1 --no-header --column 5", "--skip-under-header 3", "--comment g1"),
    ],
    "adjust": [
        *("- < p.csv", "p.xlsx --sheet results", "p.parquet", "p.feather"),
        *("p.dta", "p.zip", "logs.tsv", "logs.tsv --column ln --scale ln", "printed.csv"),
        *(
            "printed.csv -o out.xlsx",
            "printed.csv -o out.parquet",
            "list.txt",
            "latin.csv",
            "degrees.csv",
        ),
        *("latin.csv --encoding cp1252", "p.xlsx --sheet results -o out.xlsx", "htseq.tsv"),
        *("p.parquet -o out.parquet", "own_missing.csv --na failed", "typed.xlsx", "typed.parquet"),
        *("deep.csv --covariate depth --seed 1", "deep.csv --covariate class --alpha 0.1 --seed 2"),
    ],
    "qvalue p.csv": [
        *("", "--pi0 0.8 --pfdr", "--lambda 0.5", "--pi0-method bootstrap", "--pi0-method b"),
        *("--old-coords", "--by tissue --lambda 0.4", "--plot out.pdf -o out.xlsx"),
        "--lambda 0.1 --lambda 0.3 --lambda 0.5 --lambda 0.7",
    ],
    "hvalue p.csv": ["", "--pi0 0.6 --effect 2", "--column pvalue --plot out.svg"],
    "fuzzy counts.csv": [
        *("--binom x n", "--binom x n --null-p 0.3 --alpha 0.1", "--poisson x e"),
        *(f"--fisher a b c d --alternative {side}" for side in f"{ALTERNATIVES} g l cond".split()),
        *("--intervals p p_prev", "--binom x n --adjusted --seed 1", "--fisher 5 6 7 8"),
        *("--binom x n --method holm --plot out.png", "--binom x n --method tarone"),
        "--binom x n --method storey --lambda 0.4 --target-se 0.01 --seed 2",
        "--binom x n --engine simulate --target-se 0.01 --seed 3",
    ],
    "discrete counts.csv": [
        *(f"--fisher a b c d --method {method}" for method in DISCRETE_METHODS.split()),
        *("--binom x n", "--binom x n --null-p 0.4 --alternative greater --direction down"),
        *("--poisson x e --alpha 0.2 --method DBR --lambda 0.3", "--fisher a b d c -o out.xlsx"),
    ],
    "resample matrix.csv": [
        *("--groups sheet.csv --resamples all", "--groups sheet.csv --seed 1"),
        *(
            f"{design} {SEEDED}"
            for design in (
                *("--groups b,a,b,a,b,a,b,a,b,a", "--groups 10,9,10,9,10,9,10,9,10,9"),
                *("--groups sheet.csv --statistic t", "--groups sheet.csv --statistic wil"),
                *("--groups sheet.csv --alternative less --beta 0.2", "--one-sample"),
                *("--groups sheet.csv --workers 2 --plot out.png", "--one-sample --mu 0.5"),
                *("--groups sheet.csv --variable site", "--groups sheet.csv --blocks subject"),
                *("--groups sheet.csv --resampling signs", "--one-sample --resampling signs"),
                *("--correlate sheet.csv --variable age", "--groups a,a,a,a,b,b,b,b,b --id s3"),
                "--correlate 1,2,3,4,5,6,7,8,9,12 --permute",
                "--groups a,b,a,b,a,b,a,b,a,b --blocks 1,1,2,2,3,3,4,4,5,5",
            )
        ),
    ],
    "resample": [f"features.tsv --groups sheet.csv {SEEDED}"],
    "mbh": [
        *("list.txt --rho 0.5", "list.txt --rho 0.2 --df 20 --alpha 0.1 --cap 0.3 --plot out.png"),
        "trial.csv --value score --group arm --control placebo",
        "trial.csv --value score --group arm --control placebo --alternative two-sided --seed 1",
        "trial.csv --value score --group dose --control 0 --alternative less -o out.xlsx",
    ],
}

TEXTS = {
    "printed.csv": "id,p\n007,1e-400\nB,< 0.01 **\nC,NA\nD,>0.99\nE,2 x 10^-5\nF,5%\nG,-\nH,.04\n",
    "list.txt": "0.004\n0.3\n0.02\n0.045\n",
    "own_missing.csv": "id,p\na,0.01\nb,failed\nc,0.3\n",
    "htseq.tsv": "id\tp\na\t0.01\nb\t0.3\n__no_feature\t0.5\n__ambiguous\t0.5\n",
}


def _write_files(folder: Path) -> None:
    rng = np.random.default_rng(2026)

    def pvalues(count: int) -> pd.DataFrame:
        depth = rng.random(count).round(4) + 0.01
        return pd.DataFrame({
            "gene": [f"g{k}" for k in rng.permutation(count)],
            "tissue": rng.choice(["liver", "brain", "skin"], count),
            "batch": rng.choice([10, 9], count),
            "depth": depth,
            "pvalue": special.ndtr(-rng.normal(3 * (rng.random(count) < 0.6 * depth**2))),
        })  # fmt: skip

    p, deep = pvalues(240), pvalues(3100)
    p.loc[5, "pvalue"] = np.nan
    for name in ("p.csv", "p.zip"):
        p.to_csv(folder / name, index=False)
    deep[:30].to_csv(folder / "more.csv", index=False)
    p.to_parquet(folder / "p.parquet")
    p.to_feather(folder / "p.feather")
    p.to_stata(folder / "p.dta", write_index=False)
    with pd.ExcelWriter(folder / "p.xlsx", engine="openpyxl") as book:
        p[:3].to_excel(book, sheet_name="pilot", index=False)
        p.to_excel(book, sheet_name="results", index=False)
    typed = p[:4].assign(day=pd.date_range("2020-02-27", periods=4), kept=[True, False] * 2)
    typed.to_excel(folder / "typed.xlsx", index=False, engine="openpyxl")
    typed.set_index("gene").to_parquet(folder / "typed.parquet")
    classes = np.where(deep.depth > 0.6, "high", "low")
    deep.assign(**{"class": classes}).to_csv(folder / "deep.csv", index=False)
    logs = {"ID": p.gene, "LOG10P": -np.log10(p.pvalue), "ln": 300 * np.log(p.pvalue)}
    pd.DataFrame(logs).to_csv(folder / "logs.tsv", sep="\t", index=False)

    n = rng.integers(5, 20, 12)
    counts = {"test": list("LKJIHGFEDCBA"), "x": rng.binomial(n, 0.8), "n": n, "e": n / 2}
    counts |= dict(zip("abcd", rng.poisson([9, 2, 3, 8], (12, 4)).T, strict=True))
    upper = rng.random(12) ** 4
    pd.DataFrame(counts).assign(p=upper, p_prev=upper / 3).to_csv(
        folder / "counts.csv", index=False
    )

    samples = [f"s{k}" for k in range(1, 11)]
    values = rng.normal(size=(15, 10)) + np.outer(np.arange(15) < 4, [3, 0] * 5)
    matrix = pd.DataFrame(values.round(4), pd.Index(p.gene[:15]), samples)
    matrix.to_csv(folder / "matrix.csv")
    matrix.assign(Length=rng.integers(500, 900, 15)).to_csv(folder / "features.tsv", sep="\t")
    sheet = pd.DataFrame({"sample": samples, "group": ["treated", "control"] * 5})
    sheet = sheet.assign(subject=np.arange(10) // 2, site=list("xxxyyyzzzz"), age=20 + n[:10])
    sheet.iloc[rng.permutation(10)].to_csv(folder / "sheet.csv", index=False)

    trial = pd.DataFrame({"arm": ["low", "placebo", "high"] * 6, "dose": [5, 0, 10] * 6})
    trial.assign(score=rng.normal(trial.dose / 5).round(2)).to_csv(
        folder / "trial.csv", index=False
    )

    for name, content in TEXTS.items():
        (folder / name).write_text(content, encoding="utf-8")
    places = "Größe,p\nMünchen,0.01\nKöln,0.2\nDüsseldorf,0.03\nGießen,0.6\n"
    (folder / "latin.csv").write_text(places, encoding="cp1252")
    (folder / "degrees.csv").write_text("range,p\n5°C\u20139°C,0.1\nother,0.2\n", encoding="cp1252")


def command_cases(folder: Path) -> Iterator[Case]:
    _write_files(folder)
    for start, endings in LINES.items():
        yield from (Case(f"fdrkit {start} {ending}".strip()) for ending in endings)
    yield Case("fdrkit adjust list.txt --check-r", "needs R", may_be_refused=True)
