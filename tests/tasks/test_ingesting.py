from datetime import date

import pytest
from tinyland import simulate

from roundcast.project.folder import Project
from roundcast.tasks.ingesting import ingest_sources


@pytest.mark.parametrize("cure", ["correct a file", "remove a file", "ask for it"])
def test_a_withdrawn_ingest_does_not_come_back_by_itself(tinyland, cure):
    project, wrong = Project.read(tinyland), tinyland / "data" / "wrong.csv"

    def stored(asked=False):
        ingest_sources(project, project.settings.source, asked=asked)
        return set(project.location.warehouse.catalogue()["series"])

    wrong.write_text("period,wrong\n2020Q1,10\n")
    everything = stored()
    project.location.warehouse.withdraw_ingest(1, "Ten times too large")
    (tinyland / "data" / "news.csv").write_text("period,news\n2020Q1,1\n")
    assert stored() == {"news"}
    if cure == "correct a file":
        wrong.write_text("period,wrong\n2020Q1,1\n")
    if cure == "remove a file":
        wrong.unlink()
        everything.remove("wrong")
    assert stored(asked=cure == "ask for it") == stored() == everything | {"news"}


@pytest.mark.parametrize("how", [{}, {"vintage": date(2026, 5, 1)}, {"correct": True}], ids=str)
def test_a_file_that_drew_a_warning_stays_out_whatever_the_others_do(tinyland, how):
    settings = tinyland / "roundcast.toml"
    if "correct" not in how:
        settings.write_text(settings.read_text().replace("vintage = 2026-12-15", ""))
    project, (monthly, quarterly) = Project.read(tinyland), simulate()
    warehouse, sources = project.location.warehouse, project.settings.source
    ingest_sources(project, sources)
    (10 * quarterly).to_csv(tinyland / "data" / "quarterly.csv")
    for news in (1.0, 2.0):
        (tinyland / "data" / f"{news}.csv").write_text(f"period,news {news}\n2020Q1,1\n")
        warehouse.withdraw_ingest(ingest_sources(project, sources, asked=True, **how).ingested.pin, "Tenfold")
    ingest_sources(project, sources)
    for day in (date(2026, 6, 1), None):
        assert warehouse.read(["gdp"], day).observations["value"].max() < 2 * quarterly["gdp"].max()
    assert {"news 1.0", "news 2.0", *monthly} <= set(warehouse.catalogue()["series"])
