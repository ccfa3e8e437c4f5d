"""A tune's label is for messages. What the tune is for stands in its place."""

import pandas as pd
import pytest
from drafting import round_runs

from roundcast.models.judgment.tunes import Place
from roundcast.project.folder import Project
from roundcast.tasks.ingesting import ingest_sources

TARIFF = '[[tune]]\ncomponent = "power"\nvalues = [20]'  # it raises the near-term tune on headline


@pytest.mark.slow
def test_no_number_and_no_place_depends_on_a_label(tinyland, monkeypatch):
    (tinyland / "judgment" / "2026Q3.toml").write_text(TARIFF)
    project, quarter = Project.read(tinyland), pd.Period("2026Q3")
    ingest_sources(project, project.settings.source)
    usual = round_runs(project, quarter)
    monkeypatch.setattr(Place, "label", "scenarios/oil.toml, tune 1")
    relabelled = round_runs(project, quarter)
    for one, other in zip(usual, relabelled, strict=True):
        assert not one.tables["tunes"]["label"].equals(other.tables["tunes"]["label"])
        assert one.facts.places == other.facts.places
        for name, table in one.tables.items():
            kept = table.columns.drop("label", errors="ignore")
            pd.testing.assert_frame_equal(table[kept], other.tables[name][kept], check_exact=True)
    layers = {place.layer for place in usual[1].facts.places["tunes"]}
    assert layers == {"held", "near_term", "scenario"}
