"""Every forecast from one origin. It is made from the job alone, so any worker can make it."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import pandas as pd

from ..errors import InputError, RoundcastError
from ..findings import Finding, gathered
from ..models.components import BottomUp
from ..models.components.forecasts import as_estimated
from ..models.density import Density, checked
from ..models.evaluation import densities
from ..models.evaluation.measures import before, model_rates
from ..models.known import Known
from ..models.near_term.monthly import MonthlyGap
from ..models.near_term.outlook import QUARTERS, Outlook
from ..models.structural.filter.guesses import without_guesses
from ..models.structural.project.fan import error_factors_from_history
from ..models.structural.project.forecast import Projection, forecast
from ..models.structural.solve.solution import solve
from ..models.timeseries.spikes import clipped_in
from ..models.timeseries.suite import Suite, SuiteResult, generator, joined, run_built_in, with_combination
from ..project.adopted import with_values
from ..project.folder import ProjectFiles
from ..project.inputs.assembly import gather_judgment
from ..project.inputs.bindings import driver_paths
from ..project.inputs.dataset import (
    Dataset,
    adjust_seasonally,
    dataset_of,
    outlook_series,
    required_series,
    wanted_series,
)
from ..project.inputs.economy import Economy, forecast_near_term, take_quarters
from ..project.inputs.plugins import plugin_hashes, run_plugins
from ..project.settings import TOP_DOWN, Binding, Settings, evaluated_suite
from ..results.data import report_adjustment
from ..results.judgment import report_large_shocks
from ..warehouse.history import Vintage
from .gates import findings_at
from .in_sample import Hindsight

ALL = "all"  # in place of a model or a target, in a failure that stops them all
Densities = Iterator[tuple[str, Density]]  # by target


@dataclass
class OriginResult:
    """By model and target. ``known`` keeps only the targets, and ``paths`` the report's headline variables.

    ``points`` are forecasts without a density. ``past`` holds each series' last rates before the origin, and
    ``completed`` the same with our estimates for those not yet published.
    """

    origin: pd.Period
    densities: dict[tuple[str, str], Density] = field(default_factory=dict)
    failures: dict[tuple[str, str], str] = field(default_factory=dict)
    points: dict[tuple[str, str], np.ndarray] = field(default_factory=dict)
    past: dict[str, np.ndarray] = field(default_factory=dict)
    completed: dict[str, np.ndarray] = field(default_factory=dict)
    clipped: list[tuple[object, ...]] = field(default_factory=list)  # rows of that table
    known: Known | None = None
    paths: pd.DataFrame | None = None
    findings: list[Finding] = field(default_factory=list)  # those of a round at this origin, stops included

    @contextmanager
    def attempt(self, model: str, target: str = ALL) -> Iterator[None]:
        try:
            yield
        except RoundcastError as error:
            self.failures[model, target] = str(error)
        except (ArithmeticError, LookupError, ValueError) as error:
            self.failures[model, target] = f"{type(error).__name__}: {error}"

    def add(self, model: str, by_target: Mapping[str, Density]) -> None:
        for target, density in by_target.items():
            with self.attempt(model, target):
                sound = checked(density, len(density.point))
                self.densities[model, target] = Density(sound.point, sound.draws.astype(np.float32))
                self.clipped += [(model, target, str(self.origin), *row) for row in clipped_in(sound)]


@dataclass(frozen=True)
class Fitted:
    """The structural model's values as estimated at ``origin``, or why there are none."""

    origin: pd.Period
    values: Mapping[str, float]
    failure: str = ""


@dataclass(frozen=True)
class Origin:
    """``rules`` stands for the project in the cache key. ``points`` are the suite's from earlier origins.

    ``plugged`` holds the plugins' forecasts, so the key holds what they gave and needs nothing of what they read.
    """

    project: ProjectFiles = field(compare=False)
    rules: Sequence[object]
    origin: pd.Period
    as_of: date
    data: Vintage | Hindsight
    earlier: Vintage | None  # that of the quarter before, for the gates
    points: pd.DataFrame | None = None
    fitted: Fitted | None = None
    plugged: SuiteResult = field(default_factory=lambda: SuiteResult({}, {}))

    def __call__(self) -> OriginResult:
        suite, found = evaluated_suite(self.project.settings), OriginResult(self.origin)
        with gathered() as findings, found.attempt(ALL):
            found.findings += self._gates()
            known = (economy := self._economy()).known
            report_adjustment(economy.prepared, required_series(self.project))
            quarterly = known.quarterly.filter(items=suite.targets)
            found.known = Known(self.origin, quarterly, pd.DataFrame(), known.transforms)
            result = joined(suite, run_built_in(known, suite), self.plugged)
            found.failures |= result.failures
            for (model, target), density in result.densities.items():
                found.add(model, {target: density})
            self._add_own(found, economy, suite, with_combination(result, known, suite, self.points))
        found.findings += findings
        return found

    def report(self, found: OriginResult) -> str:
        failed = ", ".join(dict.fromkeys(model for model, _ in found.failures))
        return f"{self.origin}, failed: {failed}" if failed else str(self.origin)

    def _gates(self) -> list[Finding]:
        if isinstance(self.data, Hindsight) or self.earlier is None:
            return []
        data = _dataset_at(self.project, self.origin, self.as_of, self.data)
        return findings_at(self.project, data, _expanded(self.earlier))

    def _economy(self) -> Economy:
        project = with_values(self.project, self.fitted.values) if self.fitted else self.project
        return economy_at(project, self.origin, self.as_of, self.data)

    def _add_own(self, found: OriginResult, economy: Economy, suite: Suite, result: SuiteResult) -> None:
        """The near term, the structural model and the components. In real time each rests on the one before."""
        settings, tree, outlook, run = self.project.settings, economy.tree, None, None
        with found.attempt("near_term"):
            outlook = forecast_near_term(economy)
            found.add("near_term", dict(_near_term(economy, suite, outlook, result)))
        with found.attempt("structural"):
            if self.fitted and self.fitted.failure:
                raise InputError(f"Its estimation in {self.fitted.origin} failed: {self.fitted.failure}")
            if isinstance(self.data, Hindsight):
                run = self.data.projection(economy)
            elif outlook is None:
                raise InputError("It starts from the near-term forecast, which failed.")
            else:
                given = gather_judgment(economy, outlook, result, judged=None)
                solution = solve(economy.project.model())
                run = forecast(solution, given.data, given.tunes.model, settings.round.horizon, given.bounds)
                report_large_shocks(run, given.files, settings)
            found.paths = without_guesses(run.paths[list(settings.report.headline)], run.history)
            found.add("structural", dict(_structural(economy, suite, run)))
        for name in scored_series(settings):
            with found.attempt(ALL, name):
                found.past[name] = before(economy.known.rate(name), self.origin)
                found.completed[name] = _completed(economy, name, outlook, run)
        if not tree:
            return
        with found.attempt("components"):
            if isinstance(self.data, Hindsight):
                paths = self.data.components(economy, tree, suite.horizon)
            elif run is None:
                raise InputError("Their drivers come from the structural model, which failed.")
            else:
                drivers = driver_paths(tree, settings.drivers, given.levels, run.paths, given.tunes.drivers)
                levels = as_estimated(tree, given.levels, run.paths, economy.unfinished)
                paths, split = densities.projected_components(
                    tree, levels, drivers, run, given.tunes.components
                )
            found.add("components", dict(_components(economy, suite, paths)))
            with found.attempt(TOP_DOWN):
                if run is None:
                    raise InputError("They add up to the structural model's headline, which failed.")
                if isinstance(self.data, Hindsight):
                    split = self.data.top_down(economy, tree, run)
                points = _component_points(economy, suite.horizon, split, paths, outlook)
                found.points = {key: path for key, path in points if key not in found.densities}


@dataclass(frozen=True)
class PluginForecasts:
    """A job that is never cached: the plugins at one origin. ``hashes`` are of their code as the run began."""

    job: Origin
    hashes: Mapping[str, str]

    def __call__(self) -> SuiteResult:
        job, project = self.job, self.job.project
        suite, root = evaluated_suite(project.settings), project.location.root
        if plugin_hashes(suite, root) != self.hashes:
            raise InputError(
                "A worker's copy of the plugins is missing or differs from the project's. Give every worker "
                "the same files, and do not edit them during a run."
            )
        # The origin's own job reports what is found in its data, and any fault in them.
        with gathered(), OriginResult(job.origin).attempt(ALL):
            return run_plugins(economy_at(project, job.origin, job.as_of, job.data).known, suite, root)
        return SuiteResult({}, {})

    def report(self, _: SuiteResult) -> str:
        return str(self.job.origin)


def economy_at(project: ProjectFiles, origin: pd.Period, as_of: date, known: Vintage | Hindsight) -> Economy:
    if isinstance(known, Hindsight):
        return known.economy(project, origin)
    data = _dataset_at(project, origin, as_of, known)
    return take_quarters(project, data, adjust_seasonally(data), origin)


def _dataset_at(project: ProjectFiles, origin: pd.Period, as_of: date, compact: Vintage) -> Dataset:
    wanted, outlooks = wanted_series(project, origin), outlook_series(project, origin)
    return dataset_of(project, wanted, _expanded(compact), as_of, outlooks)


def compacted(vintage: Vintage) -> Vintage:
    """Small enough to hold for every origin, and to send to a worker."""
    observations = vintage.observations.astype({"series": "category", "period": "category"})
    return replace(vintage, observations=observations.drop(columns="vintage"))


def _expanded(compact: Vintage) -> Vintage:
    return replace(compact, observations=compact.observations.astype({"series": str, "period": str}))


def scored_series(settings: Settings) -> list[str]:
    """The targets, then the rest of the price tree, for which only the components' own forecasts are made."""
    nodes = [node.series for node in settings.components.values() if node.series]
    return list(dict.fromkeys([*evaluated_suite(settings).targets, *nodes]))


def _completed(economy: Economy, name: str, outlook: Outlook | None, run: Projection | None) -> np.ndarray:
    """An unpublished quarter takes the near-term forecast's estimate, or else the structural model's."""
    known, measures = economy.known, measuring_variables(economy.project.settings)
    rates = (replace(known, quarterly=economy.levels(outlook)) if outlook else known).rate(name)
    if run and name in measures:
        variable, transform = measures[name]
        rates = rates.combine_first(model_rates(run.paths[variable], transform, known.in_logs(name), rates))
    return before(rates, known.origin)


def _component_points(
    economy: Economy, horizon: int, split: pd.DataFrame, found: BottomUp, outlook: Outlook | None
) -> Iterator[tuple[tuple[str, str], np.ndarray]]:
    """Each node top-down, and bottom-up both by the equations and by the monthly models."""
    known = economy.known
    for name, node in economy.project.settings.components.items():
        if not (series := node.series):
            continue
        for model, paths in ((TOP_DOWN, split), ("components", found.paths)):
            x = np.pad(paths[name].to_numpy()[None, :horizon], ((0, 0), (1, 0)))
            yield (model, series), densities.rate_density(x, "qoq", known, series).point
        if outlook and series in outlook.quarterly:
            yield (
                ("near_term", series),
                densities.near_term_point(outlook, known, series, min(QUARTERS, horizon)),
            )


def _near_term(economy: Economy, suite: Suite, outlook: Outlook, result: SuiteResult) -> Densities:
    settings, known, horizon = economy.project.settings, economy.known, min(QUARTERS, suite.horizon)
    methods = {entry.series: entry.method for entry in settings.near_term.values()}
    for target in suite.targets:
        if chosen := result.densities.get((methods.get(target, ""), target)):
            yield target, Density(chosen.point[:horizon], chosen.draws[:, :horizon])
        elif target in outlook.quarterly:
            model = settings.monthly.get(target, MonthlyGap())
            rng = generator(suite.seed, "near_term", target, known.origin)
            yield target, densities.near_term_density(outlook, model, known, target, horizon, rng)


def _structural(economy: Economy, suite: Suite, run: Projection) -> Densities:
    """Draws from the errors behind the fan chart, for each target that a variable of the model measures."""
    errors = error_factors_from_history(run)[: 1 + suite.horizon]
    measures = measuring_variables(economy.project.settings)
    for target in filter(measures.__contains__, suite.targets):
        variable, transform = measures[target]
        x = densities.structural_paths(
            run, variable, errors, generator(suite.seed, "structural", target, run.first)
        )
        yield target, densities.rate_density(x, transform, economy.known, target)


def _components(economy: Economy, suite: Suite, found: BottomUp) -> Densities:
    for name, node in economy.project.settings.components.items():
        if (target := node.series or "") in suite.targets:
            rng = generator(suite.seed, "components", target, economy.known.origin)
            x = densities.component_paths(found, name, suite.horizon, rng)
            yield target, densities.rate_density(x, "qoq", economy.known, target)


def measuring_variables(settings: Settings) -> Mapping[str, tuple[str, str]]:
    """For each series, a variable from which its level follows, and that variable's transform."""
    nodes = [node for node in settings.components.values() if node.variable and node.series]
    bindings = [*settings.model.observe.items(), *settings.near_term.items()]
    bindings += [(str(node.variable), Binding(series=str(node.series), transform="qoq")) for node in nodes]
    return {b.series: (name, b.transform) for name, b in bindings[::-1] if not b.transform.endswith("_gap")}
