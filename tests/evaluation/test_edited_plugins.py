"""An edit to anything that a plugin reads gives a new forecast, with the cache on and within one process."""

import sys
from importlib import import_module

import pandas as pd
import pytest
from evaluating import evaluate, small_project
from tinyland import SETTINGS

from roundcast.flows.preview import Previewer
from roundcast.flows.round import projection_round
from roundcast.models.known import Known
from roundcast.project.folder import Project
from roundcast.project.inputs.plugins import FILES_READ, run_plugins
from roundcast.project.texts import FolderTexts
from roundcast.tasks.caching.store import Cache
from roundcast.tasks.workers import Workers

pytestmark = pytest.mark.slow
PLUGIN = """
from pathlib import Path
import numpy as np
from roundcast import Density
import edited_helper

MORE = float(Path(__file__).with_name("more.txt").read_text())

class Flat:
    def forecast(self, known, target, horizon, rng):
        point = np.full(horizon, edited_helper.LEVEL + MORE)
        return Density(point, point + rng.standard_normal((200, horizon)))
"""
EDITS = [("edited_helper.py", "LEVEL = 5.0\n", 5.0), ("more.txt", "1.0", 6.0)]


@pytest.fixture
def folders(tmp_path, monkeypatch):
    """A project whose first quarter of inflation is the plugin's, and the folder on the path that holds that."""
    (plug := tmp_path / "plug").mkdir()
    for name, text in {"edited.py": PLUGIN, "edited_helper.py": "LEVEL = 2.0\n", "more.txt": "0.0"}.items():
        (plug / name).write_text(text)
    monkeypatch.syspath_prepend(plug)
    changes = {
        "lean": (SETTINGS[SETTINGS.index("[monthly]") : SETTINGS.index("[suite]")], ""),
        "method": ('shock = "e_pi" }', 'shock = "e_pi", method = "mine" }'),
    }
    folder = small_project(
        tmp_path / "project", "", 'mine = { kind = "plugin", path = "edited:Flat" }', **changes
    )
    (folder / "scenarios" / "oil.toml").unlink()
    return folder, plug


def test_an_evaluation_follows_each_edit_and_keeps_its_cache_where_nothing_moved(folders):
    folder, plug = folders
    workers = Workers(Cache(folder / "cache"), 1)
    evaluate(folder, "2024Q2", "2024Q2", workers=workers)
    assert evaluate(folder, "2024Q2", "2024Q2", workers=workers).facts.computed == []
    for name, text, level in EDITS:
        (plug / name).write_text(text)
        points = evaluate(folder, "2024Q2", "2024Q2", workers=workers).tables["points"].query("horizon == 1")
        assert points.set_index("model")["point"][["mine", "structural"]].tolist() == pytest.approx(
            [level] * 2
        )


def test_a_module_that_was_imported_before_is_read_again_and_then_put_back(folders, monkeypatch):
    folder, plug = folders
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setitem(sys.modules, "edited_helper", None)
    del sys.modules["edited_helper"]
    helper = import_module("edited_helper")
    (plug / "edited_helper.py").write_text("LEVEL = 7.0\n")
    known = Known(pd.Period("2024Q2"), pd.DataFrame(index=pd.PeriodIndex([], freq="Q")), pd.DataFrame())
    result = run_plugins(known, Project.read(folder).settings.suite, folder)
    assert result.densities["mine", "cpi"].point[0] == 7
    assert sys.modules["edited_helper"] is helper and "edited" not in sys.modules
    assert {plug / "edited.py", plug / "edited_helper.py", plug / "more.txt"} <= FILES_READ


def test_a_preview_and_a_round_follow_each_edit(folders):
    folder, plug = folders
    location, quarter = Project.read(folder).location, pd.Period("2024Q2")
    projection_round.alone(str(folder), "2024Q2")
    previewer = Previewer(location, "2024Q2")
    assert not previewer(FolderTexts(folder)).moved
    for name, text, level in EDITS:
        (plug / name).write_text(text)
        assert previewer(FolderTexts(folder)).projection.paths["pi"][quarter] == pytest.approx(level)
    run = location.warehouse.load_run(projection_round.alone(str(folder), "2024Q2").run_id)
    paths = run.tables["forecast"].set_index(["variable", "period"])["value"]
    assert paths["pi", "2024Q2"] == pytest.approx(6)
    assert [stage["cached"] for stage in run.lineage["stages"] if stage["stage"] == "suite"] == [True]
