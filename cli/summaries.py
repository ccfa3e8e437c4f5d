"""What a terminal is shown of a run that has just been stored."""

from typing import TextIO

import pandas as pd

from ..project.location import Location
from ..results.comparison import CHANGE, COMPARISONS
from ..results.forecast import PUBLISHED, VARIABLES
from ..results.runs import project_of
from ..warehouse.runs import StoredRun
from .output import say, show_table


def show_forecast(location: Location, run_id: str, file: TextIO | None = None) -> pd.DataFrame:
    """Returns the forecast table's ``variable, period, value`` as printed, from the last quarter of history."""
    run = location.warehouse.load_run(run_id, [PUBLISHED.name, VARIABLES.name])
    variables, table = list(project_of(run, location).settings.report.headline), run.tables[PUBLISHED.name]
    last = str(pd.Period(run.lineage["quarter"]) - 1)
    table = table[table["variable"].isin(variables) & (table["period"] >= last)]
    paths = table.pivot(index="variable", columns="period", values="value").loc[variables]
    described = run.tables[VARIABLES.name].set_index("variable").loc[variables]
    labels = [", ".join(filter(None, [row.description, row.unit])) for row in described.itertuples()]
    steps = [step for step in (0, 1, 2, 3, 4, 8, 12) if step < paths.shape[1]]
    mode = ", pseudo real time" if run.lineage["pseudo_real_time"] else ""
    title = f"{run.lineage['project']}, {run.name} (data as of {run.as_of}{mode})"
    show_table(title, paths.iloc[:, steps].set_axis(labels), file)
    return table


def show_change(run: StoredRun, variable: str, view: str) -> None:
    """New minus Old in one variable, by heading, from the older forecast's first quarter."""
    change, facts = run.tables[CHANGE.name], run.tables[COMPARISONS.name].iloc[0]
    rows = change[(change["variable"] == variable) & (change["view"] == view)]
    rows = rows[rows["period"] >= min(facts["old_quarter"], facts["new_quarter"])]
    if rows.empty:
        say("The two forecasts do not differ.")
        return
    table = rows.pivot(index="heading", columns="period", values="printed").iloc[:, :7]
    description = run.tables[VARIABLES.name].set_index("variable").loc[variable, "description"]
    title = f"{description}: change since {facts['old_name']}, percentage points"
    show_table(title, pd.concat([table, table.sum().to_frame("Total").T]))
