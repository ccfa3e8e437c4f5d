from datetime import date

import pytest

from roundcast.messages.errors import InputError
from roundcast.messages.findings import gathered
from roundcast.project.folder import Project
from roundcast.tasks.ingesting import ingest_sources

SETTINGS = """
name = "Slipland"
model = { file = "model.mod", observe = { l_cpi = { series = "cpi" } } }
report = { inflation = "pi4", rate = "i" }
[[source]]
kind = "folder"
path = "data"
backdate = true
[series]
cpi = { lag_days = 15 }
policy_rate = { transform = 1 }
"""
FEB, MAR = date(2024, 2, 20), date(2024, 3, 20)


def prices(heading="cpi", years=5, factor=1):
    return f"period,{heading}\n" + "".join(f"{2019 + n},{factor * (100 + n)}\n" for n in range(years))


@pytest.fixture
def ingest(tmp_path, monkeypatch):
    """Saves files in a project's folder and ingests them. Gives the warehouse and what reached the flow."""
    monkeypatch.setattr("roundcast.warehouse.sources.fetching._SETTLE_SECONDS", 0)
    (tmp_path / "data").mkdir()

    def run(day, settings=SETTINGS, **files):
        (tmp_path / "roundcast.toml").write_text(settings)
        for name, text in files.items():
            (tmp_path / "data" / f"{name}.csv").write_text(text)
        project = Project.read(tmp_path)
        with gathered() as findings:
            ingest_sources(project, project.settings.source, day)
        return project.location.warehouse, findings

    return run


def test_an_ingest_keeps_its_findings_and_passes_them_on_without_paths(ingest, tmp_path):
    settings = SETTINGS + f'[[source]]\npath = "{(tmp_path / "drive" / "oil.csv").as_posix()}"\n'
    warehouse, findings = ingest(FEB, settings, prices=prices() + "Total,1\n")
    assert [finding[:2] for finding in findings] == [("warning", "oil.csv"), ("note", "prices.csv, line 7")]
    assert findings[0].text.startswith("Not reached") and tmp_path.name not in str(findings)
    assert warehouse.ingest_findings().to_numpy().tolist() == [[1, *finding] for finding in findings]
    assert ingest(FEB, settings)[1] == findings
    assert warehouse.ingests()[["warnings", "notes"]].to_numpy().tolist() == [[1, 1]]


def test_a_doubtful_revision_is_kept_with_the_ingest_and_left_to_the_gates(ingest, caplog):
    ingest(FEB, prices=prices())
    warehouse, findings = ingest(MAR, prices=prices(factor=10))
    [text] = warehouse.ingest_findings().query("ingest == 2 and severity == 'warning'")["text"]
    assert "multiplied by 10" in text and text in caplog.text and not findings


def test_without_a_lag_a_quarter_is_not_known_before_ninety_days_and_a_later_lag_holds(ingest):
    warehouse, _ = ingest(FEB, gdp="period,gdp\n2023Q2,1\n")
    assert warehouse.releases("gdp")["vintage"].astype(str).tolist() == ["2023-09-28"]
    _, [note] = ingest(FEB, SETTINGS.replace("backdate = true", "") + "gdp = { lag_days = 45 }")
    assert (
        warehouse.releases("gdp")["vintage"].astype(str).tolist() == ["2023-08-14"] and "'gdp'" in note.text
    )


@pytest.mark.parametrize(("stored", "typed"), [("cpi", "CPI"), ("policy_rate", "Policy  rate")])
def test_a_heading_retyped_in_another_case_or_spacing_is_the_same_series(ingest, stored, typed):
    ingest(FEB, prices=prices(stored, 4))
    warehouse, [note] = ingest(MAR, prices=prices(typed))
    assert warehouse.catalogue()[["series", "last_period"]].to_numpy().tolist() == [[stored, "2023"]]
    assert note.severity == "note" and f"read as the series '{stored}'" in note.text


def test_a_file_with_both_headings_has_two_series(ingest):
    ingest(FEB, prices=prices())
    warehouse, _ = ingest(MAR, prices="period,cpi,CPI\n2023,104,7\n")
    assert warehouse.read(None, None).observations.groupby("series")["value"].last().to_dict() == {
        "CPI": 7,
        "cpi": 104,
    }


@pytest.mark.parametrize("other", [prices("CPI", factor=3), "period,CPI,Cpi\n2023,104,104\n"])
def test_a_heading_that_may_be_another_series_stops_until_it_is_named(ingest, other):
    ingest(FEB, prices=prices())
    with pytest.raises(InputError, match="'CPI' differs from the stored series 'cpi' only in case"):
        ingest(MAR, foreign=other)
    warehouse, _ = ingest(MAR, SETTINGS + "CPI = {}\nCpi = {}")
    assert {"cpi", "CPI"} <= set(warehouse.catalogue()["series"])
