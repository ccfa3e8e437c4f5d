"""Invented figures in each publisher's layout, then the publishers' own files where they are at hand."""

import csv
import io
import tarfile

import numpy as np
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook
from reading import read, rows, workbook

from roundcast.messages.errors import InputError
from roundcast.warehouse.readers import read_file, read_files

FRED_MD = "sasdate,RPI,S&P: indust\nTransform:,5,2\n"
FRED_MD += "11/1/59,  1.100,\n12/1/59,2,3\n1/1/60,0.30000000000000004,\n,,\n"


@pytest.mark.parametrize("content", [FRED_MD, FRED_MD.replace(",", ";").replace(".", ",")])
@pytest.mark.parametrize(
    ("name", "vintage"), [("2024-02.csv", "2024-02-29"), ("2026-rev-08-md.csv", "2026-08-31")]
)
def test_fred_md_is_dated_by_its_name(tmp_path, content, name, vintage):
    table = read(tmp_path, content, name)
    assert list(table.observations["value"]) == [1.1, 2, 0.30000000000000004, 3]
    assert list(table.observations["period"]) == ["1959-11", "1959-12", "1960-01", "1959-12"]
    assert set(table.observations["vintage"]) == {pd.Timestamp(vintage)}
    assert (table.layout, table.whole, table.transforms) == ("FRED-MD", True, {"RPI": 5, "S&P: indust": 2})


@pytest.mark.parametrize("cell", ["true", "[2]", "Infinity", "2,2", "9" * 400])
def test_fred_md_refuses_a_bad_cell(tmp_path, cell):
    with pytest.raises(InputError, match="line 4"):
        read(tmp_path, FRED_MD.replace("59,2,", f"59,{cell},"))


def test_a_vintage_cannot_precede_its_data(tmp_path):
    with pytest.raises(InputError, match="later period"):
        read(tmp_path, FRED_MD, "1959-11.csv")


@pytest.mark.parametrize(
    ("layout", "content", "expected"),
    [
        (
            "FRED-QD",
            "sasdate,GDP\nfactors,1\ntransform,5\n9/1/1959,1\n12/1/1959,2\n3/1/1960,3\n",
            {"GDP 1959Q3 1", "GDP 1959Q4 2", "GDP 1960Q1 3"},
        ),
        (
            "ALFRED long",
            "period_start_date,X,realtime_start_date,realtime_end_date\n2020-01-01,1,2020-05-01,2020-05-31\n"
            "2020-01-01,2,2020-06-01,9999-12-31\n2020-04-01,3,2020-08-01,2020-08-31\n",
            {
                "X 2020Q1 2020-05-01 1",
                "X 2020Q1 2020-06-01 2",
                "X 2020Q2 2020-08-01 3",
                "X 2020Q2 2020-09-01 nan",
            },
        ),
        (
            "ALFRED wide",
            "observation_date,A_B_20200501,A_B_20200801\n2020-01-01,1,2\n2020-04-01,.,3\n",
            {"A_B 2020Q1 2020-05-01 1", "A_B 2020Q1 2020-08-01 2", "A_B 2020Q2 2020-08-01 3"},
        ),
        (
            "Philadelphia Fed real-time",
            workbook(a=[["DATE", "M265Q4", "M200Q1"], ["1947:Q1", "#N/A", 2], ["1947:Q2", 1, 3]]),
            {"M2 1947Q2 1965-11-15 1", "M2 1947Q1 2000-02-15 2", "M2 1947Q2 2000-02-15 3"},
        ),
        (
            "Philadelphia Fed real-time",
            "DATE,PCPIX98M11,PCPIX99M1\n1998:10,1,2\n",
            {"PCPIX 1998-10 1998-11-15 1", "PCPIX 1998-10 1999-01-15 2"},
        ),
        ("wide", "date,RATE12M1\n2020-01,1\n", {"RATE12M1 2020-01 1"}),
        (
            "SPF",
            workbook(
                CPI=[["YEAR", "QUARTER", "CPI1", "CPI2", "CPIA"], [2020, 3, 1, 2, 3]],
                CPI10=[["YEAR", "QUARTER", "CPI10"], [2020, 3, 4]],
            ),
            {f"CPI{name} 2020Q3 2020-08-15 {n}" for n, name in enumerate(["1", "2", "A", "10"], 1)},
        ),
        (
            "Eurostat TSV",
            "freq,geo\\TIME_PERIOD\t2020-01 \t2020-02 \t2020-03 \nM,AT\t3.2 d\t: @C\t-1 \n",
            {"M.AT 2020-01 3.2", "M.AT 2020-02 nan", "M.AT 2020-03 -1"},
        ),
        (
            "SDMX-CSV",
            "DATAFLOW,LAST UPDATE,freq,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n"
            "ESTAT:X(1.0),03/06/25 11:00:00,M:Monthly,AT: Austria,2025-01,2.4,d\n",
            {"M.AT 2025-01 2025-06-03 2.4"},
        ),
        (
            "SDMX-CSV",
            "STRUCTURE,STRUCTURE_ID,STRUCTURE_NAME,ACTION,FREQ,Frequency,GEO,Area,TIME_PERIOD,Time,OBS_VALUE\n"
            "dataflow,A:B(1.0),Prices,I,Q,Quarterly,AT,Austria,2025-Q1,,2\n",
            {"Q.AT 2025Q1 2"},
        ),
        (
            "SDMX-CSV",
            "KEY,FREQ,TIME_PERIOD,OBS_VALUE,ACTION,VALID_FROM,VALID_TO\n"
            "X.A,A,2020,2,Replace,2021-02-01T15:00:00.000+01:00,\n"
            "X.A,A,2020,1,Replace,2021-02-01T09:00:00.000+01:00,2021-02-01T15:00:00.000+01:00\n"
            "X.A,A,2020,,Delete,,2021-03-01T09:00:00.000+01:00\n",
            {"X.A 2020 2021-02-01 2", "X.A 2020 2021-03-01 nan"},
        ),
        (
            "World Bank commodity prices",
            workbook(
                Monthly_Prices=[
                    ["World Bank Commodity Price Data"],
                    ["Updated on March 04, 2021"],
                    *(["", "Beef **"], ["", "($/kg)"], ["", "BEEF"], ["2020M01", 2]),
                ],
                Monthly_Indices=[["date", "Energy"], ["2020M01", 9]],
            ),
            {"Beef 2020-01 2021-03-04 2"},
        ),
        (
            "IRIS databank",
            '"Variables ->","y"\n"Comments ->","Output"\n"Class[Size] ->","Series[1-by-1]"\n"2020Q1",2e+03\n',
            {"y 2020Q1 2000"},
        ),
        ("IRIS databank", "__quarterly__,y,__eof__\n,Output,__eof__\n2020Q1,2,__eof__\n", {"y 2020Q1 2"}),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_layout_is_recognised_without_flags(tmp_path, layout, content, expected):
    table = read(tmp_path, content)
    assert (table.layout, rows(table, missing=True)) == (layout, expected)


def test_real_fred_md_values_equal_float_of_their_text(published, tmp_path):
    with tarfile.open(published / "us-fred-md-vintages/fred-md-vintages.tar.xz") as archive:
        first = archive.next()
        text = archive.extractfile(first).read().decode()
    cells = zip(*(row[1:] for row in list(csv.reader(io.StringIO(text)))[2:]), strict=True)
    table = next(read_files(published / "us-fred-md-vintages/fred-md-vintages.tar.xz"))
    assert list(table.observations["value"]) == [float(x) for column in cells for x in column if x.strip()]
    resaved = read(tmp_path, text.replace(",", "\t"), first.name)
    pd.testing.assert_frame_equal(table.observations, resaved.observations)


@pytest.mark.parametrize(
    ("name", "sheet", "skip"),
    [
        ("us-rtdsm/ROUTPUTQvQd.xlsx", "ROUTPUT", 1),
        ("us-rtdsm/pcpixMvMd.xlsx", "pcpix", 1),
        ("us-spf/medianLevel.xlsx", None, 2),
        ("formats/pinksheet_2022-10.xlsx", "Monthly Prices", 1),
        ("formats/pinksheet_2025-11.xlsx", "Monthly Prices", 1),
    ],
)
def test_real_workbooks_lose_no_number_and_date_them_all(published, name, sheet, skip):
    book = CalamineWorkbook.from_path(published / name)
    grid = [
        row for s in ([sheet] if sheet else book.sheet_names) for row in book.get_sheet_by_name(s).to_python()
    ]
    observations = read_file(published / name).observations
    assert sorted(observations["value"].dropna()) == sorted(
        x for row in grid for x in row[skip:] if isinstance(x, float)
    )
    assert observations["vintage"].notna().all()


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("fred_new_CPIAUCSL.csv", {}),
        ("fred_old_DEXCAUS.csv", {"na_values": "."}),
        ("fredqd_to_2025Q2.csv", {"skiprows": [1, 2]}),
        ("iris_databank_fred-quarterly.csv", {"skiprows": [1, 2]}),
        ("irispie_databox.csv", {"skiprows": [1], "usecols": [0, 1]}),
        ("alfred_obs_by_real-time_period_GNPCA.csv", {"usecols": [0, 1]}),
        ("eurofxref-hist.zip", {}),
    ],
)
def test_real_wide_files_agree_with_pandas(published, name, options):
    path = published / "formats" / name
    expected = pd.read_csv(path, index_col=0, **options).dropna(axis=1, how="all")
    expected = expected[::-1] if name.startswith("euro") else expected
    observations = read_file(path).observations.dropna(subset="value")
    assert list(observations["series"].unique()) == list(expected.columns)
    np.testing.assert_array_equal(observations["value"], expected.melt()["value"].dropna())


def test_real_eurostat_files_agree_with_each_other(published):
    labelled = read_file(published / "formats/eurostat_sdmxcsv1_labels_prc_hicp_manr.csv").observations
    packed = read_file(published / "formats/eurostat_prc_hicp_manr.tsv").observations
    one = labelled[labelled["series"].str.endswith(".Austria")]
    other = packed[(packed["series"] == "M.RCH_A.CP00.AT") & packed["period"].isin(one["period"])]
    assert len(one) >= 4
    assert list(one["value"][:4]) == list(other["value"][:4])
