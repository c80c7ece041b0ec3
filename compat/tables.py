"""Seeded ordinary tables, whose true answers are known.

Each awkward name or cell comes alone, in text and in a workbook. Then they come mixed, in any form.
"""

import itertools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from scipy import stats

from compat.case import Answer, Case
from compat.forms import FORMS, Rows

Traits: TypeAlias = dict[str, Any]
# The arguments after the file's name, the table, and the true answer.
Study: TypeAlias = tuple[str, Rows, Answer]
MIXTURES = 150

WRAPPED = ["two\nlines", "three\nshort\nlines", "a gap\n\nbetween", "one, two\nthree, four"]
ROW_NAMES = [
    *("007", "1-Mar", "NA", "None", "p", "#5", "5'-UTR", "IL-1β", "Müller cells", "a,b", 'the "x"'),
    *(
        "N_cadherin",
        "N_unmapped_reads",
        "__ambiguous2",
        "Total protein",
        "Mean arterial pressure",
        "Note 1",
    ),
    *("FDR1", "!kung", "Type", "=A1", "chr1:100-200", "TRUE", "1e5", *WRAPPED),
]
NOTES = ["a; b; c", "a|b|c", "tab\there", "3' end", '5" disc', "C:\\data\\", "50%", "", *WRAPPED]
OTHER_NAMES = [
    *("log2FoldChange", "logFC", "padj", "FDR", "adj.P.Val", "2019", "#hits", "n (%)", "μg/ml"),
    *("Effect\n(95% CI)", "Mean\nof the\ncontrols", "dose, mg", "p_BH", "P53", "Sig", "t", "PC1"),
]
USUAL_P_NAMES = [
    *("P", "pvalue", "P.Value", "p-value", "P value", "p_val", "PValue", "pval", "rawp", "p.value"),
    *("Pr(>|t|)", "Pr(>F)", "P>|z|", "p\nvalue", "P-value\n(two-sided)", "p_wald", "raw_p"),
]
# These may need --column.
RARE_P_NAMES = [
    *("logrank_p", "log-rank p", "logistic_p", "logit_pvalue", "lncRNA_p", "p_log_model", "ln2_p"),
    *("p (log scale outcome)", "neg_control_p", "catalog_p", "p_LN", "p10", "Wert", "prob"),
    "log10_CFU_pvalue",
]
SAMPLE_NAMES = [
    *("RT", "MZ", "Mass", "End", "Start", "Score", "Total", "Mean", "WT", "KO 1", "pos", "ID3"),
    *("1", "2019", "007", "0.5", "day\n1", "Müller", "ctrl-1", "a,b", "p", "T", "X", "Rank"),
]
P_SPELLINGS: dict[str, Callable[[float], Any]] = {
    "exponent": "{:.3E}".format,
    "no leading zero": lambda p: f"{p:.7f}".removeprefix("0"),
    "stars": lambda p: f"{p:.7f}" + " **" * (p < 0.01),
    "bounds": lambda p: f"<{p}" if p < 0.01 else p,
    "padded": " {} ".format,
}
COMMON_TRAITS: dict[str, list[Any]] = {
    "first row": ROW_NAMES,
    "middle row": ROW_NAMES,
    "last row": ROW_NAMES,
    "first column": ["", "ID", "#CHROM", "Gene\nsymbol", "Gene name", "Größe"],
    "rows": [2, 3, 150, 2500],
}
RESULT_TRAITS = COMMON_TRAITS | {
    "p column": USUAL_P_NAMES + RARE_P_NAMES,
    "named p column": RARE_P_NAMES,
    "other column": OTHER_NAMES,
    "first note": NOTES,
    "last note": NOTES,
    "every note": WRAPPED,
    "p spelling": list(P_SPELLINGS),
    "p second": [True],
    "missing p": [0, 1, -1],
    "empty note under": WRAPPED,
    "empty row before": [1, 2, -1],
}
MATRIX_TRAITS = {
    "first sample": SAMPLE_NAMES,
    "last sample": SAMPLE_NAMES,
    "last row": ROW_NAMES,
    "first column": COMMON_TRAITS["first column"],
    "design": ["one sample"],
    "whole numbers": [True],
}


def _row_names(traits: Traits, count: int) -> list[str]:
    names = [f"g{k}" for k in range(count)]
    for trait, place in (("middle row", count // 2), ("first row", 0), ("last row", -1)):
        names[place] = traits.get(trait, names[place])
    return names


def results(traits: Traits, rng: np.random.Generator) -> Study:
    count = traits.get("rows", 7)
    p = np.array([float(f"{x:.4g}") for x in rng.uniform(0.1, 0.99, count) ** 3])
    cells = list(map(P_SPELLINGS.get(traits.get("p spelling", ""), float), p.tolist()))
    if "missing p" in traits:
        p[traits["missing p"]], cells[traits["missing p"]] = np.nan, None
    notes = [traits.get("every note", "kinase")] * count
    notes[0], notes[-1] = traits.get("first note", notes[0]), traits.get("last note", notes[-1])
    if "empty note under" in traits:
        notes[-2:] = traits["empty note under"], ""
    name = traits.get("named p column") or traits.get("p column", "p")
    header = [
        traits.get("first column", "gene"),
        traits.get("other column", "effect"),
        "note",
        name,
    ]
    columns = (_row_names(traits, count), rng.normal(size=count).round(2).tolist(), notes, cells)
    rows = [header, *map(list, zip(*columns, strict=True))]
    if "p second" in traits:
        rows = [[row[0], row[3], *row[1:3]] for row in rows]
    if "empty row before" in traits:
        rows.insert(traits["empty row before"], [])
    p[~np.isnan(p)] = stats.false_discovery_control(p[~np.isnan(p)])
    added = "p_BH_fdrkit" if "p_BH" in header else "p_BH"
    arguments = f" --column '{name}'" if "named p column" in traits else ""
    return arguments, rows, {added: p.tolist()}


def matrix(traits: Traits, rng: np.random.Generator) -> Study:
    values = rng.normal(8, 2, (5, 6)).round(2)
    if "whole numbers" in traits:
        values = (100 * values).astype(int)
    samples = [traits.get("first sample", "s1"), "s2", "s3", "s4", "s5"]
    header = [traits.get("first column", "gene"), *samples, traits.get("last sample", "s6")]
    rows = [[name, *row] for name, row in zip(_row_names(traits, 5), values.tolist(), strict=True)]
    if "design" in traits:
        design, t = "--one-sample", stats.ttest_1samp(values, 0, axis=1)
    else:
        design = "--groups a,b,a,b,a,b"
        t = stats.ttest_ind(values[:, 1::2], values[:, ::2], axis=1, equal_var=False)
    # Where no list of groups counts them, these names mean a gene's position in every release.
    has_annotation = "design" in traits and {"Start", "End"} & {*header}
    right = {} if has_annotation else {"statistic": t.statistic.tolist()}
    return f" {design} --resamples 20 --seed 1", [header, *rows], right


def _variants(
    choices: dict[str, list[Any]], rng: np.random.Generator
) -> Iterator[tuple[str, Traits]]:
    yield from ((form, {}) for form in FORMS)
    for trait, values in choices.items():
        for value, form in itertools.product(values, ("CSV", "workbook")):
            yield form, {trait: value}
    forms = [name for name, form in FORMS.items() if form.any_text]
    for _ in range(MIXTURES):
        picked = rng.choice(list(choices), 3, replace=False).tolist()
        traits = {trait: choices[trait][rng.integers(len(choices[trait]))] for trait in picked}
        # A Parquet column has one type, and semicolons leave "0.123" in doubt.
        unfit = ["Parquet", "decimal commas"] if "p spelling" in traits else []
        if "empty row before" in traits:
            unfit += ["Parquet", "write.csv", "write.table", "write.table with tabs"]
        yield str(rng.choice([form for form in forms if form not in unfit])), traits


def table_cases(folder: Path) -> Iterator[Case]:
    kinds = (("adjust", results, RESULT_TRAITS), ("resample", matrix, MATRIX_TRAITS))
    for command, make, choices in kinds:
        for number, (form, traits) in enumerate(_variants(choices, np.random.default_rng(2025))):
            arguments, rows, right = make(traits, np.random.default_rng(number))
            if len(set(rows[0])) < len(rows[0]):
                continue
            file = folder / f"{make.__name__}-{number}.{FORMS[form].suffix}"
            file.write_bytes(FORMS[form].write(rows))
            described = ", ".join([form, *(f"{key} {value!r}" for key, value in traits.items())])
            code = f"fdrkit {command} {file.name}{arguments}"
            yield Case(code, described, right, may_be_refused=bool(traits))
