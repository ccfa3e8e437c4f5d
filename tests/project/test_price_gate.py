"""A slip too small to stand out in one component still shows against headline."""

from datetime import date

import pandas as pd
import pytest

from roundcast.findings import gathered
from roundcast.project.checks.gates import check_figures, check_inputs
from roundcast.project.folder import Project
from roundcast.project.inputs.dataset import adjust_seasonally, read_vintage
from roundcast.project.inputs.prepared import take_quarters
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
        check_inputs(take_quarters(project, data, adjust_seasonally(data), quarter), data)
    assert [stop.subject for stop in findings] == stops
    assert all("in 2026-07" in stop.text and "goods, services, power" in stop.cure for stop in findings)
