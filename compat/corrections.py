"""The wrong results of releases. docs/upgrading.md tells users of each.

A result that a release had right never belongs here: mend the code instead.
"""

from compat.judging import Correction

RESAMPLING = r"resample|local_estimates"
BOOTSTRAP = (
    r"resample_fdr\((OneSample|Correlation(?!.*replace=)|SignFlips.*False)"
    r"|--one-sample|--correlate(?!.*--permute)"
)


def in_both(cases: str, fields: str, reason: str) -> list[Correction]:
    return [Correction(release, cases, fields, reason) for release in ("0.1.0", "0.2.0")]


CORRECTIONS = [
    Correction(
        "0.1.0",
        RESAMPLING,
        "upper adjusted_upper",
        "The supremum missed the thresholds just below each p-value, so upper was too small.",
    ),
    Correction(
        "0.1.0",
        r"(?i)^local_estimates.*\.(adjusted|reject)\(.*'u",
        "value",
        "These follow from upper.",
    ),
    Correction(
        "0.1.0",
        RESAMPLING,
        "se point_se",
        "It ignored that point may switch formulas, and was not 0 after enumeration.",
    ),
    Correction(
        "0.1.0",
        BOOTSTRAP,
        "p p_permutation maxt fwer bh point adjusted_point",
        "The data were not counted as a resample, so a p-value could be 0.",
    ),
    Correction(
        "0.1.0",
        r"^wilcox_test\(rounded.*paired",
        "p_prev mid",
        "Differences that are equal as decimals were not tied.",
    ),
    Correction(
        "0.1.0",
        r"^resample_fdr.*float32",
        "p p_permutation bh",
        "Statistics that only single precision parts were not tied.",
    ),
    Correction(
        "0.1.0",
        r"^fuzzy_test\(fisher_test\(study\[:400\]",
        "tau se exact",
        "It was simulated, and is now exact.",
    ),
    Correction(
        "0.1.0",
        r"^fuzzy_test\(fisher_test\(study\), engine='simulate'",
        "tau se",
        "Equal p-values differed in the last digit. Now they tie, which changes a seed's draws.",
    ),
    Correction(
        "0.1.0",
        r"^mbh_constant\(20, corr=chain",
        "r_prime r_prime_se r_star se",
        "A search could miss the worst subset, and make r' too large. Now r' is a lower bound.",
    ),
    Correction("0.1.0", r"htseq", "*", "HTSeq's totals were counted as tests."),
    Correction(
        "0.1.0",
        r"resample.*first column '#CHROM'",
        "*",
        "A matrix's header was skipped as a comment if it began with #.",
    ),
    Correction(
        "0.2.0",
        "N_unmapped_reads|__ambiguous2",
        "*",
        "A row whose name only began like another program's marker was left out.",
    ),
    Correction(
        "0.2.0",
        r"workbook.* (first column|p column|other column|(first|last) sample) '[^']*\\n",
        "*",
        "A line break in a workbook's header lost rows of the table.",
    ),
    Correction(
        "0.2.0",
        "log10_CFU_pvalue",
        "p_BH refused",
        "A name that only mentioned a logarithm set the scale.",
    ),
    *in_both(
        r"--one-sample.* sample '(RT|MZ|Mass)'",
        "refused",
        "0.2.0 left this column out and 0.1.0 took it as a sample, so either may be meant.",
    ),
    *in_both(
        r"replace='False'", "refused", "The text 'False' counted as true, so it bootstrapped."
    ),
    *in_both(
        r"^discrete_test\(poisson_test\(\[2, 0, 4\]",
        "reject adjusted",
        "An outcome that is impossible under the null has p = 0, but was adjusted to 1.",
    ),
    *in_both(
        r"^fisher_test.*'abdc'",
        "p p_prev p_min mid",
        "Columns named a, b, c and d in another order were read by position.",
    ),
]
