"""Which encoding a text file has. A code page is taken only on good evidence."""

import codecs
import re
from collections.abc import Callable
from contextlib import suppress

from fdrkit._io.source import Source

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
NOT_TEXT = "the file is not a text table, nor any other format that is read; see --encoding"
MOST_WORDS = 2000
# A detector needs this many different bytes beyond ASCII, in words, to tell scripts apart.
LEAST_EVIDENCE = 16
# Western text read as cp1252 has single accents. These are signs of other scripts.
NOT_WESTERN = re.compile(
    rb"""[\x80-\xff]{4} | [\xc0-\xff]{3} | \A[\x80-\xff]{2,3}\Z  # A run of such bytes.
    | [a-z\xe0-\xff][\xc0-\xd6\xd8-\xde]  # An accented capital after a small letter.
    | [\x9f\xa3\xa5\xaf\xb3\xb9\xbe][a-z\xe0-\xff] | [a-z]\xbf  # A sign inside a word.
    | [\x82\x83\x88\x89\x98\xa4\xa6\xa8\xac\xb2\xb6\xb8][A-Za-z\x80-\xff]
    | [\x81\x8d\x8f\x90\x9d]  # Not in cp1252.
    | \A[\x82-\x9f][@-~]\Z  # One Japanese character.
    # Several such bytes, one of them a sign, and nothing like a word between them.
    | \A(?!.*[A-Za-z]{2}) (?=.*[\x80-\x91\x93-\x9f\xa1-\xbf]) (?:.*?[\x80-\xff]){2}""",
    re.VERBOSE,
)


def _among(letters: str) -> Callable[[str], bool]:
    return lambda character: character.lower() in letters


def _coded(page: str, first: int, last: int) -> Callable[[str], bool]:
    return lambda character: first <= character.encode(page)[0] <= last


# For each code page, whether a character is among those that make up most text in it.
IS_COMMON = {
    "cp1251": _among("оеаинтсрвлкмдпуяыьгзб"),
    "cp1253": _among("αάοόιίεέτσςνηήυύρπκμλω"),
    "cp1255": _among("יוהלארתבמםשנןעדקחכפ"),
    "cp1256": _among("اليمونرتبةعدسفهكقأح"),
    "cp874": _among("านรอกเงมยลวดทสตะปบคหีิัแ่้"),
    "cp1250": _among("áéíóúýčěřšžůąćęłńśźżőűöüăâîşţ"),
    "cp1254": _among("çğıöşü"),
    "cp949": _coded("cp949", 0xB0, 0xC8),
    "gb18030": _coded("gb18030", 0xB0, 0xD7),
    "cp932": _coded("cp932", 0x82, 0x98),
    "cp950": _coded("cp950", 0xA4, 0xC6),
}
LEAST_COMMON_SHARE, CLEAR_LEAD = 0.85, 0.1


def declared_encoding(start: bytes, given: str | None) -> str | None:
    """The one that the user or the file names; None leaves UTF-8 and the code pages."""
    if given is None:
        return _marked(start)
    try:
        "".encode(given)
    except LookupError:
        raise ValueError(f"--encoding {given} is not a known encoding") from None
    return codecs.lookup(given).name.removesuffix("-sig")


def _marked(start: bytes) -> str | None:
    for mark, encoding in MARKS:
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte of digits and separators.
    even, odd = start[0::2], start[1::2]
    if odd.count(0) > len(odd) / 3 and even.count(0) < len(even) / 10:
        return "utf-16-le"
    if even.count(0) > len(even) / 3 and odd.count(0) < len(odd) / 10:
        return "utf-16-be"
    return None


def code_page(source: Source) -> str:
    words = _foreign_words(source)
    if not any(map(NOT_WESTERN.search, words)):
        return "cp1252"
    sample = b" ".join(words)
    shares = {page: _common_share(sample, page) for page in IS_COMMON}
    ranked = sorted(shares, key=shares.__getitem__, reverse=True)
    rivals = [page for page in ranked if shares[page] > shares[ranked[0]] - CLEAR_LEAD]
    evidence = sum(byte > 127 for byte in sample)
    fits = evidence >= LEAST_EVIDENCE and shares[ranked[0]] >= LEAST_COMMON_SHARE
    # Korean fits Chinese's codes too, so a tie needs a knowledge of the languages, and more text.
    if fits and len(rivals) == 1:
        return ranked[0]
    if fits and evidence >= 10 * LEAST_EVIDENCE and _detected(sample) == ranked[0]:
        return ranked[0]
    # Signs such as the degree and the dash are the same in every one-byte code page.
    if shares[ranked[0]] < LEAST_COMMON_SHARE and len(_one_byte_readings(sample)) == 1:
        return "cp1252"
    longest = max(words, key=len)[:24]
    readings = ", ".join(
        f"{page} ({longest.decode(page, 'replace')})" for page in [*ranked[:3], "cp1252"]
    )
    raise ValueError(
        f"the file is not UTF-8, and its code page is unclear; name it with --encoding: {readings} "
        "or another"
    )


def _foreign_words(source: Source) -> list[bytes]:
    """Digits say nothing about the language, so only the words with other bytes are examined."""
    words: dict[bytes, None] = {}
    for piece in source.pieces():
        if b"\0" in piece:
            raise ValueError(NOT_TEXT)
        if not piece.isascii():
            # The second byte of a Japanese or Chinese character may be any from "@" on.
            found = re.findall(rb"[A-Za-z]{0,40}(?:[\x80-\xff][@-~]{0,40}){1,40}", piece)
            words.update(dict.fromkeys(found))
        if len(words) >= MOST_WORDS:
            break
    return list(words)[:MOST_WORDS]


def _one_byte_readings(sample: bytes) -> set[str]:
    return {sample.decode(f"cp{number}", "replace") for number in range(1250, 1257)}


def _common_share(sample: bytes, page: str) -> float:
    with suppress(UnicodeError):
        letters = [c for c in sample.decode(page) if not c.isascii()]
        return sum(map(IS_COMMON[page], letters)) / max(len(letters), 1)
    return 0.0


def _detected(sample: bytes) -> str | None:
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=list(IS_COMMON)).best()
    return None if best is None else best.encoding
