"""Which evaluation may weight a round's combination and set its fan."""

import shutil

import pandas as pd
import pytest
from evaluating import evaluate, small_project
from tinyland import SETTINGS

from roundcast.evaluation.track_record import record_for_fan, record_for_weights
from roundcast.messages.findings import Stopped, gathered
from roundcast.project.folder import Project

pytestmark = pytest.mark.slow
QUARTER = pd.Period("2026Q3")
TOML, MODEL, STANDING = "roundcast.toml", "model.mod", "judgment/standing.toml"
TREE = SETTINGS[SETTINGS.index("[monthly]") : SETTINGS.index("[suite]")]
MODELS = (
    'own = { kind = "plugin", path = "tracked:Flat" }\nvar = { kind = "var", series = ["gdp"], draws = 100 }'
)
PLUGIN = '''
from pathlib import Path
import numpy as np
from roundcast import Density
import tracked_rule

class Flat:
    """No change."""

    def forecast(self, known, target, horizon, rng):
        point = np.full(horizon, tracked_rule.capped(float(Path(__file__).with_name("level.txt").read_text())))
        return Density(point, point + rng.normal(size=(50, horizon)))
'''
SCALE = '[[tune]]\nshock = "e_y"\nstart = "{}"\nscale = 10\nreason = "Closures"\n'
PRIOR = '[estimation.priors]\n"stderr e_y" = { shape = "inv_gamma", mean = 0.5, std = 0.5 }\n'
ADOPT = (TOML, "[model.observe]", '[model]\nparameter_file = "late.toml"\n[model.observe]')


def stored(folder, first, last="2024Q2"):
    run = evaluate(folder, first, last)
    Project.read(folder).location.warehouse.store_run(run.to_store())
    return run.id


def edit(folder, name, old, new):
    text = (folder / name).read_text()
    assert old in text
    (folder / name).write_text(text.replace(old, new))


def records(folder, quarter=QUARTER):
    """Those of the weights and of the fan."""
    with gathered():
        weights = record_for_weights(Project.read(folder), quarter)
    try:
        return weights, record_for_fan(Project.read(folder), quarter)
    except Stopped:
        return weights, None


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    fan = ("band = 1\n", 'band = 1\nfan = "errors"\n')
    folder = small_project(
        tmp_path_factory.mktemp("record") / "project", PRIOR, MODELS, lean=(TREE, ""), fan=fan
    )
    (folder / "tracked.py").write_text(PLUGIN)
    (folder / "tracked_rule.py").write_text("def capped(level):\n    return min(level, 50)\n")
    (folder / "level.txt").write_text("2.0")
    (folder / "late.toml").write_text("# Estimated on 2010Q1 to 2026Q2\nstd_e_y = 3.0\n")
    (folder / STANDING).write_text(SCALE.format("2020Q2"))
    return folder, stored(folder, "2024Q1")


@pytest.fixture
def evaluated(original, tmp_path):
    return shutil.copytree(original[0], tmp_path / "project"), original[1]


def test_what_bears_on_no_forecast_keeps_the_record(evaluated):
    folder, run = evaluated
    for change in [
        (TOML, 'name = "Tinyland"', 'name = "Other"  # renamed\nschedule.round = ""'),
        (TOML, '"Consumer prices"', '"CPI", credit = "The office"'),
        (TOML, 'kind = "ar", draws = 200', 'kind = "ar", draws = 300, description = "Benchmark"'),
        (TOML, 'group = "Oil"', 'group = "Energy"'),
        (TOML, "[series]\n", "[series]\nunused = { code = 'oil', transform = 5 }\n"),
        (TOML, "[model.observe]", "[model.parameters]\ni_pi = 1.5\n[model.observe]"),
        (MODEL, "model(linear);", "// The equations\n\nmodel(linear);"),
        (MODEL, "'Output gap'", "'Slack'"),
        (STANDING, '"Closures"\n', '"The pandemic"\n' + SCALE.format("2025Q1")),
        ("tracked.py", '"""No change."""', '"""Flat."""  # and simple'),
    ]:
        edit(folder, *change)
    assert records(folder) == (run, run)


@pytest.mark.parametrize(
    ("change", "weights", "fan"),
    [
        ((MODEL, "i_pi = 1.5", "i_pi = 2.5"), True, False),
        ((MODEL, "stderr 0.8", "stderr 0.9"), True, False),
        ((STANDING, "scale = 10", "scale = 20"), True, False),
        ((TOML, 'shock = "e_pi" }', 'shock = "e_pi", std = 0.5 }'), True, False),
        ((TOML, "rate = { lag", 'rate = { aggregate = "last", lag'), True, False),
        ((TOML, 'table = ["y_gap"]', 'table = ["l_oil"]'), True, False),
        (ADOPT, True, False),
        ((TOML, 'kind = "ar",', 'kind = "ar", lags = 3,'), False, True),
        ((TOML, "[suite.models]\n", '[suite.models]\nnew = { kind = "mean" }\n'), False, True),
        ((TOML, "gdp = { lag", 'gdp = { start = "2012", lag'), False, False),
        ((TOML, "[series]", "[round]\ncutoff_day = 20\n[series]"), False, False),
        (("level.txt", "2.0", "9.0"), False, True),
        (("tracked_rule.py", "50", "40"), False, True),
    ],
)
def test_a_change_costs_the_record_of_the_models_that_it_bears_on(evaluated, change, weights, fan):
    folder, run = evaluated
    edit(folder, *change)
    assert records(folder) == (run if weights else None, run if fan else None)


def test_a_changed_model_takes_its_own_record_though_that_is_shorter(evaluated):
    folder, longer = evaluated
    edit(folder, MODEL, "i_pi = 1.5", "i_pi = 2.5")
    shorter = stored(folder, "2024Q2")
    assert records(folder) == (longer, shorter)
    assert records(folder, pd.Period("2024Q2")) == (longer, None)
    edit(folder, MODEL, "i_pi = 2.5", "i_pi = 1.5")
    newest = stored(folder, "2024Q1")
    assert records(folder) == (newest, newest)


def test_adopted_estimates_take_the_record_of_origins_that_estimated_again(evaluated):
    folder, calibrated = evaluated
    edit(folder, *ADOPT)
    estimated = stored(folder, "2024Q2")
    edit(folder, "late.toml", "3.0", "2.0")
    assert records(folder) == (calibrated, estimated)
    edit(folder, TOML, "mean = 0.5", "mean = 0.6")
    assert records(folder) == (calibrated, None)


def test_a_round_without_a_record_says_why(evaluated):
    folder, _ = evaluated
    edit(folder, TOML, 'kind = "ar",', 'kind = "ar", lags = 3,')
    with gathered() as findings:
        record_for_weights(Project.read(folder), QUARTER)
        edit(folder, TOML, 'shock = "e_pi" }', 'shock = "e_pi", method = "combination" }')
        record_for_weights(Project.read(folder), QUARTER)
    assert [finding.severity for finding in findings] == ["note", "warning"]
    assert "equal weights" in findings[0].text and "evaluation: ar." in findings[0].text
    with pytest.raises(Stopped, match=r"report\.fan.*near term.*changed.*roundcast evaluate"):
        record_for_fan(Project.read(folder), QUARTER)
