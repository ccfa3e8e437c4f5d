"""Recompute a run from the warehouse alone, with no cache and no Prefect."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ..findings import gathered
from ..project.files import validate
from ..project.judgment.entries import Scenario
from ..project.location import Location
from ..results.data import FRESHNESS
from ..results.findings import FINDINGS
from ..results.runs import Earlier, NewRun, project_of
from ..results.schema import Tables
from ..tasks.workers import Workers
from ..warehouse.runs import StoredRun
from .comparison import compute_comparison
from .estimate import compute_estimate
from .evaluation import compute_evaluation
from .monitor import compute_monitor
from .round import compute_round
from .scenario import compute_scenario

TOLERANCE = 1e-10
_NO_RESULTS = {FINDINGS.name, FRESHNESS.name}  # what the checks of their day said


def replay(location: Location, run: StoredRun) -> pd.DataFrame:
    """``table, rows, difference, agrees`` for each of the run's tables. Unlike rows count as infinite."""
    with threadpool_limits(1), gathered():
        again = _recompute(location, run).tables
    stored = {name: table for name, table in run.tables.items() if name not in _NO_RESULTS}
    gaps = {name: _differences(table, again.get(name)) for name, table in stored.items()}
    rows = [(name, len(table), max(gaps[name], default=0.0)) for name, table in stored.items()]
    result = pd.DataFrame(rows, columns=["table", "rows", "difference"])
    return result.assign(agrees=result["difference"] <= TOLERANCE)


def _recompute(location: Location, run: StoredRun) -> NewRun:
    facts, project = run.lineage, project_of(run, location)
    assert run.as_of is not None
    if run.kind == "round":
        earlier = Earlier(
            facts["earlier"], facts["track_record"], facts["follows"], facts["beside"], facts["fan_record"]
        )
        quarter = pd.Period(facts["quarter"], "Q")
        return compute_round(project, quarter, run.as_of, run.pin, earlier, gated=False)[0]
    if run.kind == "evaluation":  # on this machine, with the outside forecasts that it stored
        span, outside = (pd.Period(facts["first"]), pd.Period(facts["last"])), Tables(run.tables)
        workers = Workers(None, project.settings.evaluation.workers)
        given = (run.pin, outside, facts["rounds"], facts["reestimate"])
        return compute_evaluation(project, span, facts["actual_paths"], run.as_of, workers, *given)
    if run.kind == "estimate":  # on this machine too
        return compute_estimate(project, run.as_of, run.pin, facts["draws"], gated=False)
    if run.kind == "scenario":
        scenario = validate(facts["scenario"]["definition"], facts["scenario"]["source"], Scenario)
        return compute_scenario(location, run.parents[0], run.name, scenario, facts["scenario"]["source"])
    if run.kind == "comparison":
        return compute_comparison(location, *run.parents)
    return compute_monitor(location, run.parents, run.as_of, run.pin, gated=False)


def _differences(stored: pd.DataFrame, again: pd.DataFrame | None) -> Iterator[float]:
    if again is None or len(stored) != len(again) or not set(stored) <= set(again):
        yield np.inf
        return
    for name, column in stored.items():
        if column.dtype.kind == "f":
            old, new = column.to_numpy(), again[name].to_numpy(float)
            unlike = (old != new) & ~(np.isnan(old) & np.isnan(new))
            gaps = np.nan_to_num(np.abs(old[unlike] - new[unlike]), nan=np.inf, posinf=np.inf)
            yield float(gaps.max(initial=0.0))
        elif column.astype(str).fillna("").tolist() != again[name].astype(str).fillna("").tolist():
            yield np.inf
