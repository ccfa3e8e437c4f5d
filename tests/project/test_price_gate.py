"""A slip too small to stand out in one component still shows against headline."""

from datetime import date

import pandas as pd
import pytest

from roundcast.forecast.inputs import prepare
from roundcast.messages.findings import gathered
from roundcast.project.checks.gates import check_figures, check_inputs
from roundcast.project.folder import Project
from roundcast.project.inputs.dataset import read_vintage
from roundcast.tasks.ingesting import ingest_sources


@pytest.mark.parametrize(("factor", "stops"), [(1, []), (1.04, ["Series 'cpi'"])])
def test_components_must_rebuild_the_latest_headline(tinyland, factor, stops):
    prices = pd.read_csv(path := tinyland / "data" / "monthly.csv", index_col="period")
    prices.loc["2026-07", "goods"] *= factor
    prices.to_csv(path)
    project, quarter = Project.read(tinyland), pd.Period("2026Q3")
    ingest_sources(project, project.settings.source)
    data = read_vintage(project, quarter, date(2026, 8, 15), None)
    with gathered() as findings:
        check_figures(project, data, project.location.warehouse)
        assert findings == []
        check_inputs(project, prepare(project, data, quarter))
    assert [stop.subject for stop in findings] == stops
    assert all("in 2026-07" in stop.text and "goods, services, power" in stop.cure for stop in findings)
