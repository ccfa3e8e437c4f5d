"""A stored scenario as the baseline of another."""

import pytest
from drafting import drafted, store

from roundcast.flows.scenario import compute_scenario
from roundcast.messages.findings import gathered
from roundcast.project.files import parse_toml
from roundcast.project.judgment.entries import Scenario
from roundcast.project.location import Location

pytestmark = pytest.mark.slow
HIGHER = '[[tune]]\nvariable = "i"\nshock = "e_i"\nvalues = [0.5]\nrelative = true\n'


def test_a_scenario_builds_on_one_whose_file_was_named_by_its_full_path(tmp_path):
    location, source = Location.of(drafted(tmp_path)), str(tmp_path / "scenarios" / "higher.toml")
    scenario = parse_toml(HIGHER, source, Scenario)
    with gathered():
        first = compute_scenario(location, "2026Q3", "higher", scenario, source)
        store(tmp_path, first.with_facts(files=first.facts.files | {source: HIGHER}))
        second = compute_scenario(location, first.id, "again", scenario, "again.toml")
    rate = second.tables["forecast"].query("variable == 'i' and period == '2026Q3'")["value"].item()
    assert rate == pytest.approx(3.5 + 0.5 + 0.5, abs=1e-10)
