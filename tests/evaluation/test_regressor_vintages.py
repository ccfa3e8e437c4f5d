"""A user's regressor for seasonal adjustment is data like any other: each run sees only its own vintage of it."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from evaluating import TODAY, small_project
from tinyland import simulate

from roundcast.evaluation.releases import latest_rates
from roundcast.messages.errors import InputError
from roundcast.messages.findings import gathered
from roundcast.project.checks.fit import report_adjustment
from roundcast.project.checks.references import require_sound
from roundcast.project.folder import Project
from roundcast.project.inputs.dataset import adjust_seasonally, read_vintage
from roundcast.runs.tables.data import EFFECTS, preparation_tables
from roundcast.tasks.ingesting import ingest_sources

ADJUSTED = (
    "lag_days = 10, transform = 5",
    'lag_days = 10, transform = 5, adjust = "stl", regressors = ["cold"]',
)


def test_a_regressor_adjusts_rounds_and_outturns_from_the_day_it_is_published(tmp_path):
    folder = small_project(tmp_path, cpi=ADJUSTED, cold=("[series]\n", "[series]\ncold = {}\n"))
    monthly, _ = simulate()
    cold = pd.Series(np.random.default_rng(1).normal(size=len(monthly)), monthly.index, name="cold")
    monthly.assign(cpi=monthly["cpi"] * np.exp(0.02 * cold)).to_csv(folder / "data" / "monthly.csv")
    cold[:"2026-11"].to_csv(folder / "cold.csv")
    with (folder / "roundcast.toml").open("a") as settings:
        settings.write('\n[[source]]\npath = "cold.csv"\nvintage = 2026-12-18\n')
    project = Project.read(folder)
    ingest_sources(project, project.settings.source)
    before, after = (read_vintage(project, None, day, None) for day in (date(2026, 12, 17), TODAY))

    assert preparation_tables(adjust_seasonally(after))[EFFECTS]["value"].item() == pytest.approx(2, abs=0.05)
    tables = preparation_tables(prepared := adjust_seasonally(before))
    assert tables[EFFECTS].empty
    with gathered() as findings:
        report_adjustment(prepared, ["cpi"])
    [warning] = findings
    assert warning.severity == "warning" and "'cpi': The regressor 'cold' has no data at the cutoff" in str(
        warning
    )
    rough, smooth = (latest_rates(data, ["cpi"])["cpi"].values for data in (before, after))
    assert smooth.std() < 0.5 * rough.std()


def test_a_regressor_without_a_table_is_a_fault(tmp_path):
    with pytest.raises(InputError, match=r"series.cpi.regressors: there is no \[series\] table 'cold'"):
        require_sound(Project.read(small_project(tmp_path, cpi=ADJUSTED)))
