"""How one cell spells a number."""

import re
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

MISSING = frozenset(
    ["", ".", "na", "n/a", "n.a.", "nan", "-nan", "<na>", "null", "none", "#n/a", "#nv", "#n/d"]
)
# In a column of counts a dash may mean 0, so it is missing only among p-values.
DASHES = frozenset(["-", "--", "\u2013", "\u2014"])

NOT_SIGNIFICANT = re.compile(r"n\.? ?s\.?|no[tn][ -]?sig(nificant|\.)?", re.IGNORECASE)
# A fraction, and after it a footnote's mark: a raised sign, or a letter as SPSS prints it.
FOOTNOTED = re.compile(
    r"""(?P<number>[^0-9]*[0-9]*[.,][0-9]+(?:[eE][+-]?[0-9]+)?)\s*
    (?: \^?[a-h](?:,[a-h])*\^?
      | [\u00aa\u00b9\u00b2\u00b3\u02b0-\u02b8\u1d2c-\u1dbf\u2070-\u2079\u2021\u00a7,]+
    )(?<!,)""",
    re.VERBOSE,
)
# What is left of 1.5e-08 in a narrow column is no footnote.
CUT_EXPONENT = re.compile(r"[^0-9]*[1-9][.,][0-9]+[ed]")
RAISED = re.compile(r"\^?([\u207a\u207b\u2070\u00b9\u00b2\u00b3\u2074-\u2079]+)")

# Typographic minus signs, times signs, spaces and apostrophes, and superscripts.
TYPOGRAPHY = str.maketrans(
    "\u2212\u2013\u00d7\u00b7\u00a0\u202f\u2009\u2019\u207b\u207a"
    "\u2070\u00b9\u00b2\u00b3\u2074\u2075\u2076\u2077\u2078\u2079",
    "--xx   '-+0123456789",
)
NUMBER = re.compile(
    r"""(?:p\s*(?==|<|>|\u2264|\u2265)=?\s*)?
    (?P<relation>[<>]=?|[\u2264\u2265])?\s*
    (?:
        (?P<sign>[+-])?(?P<digits>[0-9](?:[0-9.,]|['\ ](?=[0-9]{3}))*|[.,][0-9]+)
        (?:\s*(?:[ed]\^?|[x*]\s*10\s*(?:\^|\*\*|(?=-)))\s*[({]?(?P<exponent>[+-]?[0-9]{1,15})[)}]?)?
      | 10\s*\^\s*[({]?(?P<power>[+-]?[0-9]{1,15})[)}]?
    )
    \s*(?P<percent>%)?\s*(?P<stars>[*\u2020]+|(?<=\s)\.)?""",
    re.IGNORECASE | re.VERBOSE,
)
# 1,234 and 1.234 are a thousand in one country and one in another.
EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
GROUPED = re.compile(r"[0-9]*|[1-9][0-9]{0,2}(?:([.,' ])(?:[0-9]{2,3}\1)*[0-9]{3})")


def is_missing(text: str) -> bool:
    return text.strip().casefold() in MISSING


def gives_no_value(text: str) -> bool:
    """Missing, or what tables print in place of a p-value."""
    return is_missing(text) or text.strip() in DASHES or is_not_significant(text)


def is_not_significant(text: str) -> bool:
    return bool(NOT_SIGNIFICANT.fullmatch(text.strip()))


def without_footnote(text: str) -> str:
    """Only for p-values: elsewhere 0.5h may be a sample's name."""
    found = FOOTNOTED.fullmatch(text.strip())
    return found["number"] if found and not CUT_EXPONENT.fullmatch(text.strip()) else text


@dataclass(frozen=True)
class Spelling:
    digits: str
    negative: bool
    exponent: int
    # "<" or ">" if the number is only a bound.
    relation: str
    # Whether it has a bound, stars or a percent sign, as only p-values may.
    decorated: bool

    @classmethod
    def of(cls, text: str) -> "Spelling | None":
        # Raised digits are an exponent, never more digits of the number.
        plain = text if text.isascii() else RAISED.sub(r"^\1", text).translate(TYPOGRAPHY)
        found = NUMBER.fullmatch(plain.strip())
        if found is None:
            return None
        relation = (found["relation"] or "").translate({0x2264: "<", 0x2265: ">"})[:1]
        return cls(
            digits=found["digits"] or "1",
            negative=found["sign"] == "-",
            exponent=int(found["exponent"] or found["power"] or 0) - 2 * bool(found["percent"]),
            relation=relation,
            decorated=bool(relation or found["stars"] or found["percent"]),
        )

    @property
    def ambiguous(self) -> bool:
        return not (self.exponent or self.decorated) and bool(EITHER_WAY.fullmatch(self.digits))

    @property
    def decimal_mark(self) -> str | None:
        """The decimal mark that the digits imply, taking a lone point or comma to be one."""
        marks = [character for character in self.digits if character in ".,"]
        if not marks:
            return None
        return marks[-1] if marks.count(marks[-1]) == 1 else ".,".replace(marks[-1], "")

    def value(self, decimal_mark: str) -> Decimal | None:
        """None if the digits make no sense with this mark."""
        whole, _, fraction = self.digits.partition(decimal_mark)
        if not GROUPED.fullmatch(whole) or not (fraction.isdigit() or not fraction):
            return None
        whole = re.sub(r"[^0-9]", "", whole)
        return Decimal(f"{'-' * self.negative}{whole}.{fraction}0e{self.exponent}")


@lru_cache(maxsize=1 << 13)
def is_number(text: str) -> bool:
    spelling = Spelling.of(text)
    return spelling is not None and spelling.value(spelling.decimal_mark or ".") is not None


def is_probability(text: str) -> bool:
    spelling = Spelling.of(without_footnote(text))
    value = None if spelling is None else spelling.value(spelling.decimal_mark or ".")
    return value is not None and 0 <= value <= 1


def mostly_numbers(texts: list[str]) -> bool:
    present = [text for text in texts if not is_missing(text)]
    return bool(present) and 2 * sum(map(is_number, present)) >= len(present)
