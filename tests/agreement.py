"""With --agreement, the comparisons with R write docs/agreement.md from what they observe.

Every `compare` in tests/against_r counts, and so does every `assert_close` in a test that is marked
`against("package::function")`.
"""

import re
from collections import defaultdict

import helpers
import numpy as np
import pytest

from fdrkit._core.face import record_of
from fdrkit.r import _compare

PAGE = helpers.ROOT / "docs" / "agreement.md"
TEXT = """# Observed agreement with R

<!-- Written by `make agreement`, from tests/agreement.py. -->

These are the largest differences between fdrkit and R that the tests saw. They come from fixed
grids of cases, from real data that R's packages carry, and from {random} seeded random calls on
untidy data. `make agreement` runs them all, and writes this page only if every one passes. To make
the same comparison on your own data, see [Checking against R](checking-against-r.md).

## R's own functions, called directly

A case is one array of answers. "Recorded" marks a package that Debian does not carry, whose answers
are stored with the tests. The two largest differences are on R's side: fuzzyFDR rounds to four
decimals, and `TukeyHSD` finds its confidence limits to about as many.

| R's function | Version | Cases | Numbers compared | Largest difference |
|---|---|---|---|---|
{direct}

## Through `compare`

A case is one call, in which every field of the result agreed. The difference shown is that of the
main answer. Where R or fdrkit simulates, it is Monte Carlo error. A name that ends in `.R` is a
file in `r_reference/`: R code written from the papers, for a method that R lacks.

| fdrkit | R's side | Version | Cases | Largest difference |
|---|---|---|---|---|
{compared}
"""


def scaled(difference, scale):
    if scale == "absolute" or difference == 0:
        return f"{difference:.1g}"
    return f"{difference:.1g} ({scale})"


def rows(cells):
    return "\n".join(sorted((f"| {' | '.join(row)} |" for row in cells), key=str.lower))


class Observer:
    def __init__(self):
        self.direct, self.compared, self.random = defaultdict(list), defaultdict(list), 0

    def pytest_collection_modifyitems(self, items):
        items[:] = [
            i for i in items if "against_r" in i.path.parts or i.get_closest_marker("against")
        ]

    @pytest.fixture(autouse=True)
    def observe(self, request, monkeypatch, r):
        make, marker = _compare.Comparison, request.node.get_closest_marker("against")
        monkeypatch.setattr(_compare, "Comparison", lambda **fields: self.note(make(**fields)))
        self.random += request.node.originalname == "test_no_false_alarm"
        if marker:
            name, recorded = marker.args[0], marker.kwargs.get("recorded")
            version = f"{recorded}, recorded" if recorded else r.version(name.partition("::")[0])
            seen = self.direct[name, version]
            monkeypatch.setattr(helpers, "observe", lambda *arrays: seen.append(measured(*arrays)))
        yield
        assert not marker or seen, "a test marked `against` must compare by assert_close"

    def note(self, report):
        record = record_of(report)
        table = record.table
        if report.agrees:
            # The last version is that of the package used, or else R's.
            package = list(report.versions)[min(3, len(report.versions) - 1)]
            version = f"{package} {report.versions[package]}"
            reference = re.sub(r"[\d,]+ plain draws", "simulation", record.reference)
            main = table.iloc[0]
            self.compared[record.name, reference, version, main.name, main["scale"]].append(
                main["difference"]
            )
        return report

    def pytest_sessionfinish(self, exitstatus):
        if exitstatus != 0 or not self.compared:
            return
        direct = []
        for (name, version), seen in self.direct.items():
            sizes, differences, scales = zip(*seen, strict=True)
            largest = scaled(*max(zip(differences, scales, strict=True)))
            direct.append(
                (
                    re.sub(r"^[\w:.]+", r"`\g<0>`", name),
                    version,
                    f"{len(seen):,}",
                    f"{sum(sizes):,}",
                    largest,
                )
            )
        compared = [
            (
                f"`{name}`",
                reference.replace("r_reference/", ""),
                version,
                f"{len(seen):,}",
                f"{scaled(max(seen), scale)} in `{field}`",
            )
            for (name, reference, version, field, scale), seen in self.compared.items()
        ]
        text = TEXT.format(random=self.random, direct=rows(direct), compared=rows(compared))
        PAGE.write_text(text, encoding="utf-8")


def measured(ours, theirs, is_relative):
    finite = np.isfinite(theirs)
    differences = np.abs(ours[finite] - theirs[finite])
    if is_relative:
        differences /= np.maximum(np.abs(theirs[finite]), 1e-290)
    return ours.size, differences.max(initial=0), "relative" if is_relative else "absolute"
