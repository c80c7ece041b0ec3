"""What a column's name says that it holds."""

import re

IDENTIFIER = re.compile(
    r"(?:(?:gene|probe|probeset|feature|entrez|transcript|sample|row|otu)s?)?(?:id|idref|names?|symbol)?"
)
# Numbers that describe a row of a matrix, and are no sample.
ANNOTATION = re.compile(
    r"""(?ix:(.*[\W_])?id | .*entrez.* | __index_level_\d+__ | description
    | chr(om(osome)?)?([\W_]name)? | (chrom|gene|tx)?[\W_]?(start|end|stop)([\W_]position)? | strand
    | (.*[\W_])?(length|width) | pos(ition)? | bp | tss | gc([\W_]?content)?
    | (row|average|avg)?[\W_]*(m[\W_]?z(med|min|max)? | rt(med|min|max)? | retention[\W_]*time)
      ([\W_]+(min|s|sec)\W*)?
    | (neutral|exact|monoisotopic)?[\W_]*mass | mol[\W_]*weight.* | charge
    | basemean | log2?[\W_]?(fc|foldchange) | p[\W_]?val(ue)? | padj | fdr
    )|.*[a-z]ID"""
)

# These are matched on a name's letters and digits alone, in lower case.
_P = "p(vals?|values?)?"
_RAW = "raw|nominal|nom|unadjusted|unadj|uncorrected|uncorr|unc"
RAW_P = re.compile(f"({_RAW})?{_P}({_RAW})?")
# A name that says "raw" has a reason to: the table's other p-values may be the ones meant.
QUALIFIED_P = re.compile(f"(nominal|nom){_P}|{_P}(nominal|nom)")
# What other programs call theirs: PLINK, GEMMA, BOLT-LMM, SNPTEST, SPSS, SAS, MAGeCK, rstatix.
OTHER_P = re.compile(
    r"unadj|p(wald|lrt|score)|pboltlmm(inf)?|frequentist[a-z]+pvalue|(asymp|exact)?sig([12](tailed|sided))?"
    r"|significance|prob(t|f|z|chisq|chi)|p(two|2)(sided|tailed)"
)
# Pr(>|t|), Pr(>Chisq), read.csv's Pr...z.., SAS's Pr > F and statsmodels' P>|z|.
TAIL_AREA = re.compile(r"(pr|prob|p) ?(\( ?>.+\)|> ?\|?\w+\|?|\.\.+\w+\.+)")
# Any name with a word for a p-value in it.
MENTIONS_P = re.compile(r"(?i:(^|[\W_])(p|pr|prob)([\W_\d]|$)|p[\W_]?val)|[a-z]P$")
ADJUSTED = re.compile(r"(?<!un)adj|fdr|fwer|bonf|holm|hoch|hommel|sidak|(?<!un)corr|^q|^p?b[hy]$")
LOGARITHM = re.compile(
    r"(?P<minus>neg|negative|minus|m|n)?(?P<base>log10|log2|loge|log|ln|l(?=p$))(?P<of>.*)"
)


def plain_name(name: str) -> str:
    return name.strip().lstrip("#").strip().casefold()


def letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def is_identifier_name(name: str) -> bool:
    return bool(IDENTIFIER.fullmatch(letters(name)))


def is_annotation_name(name: str) -> bool:
    return is_identifier_name(name) or bool(ANNOTATION.fullmatch(name.strip().lstrip("#")))


def is_pvalue_name(name: str) -> bool:
    """One of the usual names of raw p-values."""
    return bool(RAW_P.fullmatch(letters(name)) or TAIL_AREA.fullmatch(name.strip().casefold()))


def logarithm_in(name: str) -> tuple[bool, str] | None:
    """For the logarithm of a p-value: whether the name negates it, and its word for the base."""
    found = LOGARITHM.fullmatch(letters(name))
    if found and (
        re.fullmatch(f".*p(val|value)s?.*|({_RAW})?p", found["of"]) or MENTIONS_P.search(name)
    ):
        return bool(found["minus"]) or name.strip().startswith(("-", "\u2212")), found["base"]
    if found := re.fullmatch(f"{_P}(?P<minus>neg|minus|m)?(?P<base>log10|log|ln)", letters(name)):
        return bool(found["minus"]), found["base"]
    return None


def may_hold_raw_pvalues(name: str) -> bool:
    """On any scale."""
    if is_pvalue_name(name) or OTHER_P.fullmatch(letters(name)):
        return True
    return bool(MENTIONS_P.search(name) or logarithm_in(name)) and not ADJUSTED.search(
        letters(name)
    )
