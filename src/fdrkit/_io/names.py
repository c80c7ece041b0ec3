"""What a column's name says that it holds."""

import re
from typing import NamedTuple


class Heading(NamedTuple):
    """A column's name, and what stands above it in a header of several rows."""

    above: str
    name: str


IDENTIFIER = re.compile(
    r"(?:(?:gene|probe|probeset|feature|entrez|transcript|sample|row|otu)s?)?(?:id|idref|names?|symbol)?"
)
CODE = re.compile(r"(?i:(.*[\W_])?id|.*entrez.*|__index_level_\d+__)|.*[a-z]ID")
# Numbers that describe a row of a matrix, and are no sample.
ANNOTATION = re.compile(
    r"""(?ix) description
    | chr(om(osome)?)?([\W_]name)? | (chrom|gene|tx)?[\W_]?(start|end|stop)([\W_]position)? | strand
    | (.*[\W_])?(length|width) | pos(ition)? | bp | tss | gc([\W_]?content)?
    | (row|average|avg)?[\W_]*(m[\W_]?z(med|min|max)? | rt(med|min|max)? | retention[\W_]*time)
      ([\W_]+(min|s|sec)\W*)?
    | (neutral|exact|monoisotopic)?[\W_]*mass | mol[\W_]*weight.* | charge
    | basemean | log2?[\W_]?(fc|foldchange) | p[\W_]?val(ue)? | padj | fdr
    """
)
# Of those, the names that samples have too: RT is also room temperature.
ALSO_OF_SAMPLES = re.compile(r"(?i)rt|mz|bp|gc|tss|stop|mass|charge")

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
ADJUSTED = re.compile(
    r"(?<!un)adj|fdr|fwer|bonf|holm|hoch|hommel|sidak|(?<!un)corr(?!el)|^q|^p?b[hy]$"
)

# These are matched on a name's words in lower case, with one space between them.
_BASE = "(?P<base>log ?10|log ?2|loge|log|ln|l(?=p$)) ?"
_KIND = f"(({_RAW}|adj|adjusted|wald|lrt|score|meta|combined|empirical|perm) ?)*"
_P_WORD = "p(( ?val(ue)?s?)|adj|(?![a-z]))"
_LOG_OF_P = f"(?P<minus>negative|neg|minus|m|n)? ?{_BASE}{_KIND}{_P_WORD}"
# The whole name says "the logarithm of p". What follows may only say of which test.
LOGARITHMS = (
    re.compile(f"{_LOG_OF_P}(?!.*\\b{_P_WORD}).*"),
    re.compile(f"{_P_WORD} ?(?P<minus>neg|minus|m)? ?{_BASE}"),
    # Nothing but a p-value is negated, so Perseus may put the test's name in between.
    re.compile(f"(?P<minus>negative|neg|minus) ?{_BASE}\\b.*\\b{_P_WORD}.*"),
)
LOG_WORD = r"\b(neg|minus|m)? ?(log ?(10|2|e)?|ln)"
# In log10_CFU_pvalue the logarithm is of something else, which the next word names.
LOG_OF_OTHER = re.compile(f"{LOG_WORD}( |(?=p ))(?!\\d|{_KIND}{_P_WORD}(?!.*\\b{_P_WORD}))")


def plain_name(name: str) -> str:
    """Any run of spaces or line breaks is one space."""
    return " ".join(name.strip().lstrip("#").split()).casefold()


def letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def is_identifier_name(name: str) -> bool:
    return bool(IDENTIFIER.fullmatch(letters(name)))


def is_code_name(name: str) -> bool:
    return is_identifier_name(name) or bool(CODE.fullmatch(name.strip().lstrip("#")))


def is_annotation_name(name: str) -> bool:
    return is_code_name(name) or bool(ANNOTATION.fullmatch(name.strip().lstrip("#")))


def is_pvalue_name(name: str) -> bool:
    """One of the usual names of raw p-values."""
    return bool(RAW_P.fullmatch(letters(name)) or TAIL_AREA.fullmatch(plain_name(name)))


def says_adjusted(name: str) -> bool:
    return bool(ADJUSTED.search(letters(name)))


def _words(name: str) -> str:
    spelt = re.sub(r"^[-\u2212]", "minus ", plain_name(name))
    return re.sub(r"[\W_]+", " ", spelt).strip()


def logarithm_in(name: str) -> tuple[bool, str] | None:
    """For the logarithm of a p-value: whether the name negates it, and its word for the base."""
    found = next(filter(None, (pattern.fullmatch(_words(name)) for pattern in LOGARITHMS)), None)
    return (bool(found["minus"]), found["base"].replace(" ", "")) if found else None


def hints_at_logarithm(name: str) -> bool:
    """Without saying of what, or saying so only in a part of the name, as trait_log10p does."""
    words = _words(name)
    of_other = LOG_OF_OTHER.search(words) and MENTIONS_P.search(name)
    return bool(re.search(f"{LOG_WORD}( |{_P_WORD}|$)", words)) and not of_other


def may_hold_raw_pvalues(name: str) -> bool:
    """On any scale."""
    if is_pvalue_name(name) or OTHER_P.fullmatch(letters(name)):
        return True
    return bool(MENTIONS_P.search(name) or logarithm_in(name)) and not says_adjusted(name)
