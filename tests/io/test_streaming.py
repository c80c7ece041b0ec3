"""Large files are read in chunks by two parsers, which must agree; huge ones are refused unread."""

import gzip
import io
import threading
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
from helpers import assert_close, assert_refused, written
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pyarrow import feather, parquet

from fdrkit._io.parallel import in_parallel
from fdrkit._io.texts import as_texts

CELLS = ["a", "", " ", "007", "#5", 'x"y', '"q"', '"a,b"', '"l1\nl2"', '"d""q"', "é", "id", "b c"]
LINES = st.one_of(
    st.tuples(
        st.sampled_from(CELLS),
        st.sampled_from(["0.5", "NA", "", " 1e-3", "<0.01"]),
        st.sampled_from(CELLS),
    ).map("@".join),
    st.sampled_from(["", "@@", "# remark", "id@p@note", "__no_feature@0.1@x", "x@0.2@y@"]),
)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=150)
@given(
    st.lists(LINES, max_size=12),
    st.sampled_from(",\t "),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.integers(5, 60),
)
def test_chunks_and_parsers_change_nothing(cli, monkeypatch, lines, sep, end, size):
    content = end.join(["id@p@note", *["g@0.25@n"] * 15, *lines]).replace("@", sep)
    with monkeypatch.context() as patch:
        patch.setattr("fdrkit._io.formats.text.parse_plain", lambda *_: None)
        literal = cli("adjust input", content)
    with monkeypatch.context() as patch:
        patch.setattr("fdrkit._io.formats.text.LARGEST_CHUNK", size)
        chunked = cli("adjust input")
    assert (chunked.stdout_bytes, chunked.exit_code) == (literal.stdout_bytes, literal.exit_code)
    # Of two faulty lines, the chunks decide which is met first.
    assert chunked.stderr == literal.stderr or "line " in chunked.stderr


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_an_error_far_down_names_its_line(cli, monkeypatch, encoding):
    monkeypatch.setattr("fdrkit._io.formats.text.LARGEST_CHUNK", 1001)
    rows = "g,p\n" + "é,0.5\n" * 3000 + '\n"two\nlines",0.5\n' + "é,0.5\n" * 3000
    assert len(written(cli("adjust input", rows.encode(encoding)))) == 6001
    for bad, part in (("x,2\n", "line 6005, column 'p'"), ("x\nx,1\n", "line 6005 has 1 fields")):
        assert_refused(cli("adjust input", (rows + bad).encode(encoding)), part)


def test_floats_are_spelt_as_python_spells_them():
    rng = np.random.default_rng(0)
    values = np.append(
        rng.normal(size=20_000) * 10.0 ** rng.integers(-12, 20, 20_000), [0, -0.0, 1, 1e-4, np.inf]
    )
    assert as_texts(pa.array(values)).to_pylist() == list(map(repr, values.tolist()))


FRAME = pd.DataFrame({"gene": ["007", "é"], "arm": [1.0, 2.0], "p": [0.01, 0.3]})


def zipped(**members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


TEXT = FRAME.to_csv(index=False).encode()
WRITERS = {
    "spss": lambda path: pyreadstat.write_sav(FRAME, path),
    "zsav": lambda path: pyreadstat.write_sav(FRAME, path, compress=True),
    "stata": lambda path: FRAME.to_stata(path, write_index=False, version=118),
    "old stata": lambda path: FRAME.to_stata(path, write_index=False, version=114),
    "sas transport": lambda path: pyreadstat.write_xport(FRAME, path),
    "feather": FRAME.to_feather,
    "coded feather": FRAME.astype({"gene": "category"}).to_feather,
    "zstd": lambda path: Path(path).write_bytes(
        pa.compress(TEXT[:20], "zstd", asbytes=True) + pa.compress(TEXT[20:], "zstd", asbytes=True)
    ),
    "zip": lambda path: Path(path).write_bytes(
        zipped(**{"a/t.csv": TEXT, "__MACOSX/._t": "x", "README": "x"})
    ),
    "gzip in a zip": lambda path: Path(path).write_bytes(zipped(t=gzip.compress(TEXT))),
    "zipped parquet": lambda path: Path(path).write_bytes(zipped(t=FRAME.to_parquet())),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_format(cli, kind):
    WRITERS[kind]("input")
    assert cli("adjust input").stdout == "gene,arm,p,p_BH\n007,1.0,0.01,0.02\né,2.0,0.3,0.3\n"
    piped = cli("adjust - --where p=0.3", stdin=Path("input").read_bytes())
    assert_close(written(piped)["p_BH"], [np.nan, 0.3])


def test_a_zip_of_several_tables(cli):
    assert_refused(cli("adjust input", zipped(first=TEXT, second=TEXT)), "2 files (first, second)")


def test_a_single_precision_matrix_keeps_its_ties(cli):
    counts = pd.DataFrame(np.random.default_rng(0).integers(9, size=(30, 8))).add_prefix("s")
    command = "resample input --groups a,b,a,b,a,b,a,b --resamples all"
    expected = written(cli(command, counts.to_csv()))["p_permutation"]
    (counts / 10).astype("float32").to_parquet("input")
    assert_close(written(cli(command))["p_permutation"], expected)


@pytest.fixture
def small_machine(monkeypatch):
    monkeypatch.setattr("fdrkit._io.room.memory_limit", lambda: 200 << 20)


def test_text_that_cannot_fit_is_refused(cli, small_machine):
    assert_refused(cli("adjust input", gzip.compress(b"0\n" * (1 << 20)) * 2000), "rows or more")
    assert_refused(cli("adjust input", gzip.compress(b"0" * (1 << 20)) * 2000), "line 1 is longer")


@pytest.mark.parametrize("write", [parquet.write_table, feather.write_feather])
def test_a_repeated_long_text_is_refused(cli, small_machine, write):
    codes = np.zeros(100_000, dtype=np.int32)
    note = pa.DictionaryArray.from_arrays(codes, ["x" * 100_000])
    options = (
        {"store_schema": False, "write_statistics": False} if write is parquet.write_table else {}
    )
    write(pa.table({"note": note, "p": codes * 0.0}), "input", compression="zstd", **options)
    assert_refused(cli("adjust input"), "would unpack to")


def test_too_many_rows_of_parquet_are_refused(cli, small_machine):
    parquet.write_table(pa.table({"p": np.zeros(5_000_000, dtype=np.int8)}), "input")
    assert_refused(cli("adjust input"), "5,000,000 rows")


def test_a_folded_sequence_in_rds_is_refused(r, cli, small_machine):
    r.call("function(path) saveRDS(list(p = 1:2e9), path)", str(Path("input").resolve()))
    assert_refused(cli("adjust input"), "2,000,000,000 cells")


def test_a_far_cell_that_is_only_formatted_does_no_harm(cli):
    book = openpyxl.Workbook()
    for row in (["p"], [0.5], ["#N/A"]):
        book.active.append(row)
    book.active["XFD20000"].number_format = "0.00"
    book.save("book.xlsx")
    assert_close(written(cli("adjust book.xlsx"))["p_BH"], [0.5, np.nan])


def test_an_abandoned_stream_does_not_wait_for_its_threads():
    release, finished = threading.Event(), []

    def work(item):
        if item:
            finished.append(release.wait(10))
        return item

    stream = in_parallel(work, range(20))
    assert next(stream) == 0
    stream.close()
    assert not finished
    release.set()
