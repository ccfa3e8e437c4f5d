import gzip
import hashlib
import io
import subprocess
import sys
import tarfile
import zipfile

import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st
from reading import read, rows, workbook

from roundcast.messages.errors import InputError
from roundcast.validation import limits
from roundcast.warehouse.readers import ReadOptions, read_files
from roundcast.warehouse.readers.files import read_content

CSV = b"period,x\n2020Q1,1\n"


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return content.getvalue()


def tarred(files):
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w:xz", preset=0) as archive:
        for name, data in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return content.getvalue()


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_an_archive_yields_one_table_a_data_file(tmp_path, pack):
    book = workbook(a=[["year", "y"], [2020, 2]])
    content = pack({"README.txt": b"Hello", "./a.csv": CSV, "__MACOSX/._a.csv": b"\0", "in/b.xlsx": book})
    with pytest.raises(InputError, match="several data files"):
        read(tmp_path, content, "all")
    first, second = read_files(tmp_path / "all")
    assert (rows(first), rows(second)) == ({"x 2020Q1 1"}, {"y 2020 2"})
    assert first.sha256 == hashlib.sha256(CSV).hexdigest()
    assert second.origin.endswith("all/in/b.xlsx")


@pytest.mark.parametrize(
    "content", [gzip.compress(CSV), zipped({"a.csv": CSV}), tarred({"a.csv": CSV})], ids=range(3)
)
def test_a_cut_off_archive_is_refused(tmp_path, content):
    assert rows(read(tmp_path, content)) == {"x 2020Q1 1"}
    with pytest.raises(InputError, match="complete copy"):
        read(tmp_path, content[:-30])


def test_sizes_are_limited(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 20_000)
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 50_000)
    big = CSV + b"\n" * 30_000
    with pytest.raises(InputError, match="larger than the limit"):
        read(tmp_path, big)
    book = workbook(a=[["x" * 30_000, "y" * 30_000]])
    for content in (
        gzip.compress(big * 2),
        zipped({"a.csv": big, "b.csv": big}),
        tarred({"a.csv": big * 2}),
        book,
    ):
        with pytest.raises(InputError, match="unpacks to more than"):
            read(tmp_path, content)


def test_a_stray_far_cell_is_refused_and_a_formula_error_reported(tmp_path, caplog):
    for name, cell in {"far.xlsx": "XFD1048576", "error.xlsx": "B2"}.items():
        with xlsxwriter.Workbook(tmp_path / name) as book:
            sheet = book.add_worksheet()
            sheet.write_row("A1", ["year", "x"])
            sheet.write_row("A2", [2020, 1])
            sheet.write_formula(cell, "=1/0", None, "#DIV/0!")
    with pytest.raises(InputError, match="unpacks to more than"):
        next(read_files(tmp_path / "far.xlsx"))
    assert rows(next(read_files(tmp_path / "error.xlsx")), missing=True) == {"x 2020 nan"}
    assert "#DIV/0! in B2" in caplog.text


def test_importing_readers_and_sources_is_light():
    code = "import sys, roundcast.warehouse.sources; print({'prefect', 'duckdb', 'httpx'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


SAMPLES = [
    "date,a,b\n2020-01-01,1,2\n2020-02-01,3,\n2020-03-01,4,5\n",
    "series,period,vintage,value\na,2020Q1,2020-05-01,1\na,2020Q1,2020-06-01,2\n",
    "name,2020,2021\na,1,2\nb,3,4\n",
    "sasdate,a,b\nTransform:,5,2\n11/1/59,1,2\n12/1/59,2,3\n1/1/60,3,\n",
    "period_start_date,X,realtime_start_date,realtime_end_date\n2020,1,2021-05-01,2021-05-31\n2020,2,2021-06-01,\n",
    "DATE,P98M11,P99M1\n1998:09,1,2\n1998:10,1,2\n",
    "date,A_20200501,A_20200801\n2019,1,2\n",
    "YEAR,QUARTER,CPI1,CPI2,CPI3\n2020,3,1,2,3\n",
    "KEY,FREQ,TIME_PERIOD,OBS_VALUE,ACTION,VALID_FROM,VALID_TO\nX,A,2020,2,R,2021-02-01,\nX,A,2020,,D,,2021-03-01\n",
    "World Bank Commodity Price Data,\nUpdated on 4 May 2021,\n,Beef\n2020M01,2\n",
]
WORDS = sorted(
    {word for sample in SAMPLES for word in sample.replace("\n", ",").split(",")} | {'"', "\n", ","}
)
OPTIONS = st.builds(
    ReadOptions,
    decimal=st.sampled_from([None, None, ","]),
    frequency=st.sampled_from([None, None, "daily", "quarterly"]),
    duplicates=st.sampled_from([None, "last"]),
)


@st.composite
def edited_tables(draw):
    grid = [line.split(",") for line in draw(st.sampled_from(SAMPLES)).splitlines()]
    for _ in range(draw(st.integers(0, 4))):
        row = grid[draw(st.integers(0, len(grid) - 1))]
        row[draw(st.integers(0, len(row) - 1))] = draw(st.sampled_from(WORDS) | st.text(max_size=4))
    return "\n".join(map(draw(st.sampled_from(",,;\t")).join, grid)).encode()


@st.composite
def damaged_files(draw):
    book = workbook(a=[["year", "x"], [2020, 1]])
    whole = draw(
        st.sampled_from([book, zipped({"a.csv": CSV}), tarred({"a.csv": CSV}), b"PAR1", b"\xd0\xcf\x11\xe0"])
    )
    at = draw(st.integers(0, 9999)) % (len(whole) + 1)
    patch = draw(st.binary(min_size=1, max_size=8))
    return whole[:at] + patch + whole[at + len(patch) :]


@settings(max_examples=500)
@given(st.binary() | edited_tables() | edited_tables() | damaged_files(), OPTIONS)
def test_any_bytes_give_a_sound_table_or_an_input_error(content, options):
    try:
        tables = list(read_content(content, "2020-01.csv", "file", options))
    except InputError as error:
        assert str(error).startswith("file")
        return
    for table in tables:
        observations = table.observations
        assert not observations.duplicated(["series", "period", "vintage"]).any()
        assert observations["period"].str.fullmatch(r"\d{4}(Q[1-4]|-\d\d|-\d\d-\d\d)?").all()
        assert "" not in observations["series"].cat.categories


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=20), st.booleans())
def test_numbers_survive_to_the_last_bit(values, fred_md):
    head = "sasdate,x\nTransform:,1\n" if fred_md else "date,x\n"
    text = head + "".join(f"{2000 + i}-01,{value!r}\n" for i, value in enumerate(values))
    assert list(next(read_content(text.encode(), "", "", ReadOptions())).observations["value"]) == values
