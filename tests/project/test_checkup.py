import sys
from datetime import date

import pytest
from checking import stops_and_others as check
from spreadsheets import spreadsheet

from roundcast.project import examples
from roundcast.project.folder import Project
from roundcast.project.inputs.deliveries import batch_of

pytestmark = pytest.mark.slow

SETTINGS = "roundcast.toml"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(Project, "today", lambda _: date(2026, 8, 28))
    monkeypatch.setattr("roundcast.warehouse.sources.fetching._SETTLE_SECONDS", 0)
    examples.create(tmp_path, "starter")
    spreadsheet().to_csv(tmp_path / "data" / "data.csv")
    return tmp_path


def change(folder, name, old, new):
    text = (folder / name).read_text()
    assert old in text
    (folder / name).write_text(text.replace(old, new, 1))


def add(folder, name, text):
    (folder / name).parent.mkdir(exist_ok=True)
    with (folder / name).open("a") as file:
        file.write(text)


def assert_lines(lines, *expected):
    """One line for each text expected, and no other."""
    assert [text for text in expected if not any(text in line for line in lines)] == [], lines
    assert len(lines) == len(expected), lines


def test_a_sound_project_has_no_faults_and_is_left_untouched(folder):
    before = sorted(folder.rglob("*"))
    assert check(folder) == ([], ["The latest round that the data allow is 2026Q3."])
    assert sorted(folder.rglob("*")) == before


def test_the_starter_holds_no_data_and_says_what_it_needs(folder, cli):
    (folder / "data" / "data.csv").unlink()
    result = cli("-p", folder, "check")
    assert result.code == 2
    assert_lines(
        result.err.splitlines(), "4 to put right", "'cpi'", "'gdp'", "'policy_rate'", "'exchange_rate'"
    )


def test_faults_in_every_file_are_listed_at_once(folder):
    change(folder, SETTINGS, "horizon", "horizn")
    change(folder, SETTINGS, 'shock = "e_i"', 'shock = "e_ii"')
    change(folder, SETTINGS, 'code = "gdp"', 'code = "GDP"')
    add(
        folder, SETTINGS, '[suite]\ntargets = ["cpi"]\nmodels.v = { kind = "var", series = ["policy_rat"] }\n'
    )
    add(
        folder, SETTINGS, 'models.f = { kind = "favar" }\nmodels.p = { kind = "plugin", path = "absent:M" }\n'
    )
    add(folder, "judgment/2025Q4.toml", '[[tune]]\nvariable = "i"\nvalues = 3')
    add(folder, "judgment/2026Q1.toml", "[[tune]]\nstart = 2026Q1")
    add(folder, "judgment/2026Q2.toml", '[[tune]]\nvariable = "y_gap"\nshock = "e_pi"\nvalues = [1]')
    add(folder, "judgment/2026Q3.toml", '[[tune]]\nvariable = "ygap"\nseries = "outlook"')
    add(folder, "judgment/2026Q4.toml", '[[tune]]\nvariable = "y_gap"\nend = "2027Q4"\nvalues = [3, 2]')
    add(folder, "scenarios/a.toml", "probability = 0.7\n[parameters]\ni_pi = -2.0")
    add(folder, "scenarios/b.toml", "probability = 0.7")
    add(folder, "data/a.csv", "hello")
    add(folder, "data/b.csv", "period,x\n2020Q1,about 3\n2020Q2,4")
    assert_lines(
        check(folder)[0],
        "round: there is no setting 'horizn'. Did you mean 'horizon'?",
        "near_term.i: the model has no shock 'e_ii'",
        "series.gdp: 'GDP' is in neither",
        "suite.models.v: there is no [series] table 'policy_rat'",
        "suite.models.f: it uses factors",
        "suite.models.p, Plugin 'absent:M'",
        "2025Q4.toml, tune 1.values: this should be a list",
        "2026Q1.toml: this is not valid TOML",
        "2026Q2.toml, tune 1: 'e_pi' cannot move 'y_gap'",
        "2026Q3.toml, tune 1: the model has no variable 'ygap'",
        "2026Q3.toml, tune 1: there are no data for the series 'outlook'",
        "2026Q4.toml, tune 1: it has 2 values for the 5 quarters",
        "scenarios/a.toml",
        "probabilities sum to 1.4",
        "a.csv: holds no table",
        "b.csv, line 2",
    )


def test_unreadable_settings_hide_neither_model_nor_judgment(folder):
    change(folder, SETTINGS, '"My country"', "My country")
    change(folder, "model.mod", "a_y*y_gap", "a_yy*y_gap")
    add(folder, "judgment/2026Q3.toml", '[[tune]]\nvariable = "i"\nvalue = [3]')
    assert_lines(
        check(folder)[0], "roundcast.toml: this is not valid", "'a_yy' is not declared", "setting 'value'"
    )


def test_a_bad_legend_does_not_hide_the_model(folder):
    add(folder, SETTINGS, '[panel]\nlegend = "panel.csv"')
    change(folder, "model.mod", "a_y*y_gap", "a_yy*y_gap")
    assert_lines(check(folder)[0], "panel.csv", "'a_yy' is not declared")


def test_a_misspelt_parameter_is_traced_to_the_settings(folder):
    change(folder, SETTINGS, "growth =", "growht =")
    [fault] = check(folder)[0]
    assert fault.startswith("roundcast.toml, model.parameters")
    assert "Did you mean 'growth'?" in fault


@pytest.mark.parametrize(
    ("name", "cure"),
    [
        ("judgment/2026q4.toml", "judgment/2026Q4.toml"),
        ("judgment/2026-Q4.toml.txt", "judgment/2026Q4.toml"),
        ("2026Q4.toml", "judgment/2026Q4.toml"),
        ("judgment/autumn.toml", "after its round"),
        ("judgement/2026Q4.toml", "to judgment/"),
        ("scenarios/oil.toml.txt", "End its name in .toml"),
    ],
)
def test_a_file_that_no_round_would_read_is_a_fault(folder, name, cure):
    add(folder, name, "")
    add(folder, "judgment/2026Q4 minutes.md", "")
    assert_lines(check(folder)[0], cure)


def test_a_plugin_beside_the_settings_loads_and_leaves_no_trace(folder):
    add(folder, "checked_plugin.py", "class Model:\n    def forecast(self): ...")
    add(
        folder,
        SETTINGS,
        '[suite]\ntargets = ["cpi"]\nmodels.p = { kind = "plugin", path = "checked_plugin:Model" }',
    )
    assert check(folder)[0] == []
    assert str(folder) not in sys.path
    assert not (folder / "__pycache__").exists()


@pytest.mark.parametrize(
    ("mistake", "fault", "note"),
    [
        (lambda t: t.assign(cpi=100 * t.cpi.pct_change()), "set rates = true", None),
        (lambda t: t.assign(cpi=t.cpi["2025":]), "seasonal adjustment needs 3 years", None),
        (lambda t: t.assign(exchange_rate=t.exchange_rate["2026-05":]), "has no whole quarter", None),
        (lambda t: t.assign(cpi=3 + 100 * t.cpi.pct_change(12)), None, "levels, not growth rates"),
        (lambda t: t.assign(policy_rate=t.policy_rate / 100), "5% is 5", None),
    ],
)
def test_a_newcomers_data_mistake_is_named(folder, mistake, fault, note):
    mistake(spreadsheet()).to_csv(folder / "data" / "data.csv")
    faults, notes = check(folder)
    assert_lines(faults, *filter(None, [fault]))
    assert_lines(notes, "The latest round", *filter(None, [note]))


def test_stale_data_are_a_note_that_names_the_latest_round(folder):
    spreadsheet("2025-05", "2025Q1").to_csv(folder / "data" / "data.csv")
    faults, notes = check(folder)
    assert faults == []
    assert_lines(notes, "stale: cpi (to 2025-05)", "allow is 2025Q2")
    assert check(folder, date(2025, 6, 20)) == ([], ["The latest round that the data allow is 2025Q2."])


def test_data_dated_after_the_cutoff_are_explained(folder):
    change(folder, SETTINGS, "cutoff_day = 92", "cutoff_day = 46")
    change(folder, SETTINGS, "backdate = true", "backdate = false")
    faults, notes = check(folder)
    assert_lines(faults, *["known only after the cutoff, 2026-08-15"] * 4)
    assert_lines(notes, "--as-of 2026-08-28")


def test_the_warehouse_counts_and_is_not_changed(folder):
    settings = folder / SETTINGS  # a stated vintage, since a file may be updated on the day that dates it
    settings.write_text(settings.read_text().replace("[[source]]\n", "[[source]]\nvintage = 2026-08-01\n"))
    project = Project.read(folder)
    warehouse = project.location.warehouse
    warehouse.ingest_all([batch_of(project, project.settings.source[0])])
    stored = warehouse.path.read_bytes()
    (spreadsheet() * 1.01).to_csv(folder / "data" / "data.csv")
    assert_lines(check(folder)[0], "ingest with --correct")
    (folder / "data" / "data.csv").unlink()
    assert check(folder)[0] == []
    assert warehouse.path.read_bytes() == stored


def test_services_are_not_contacted_and_the_models_notice_is_a_note(folder):
    add(folder, SETTINGS, '[[source]]\nkind = "url"\nurl = "http://127.0.0.1/cpi.csv"')
    add(folder, "model.mod", "stoch_simul(order=1);")
    fetched = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("roundcast.warehouse.sources.client.connect", lambda *given: fetched.append(given))
        faults, notes = check(folder)
    assert (faults, fetched) == ([], [])
    assert_lines(notes, "was not contacted", "stoch_simul", "The latest round")


@pytest.mark.parametrize("example", ["us", "brazil"])
def test_a_fresh_example_passes_and_names_its_latest_round(tmp_path, example):
    examples.create(tmp_path, example)
    faults, notes = check(tmp_path)
    assert faults == []
    assert "The latest round that the data allow is 2026Q3." in notes


def test_newcomer_is_shown_the_series_in_her_files_and_the_nearest(cli, tmp_path):
    cli("init", tmp_path)
    (tmp_path / "data" / "office.csv").write_text(
        "date,GCPIAG,Consumer price index\n2024-01,1,2\n2024-02,1,2\n"
    )
    result = cli("-p", tmp_path, "check")
    assert "no setting names: Consumer price index, GCPIAG" in result.out + result.err
    assert "Did you mean 'Consumer price index'?" in result.err
