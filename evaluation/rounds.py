"""The published rounds, as they were published and as they would have been without their own judgment."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from ..errors import RoundcastError
from ..findings import gathered
from ..models.structural.project.forecast import forecast
from ..models.structural.solve.solution import solve
from ..models.timeseries.suite import Suite, SuiteResult, joined, run_built_in, with_combination
from ..project.folder import ProjectFiles, judgment_file
from ..project.inputs.assembly import gather_judgment
from ..project.inputs.dataset import Dataset, adjust_seasonally, read_vintage
from ..project.inputs.economy import Economy, forecast_near_term, take_quarters
from ..project.inputs.plugins import run_plugins
from ..project.location import Location
from ..results.evaluation import POINTS, load_track_record
from ..results.forecast import FORECAST
from ..results.frames import wide
from ..results.reuse import pairs_drawn_on, part_of
from ..results.runs import project_of
from .origins import Origins


@dataclass(frozen=True)
class JudgmentEffect:
    """What a round's own judgment added to the model's paths, or why that is not known."""

    paths: pd.DataFrame | None = None
    failure: str = ""
    lasting: bool = False  # whether it may be cached: not if it failed, or rests on a plugin


@dataclass(frozen=True)
class Rerun:
    """A job: a stored round twice over, with and without its judgment file. ``run`` stands for its project.

    Both are by today's code, so their difference is the judgment's alone.
    """

    project: ProjectFiles = field(compare=False)
    run: str
    quarter: pd.Period
    data: Dataset
    points: pd.DataFrame

    def __call__(self) -> JudgmentEffect:
        try:
            with gathered():  # the round has stored its own findings
                return self._effect()
        except (RoundcastError, ArithmeticError, LookupError, ValueError) as error:
            return JudgmentEffect(failure=str(error))

    def report(self, found: JudgmentEffect) -> str:
        return f"{self.quarter}, failed" if found.failure else str(self.quarter)

    def _effect(self) -> JudgmentEffect:
        """Of the suite only what a tune rests on is run, since it takes most of a round's time."""
        project = self.project
        economy = take_quarters(project, self.data, adjust_seasonally(self.data), self.quarter)
        suite = part_of(project.settings.suite, pairs_drawn_on(project, self.quarter))
        outlook, forecasts = forecast_near_term(economy), self._forecasts(economy, suite)
        solution, horizon, paths = solve(project.model()), project.settings.round.horizon, []
        for judged in (self.quarter, None):
            given = gather_judgment(economy, outlook, forecasts, judged)
            paths.append(forecast(solution, given.data, given.tunes.model, horizon, given.bounds).paths)
        return JudgmentEffect(paths[0] - paths[1], lasting=not suite.plugins)

    def _forecasts(self, economy: Economy, suite: Suite) -> SuiteResult:
        known, root = economy.known, self.project.location.root
        members = joined(suite, run_built_in(known, suite), run_plugins(known, suite, root))
        return with_combination(members, known, suite, self.points)


@dataclass(frozen=True)
class PublishedRound:
    """``rerun`` is None for a round that had no judgment of its own."""

    run: str
    project: ProjectFiles
    quarter: pd.Period
    as_of: str
    paths: pd.DataFrame
    rerun: Rerun | None


def published_rounds(location: Location, origins: Origins, ids: Sequence[str] | None) -> list[PublishedRound]:
    """The runs ``ids``, by default those that stand published for the origins. An in-sample exercise has none."""
    if ids is None:
        quarters = set() if origins.actual_paths else set(origins.quarters.astype(str))
        standing = sorted(location.warehouse.register().entries.values(), key=lambda own: own.name)
        ids = [own.id for own in standing if own.status == "published" and own.name in quarters]
    found = []
    for run in location.warehouse.load_runs(ids, [FORECAST.name]):
        assert run.as_of is not None
        project, quarter, rerun = project_of(run, location), pd.Period(run.lineage["quarter"], "Q"), None
        own = project.judgment(judgment_file(quarter))
        if own.tune or own.bound:
            points = load_track_record(location, run.lineage["track_record"], quarter)[POINTS]
            rerun = Rerun(
                project, run.id, quarter, read_vintage(project, quarter, run.as_of, run.pin), points
            )
        found.append(
            PublishedRound(run.id, project, quarter, str(run.as_of), wide(run.tables[FORECAST.name]), rerun)
        )
    return found


Effects = Mapping[str, JudgmentEffect]  # by run, for the rounds that had judgment
