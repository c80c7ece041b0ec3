"""The linkage disequilibrium example of Kulinskaya & Lewin (2009), section 5."""

import pandas as pd

MARKERS = ("BglI", "PvuII(a)", "PvuII(b)", "EcoRI", "MspI", "XmnI", "HindIII", "EcoRV")
HAPLOTYPES = {
    "-+--+---": 23,
    "-+-+-+++": 21,
    "+-+++--+": 7,
    "+--+-+--": 7,
    "-+--+-++": 3,
    "-+-+-+--": 2,
    "-+-++--+": 1,
    "-+-++---": 1,
    "+--++--+": 1,
}


def linkage_haplotypes() -> pd.DataFrame:
    """66 control haplotypes at 8 markers: True for a "+" allele, and each haplotype's ``count``.

    The counts are model-reconstructed, not read from the study (Chakraborty et al. 1987).
    Kulinskaya and Lewin do not print theirs. The only evidence for these is that they give 55 of
    the 56 entries of that paper's Tables 3 and 4.
    """
    alleles = [[allele == "+" for allele in haplotype] for haplotype in HAPLOTYPES]
    table = pd.DataFrame(alleles, index=list(HAPLOTYPES), columns=list(MARKERS))
    return table.assign(count=list(HAPLOTYPES.values()))


def linkage_tables() -> pd.DataFrame:
    """The 2x2 table ``a, b, c, d`` (++, +-, -+, --) of each of the 28 pairs of markers.

    They come from `linkage_haplotypes`, whose counts are model-reconstructed.

    Examples
    --------
    >>> linkage_tables().loc["PvuII(a)-BglI"].tolist()
    [0, 51, 15, 0]
    """
    haplotypes = linkage_haplotypes()
    rows = {}
    for later, first in enumerate(MARKERS):
        for second in MARKERS[:later]:
            x, y = haplotypes[first], haplotypes[second]
            cells = (x & y, x & ~y, ~x & y, ~x & ~y)
            rows[f"{first}-{second}"] = [haplotypes["count"][cell].sum() for cell in cells]
    return pd.DataFrame.from_dict(rows, orient="index", columns=list("abcd")).rename_axis("pair")
