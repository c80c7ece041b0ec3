"""The sources that a result's sentence may cite."""

from fdrkit._core.version import VERSION

REFERENCES = {
    "Benjamini & Bogomolov 2014": "J. R. Statist. Soc. B 76, 297-318",
    "Benjamini & Hochberg 1995": "J. R. Statist. Soc. B 57, 289-300",
    "Benjamini & Yekutieli 2001": "Ann. Statist. 29, 1165-1188",
    "Benjamini, Krieger & Yekutieli 2006": "Biometrika 93, 491-507",
    "Döhler 2018": "Econometrics and Statistics 5, 137-147",
    "Döhler, Durand & Roquain 2018": "Electron. J. Statist. 12, 1867-1900",
    "Dunn 1961": "J. Amer. Statist. Assoc. 56, 52-64",
    "Dunnett 1955": "J. Amer. Statist. Assoc. 50, 1096-1121",
    "Ebrahimi 2008": "J. Multivariate Anal. 99, 437-450",
    "Genovese, Roeder & Wasserman 2006": "Biometrika 93, 509-524",
    "Gilbert 2005": "J. R. Statist. Soc. C 54, 143-158",
    "Goeman & Solari 2011": "Statist. Sci. 26, 584-597",
    "Goeman, Meijer, Krebs & Solari 2019": "Biometrika 106, 841-856",
    "Habiger 2015": "J. Statist. Plann. Inference 167, 1-13",
    "Hochberg 1988": "Biometrika 75, 800-802",
    "Holland & Copenhaver 1987": "Biometrics 43, 417-423",
    "Holm 1979": "Scand. J. Statist. 6, 65-70",
    "Hommel 1988": "Biometrika 75, 383-386",
    "Hothorn, Bretz & Westfall 2008": "Biometrical J. 50, 346-363",
    "Ignatiadis, Klaus, Zaugg & Huber 2016": "Nature Methods 13, 577-580",
    "Kramer 1956": "Biometrics 12, 307-310",
    "Kulinskaya & Lewin 2009": "Biometrika 96, 201-211",
    "Kwong, Holland & Cheung 2002": "J. Statist. Plann. Inference 104, 351-362",
    "Pollard & van der Laan 2004": "J. Statist. Plann. Inference 125, 85-100",
    "Romano & Wolf 2005": "Econometrica 73, 1237-1282",
    "Šidák 1967": "J. Amer. Statist. Assoc. 62, 626-633",
    "Storey & Tibshirani 2003": "Proc. Natl. Acad. Sci. USA 100, 9440-9445",
    "Storey 2002": "J. R. Statist. Soc. B 64, 479-498",
    "Storey, Taylor & Siegmund 2004": "J. R. Statist. Soc. B 66, 187-205",
    "Tarone 1990": "Biometrics 46, 515-522",
    "Westfall & Young 1993": "Resampling-Based Multiple Testing. New York: Wiley",
    "Yekutieli & Benjamini 1999": "J. Statist. Plann. Inference 82, 171-196",
    "Zhu & Guo 2020": "Statist. Biopharm. Res. 12, 117-128",
}


def with_references(paragraph: str) -> str:
    """The paragraph, the software's version, and a line for each source that it cites."""
    sources = [
        f"{citation[:-5]} ({citation[-4:]}). {source}."
        for citation, source in REFERENCES.items()
        if citation in paragraph
    ]
    return "\n".join([f"{paragraph} The analysis used fdrkit {VERSION}.", "", *sources]).rstrip()
