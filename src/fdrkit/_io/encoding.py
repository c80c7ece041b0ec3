"""Which encoding a text file has."""

import codecs
import re
from itertools import islice

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
NOT_TEXT = "the file is not a text table, a workbook, Parquet or RDS; see --encoding"
WINDOWS_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 949, 950)] + ["gb18030"]


def find_encoding(data: bytes, given: str | None, notes: list[str]) -> str:
    """The encoding, checked against the whole file. A guess is noted, as it could be wrong."""
    encoding = given or _marked(data)
    try:
        encoding = codecs.lookup(encoding or "utf-8").name
        text = data.decode(encoding)
    except LookupError:
        raise ValueError(f"--encoding {given} is not a known encoding") from None
    except UnicodeError as error:
        if given or _marked(data):
            raise ValueError(
                f"the file is not valid {encoding} ({error}); see --encoding"
            ) from None
        if b"\0" in data:
            raise ValueError(NOT_TEXT) from None
        encoding = _code_page(data)
        notes.append(f"the file is not UTF-8 and was read as {encoding}; --encoding settles it")
    else:
        if "\0" in text:
            raise ValueError(NOT_TEXT)
    return "utf-8-sig" if encoding == "utf-8" else str(encoding)


def _marked(data: bytes) -> str | None:
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte of digits and separators.
    even, odd = data[0:2000:2], data[1:2000:2]
    if odd.count(0) > len(odd) / 3 and even.count(0) < len(even) / 10:
        return "utf-16-le"
    if even.count(0) > len(even) / 3 and odd.count(0) < len(odd) / 10:
        return "utf-16-be"
    return None


def _code_page(data: bytes) -> str:
    from charset_normalizer import from_bytes

    # Digits say nothing about the language, so only the words with other bytes are examined.
    words = (word[0] for word in re.finditer(rb"[A-Za-z\x80-\xff]+", data))
    sample = b" ".join(islice((word for word in words if not word.isascii()), 2000))
    candidates = [match.encoding for match in from_bytes(sample, cp_isolation=WINDOWS_PAGES)]
    # Scattered accents are Western far more often than a detector can tell from a few words.
    if not re.search(rb"[\x80-\xff]{4}", sample):
        candidates.insert(0, "cp1252")
    for candidate in [*candidates, "cp1252"]:
        try:
            data.decode(candidate)
        except UnicodeError:
            continue
        return candidate
    raise ValueError("the file is not UTF-8, and its code page is unclear; name it with --encoding")
