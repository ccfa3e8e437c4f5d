"""The stages of the recursive evaluation."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..models.scoring.outturns import Outturns, Rates
from ..models.structural.estimate.options import EstimationOptions
from ..models.timeseries.suite import COMBINATION, SuiteResult
from ..project.folder import STANDING, Project
from ..project.inputs.dataset import Dataset
from ..project.settings import evaluated_suite
from ..tasks.stage import stage
from ..tasks.workers import Workers
from . import combination, gates, in_sample, record, reestimation, releases, rounds, scores
from .origin import OriginResult, PluginForecasts
from .origins import Origins
from .reestimation import Reestimated
from .rounds import Effects, PublishedRound

latest_rates = stage("latest rates")(releases.latest_rates)
check_today = stage("gates", cached=False)(gates.check_today)
look_back = stage("whole sample", cached=False)(in_sample.look_back)
published_rounds = stage("published rounds", cached=False)(rounds.published_rounds)
score = stage("scores", cached=False)(scores.score)
forecast_record = stage("record", cached=False)(record.forecast_record)
estimation_record = stage("record of estimates", cached=False)(reestimation.estimation_record)


def reestimate_origins(
    origins: Origins, options: EstimationOptions, every: int, workers: Workers
) -> tuple[Origins, list[Reestimated]]:
    """The origins with the estimates that each may use, and those estimates."""
    jobs = stage("estimation schedule", cached=False)(_schedule)(origins, options, every)
    estimations = workers.run("estimations", jobs)[0]
    return stage("estimates by origin", cached=False)(_with_estimates)(origins, estimations), estimations


def _schedule(origins: Origins, options: EstimationOptions, every: int) -> list[reestimation.Reestimation]:
    return reestimation.reestimations(origins.jobs, options, every)


def _with_estimates(origins: Origins, estimations: Sequence[Reestimated]) -> Origins:
    return replace(origins, jobs=reestimation.with_estimates(origins.jobs, estimations))


def run_plugins(origins: Origins, hashes: Mapping[str, str], workers: Workers) -> Origins:
    """The origins with their plugins' forecasts, which never come from the cache."""
    jobs = [PluginForecasts(job, hashes) for job in origins.jobs]
    forecasts = replace(workers, cache=None).run("plugins", jobs)[0]
    return stage("plugins by origin", cached=False)(_with_plugins)(origins, forecasts)


def _with_plugins(origins: Origins, forecasts: Sequence[SuiteResult]) -> Origins:
    pairs = zip(origins.jobs, forecasts, strict=True)
    return replace(origins, jobs=[replace(job, plugged=plugged) for job, plugged in pairs])


def forecast_origins(
    project: Project, origins: Origins, workers: Workers
) -> tuple[list[OriginResult], list[int]]:
    """Each origin's forecasts, and the positions of those that were not in the cache.

    Origins are independent but for the combination's weights. Tunes that rest on those need a second pass.
    """
    settings, suite = project.settings, evaluated_suite(project.settings)
    forecasts, computed = workers.run("origins", origins.jobs)
    methods = [entry.method for entry in settings.near_term.values()]
    if COMBINATION in (*methods, *(entry.suite for entry in project.judgment(STANDING).tune)):
        jobs = stage("weights", cached=False)(combination.with_weights)(origins.jobs, forecasts, suite)
        forecasts, again = workers.run("weighted origins", jobs)
        computed = sorted({*computed, *again})
    return stage("combination", cached=False)(combination.combine_origins)(forecasts, suite), computed


def judgment_effects(published: Sequence[PublishedRound], workers: Workers) -> Effects:
    jobs = [stored.rerun for stored in published if stored.rerun]
    effects = workers.run("rounds without judgment", jobs)[0] if jobs else []
    return {job.run: effect for job, effect in zip(jobs, effects, strict=True)}


def find_outturns(
    project: Project, data: Dataset, latest: Mapping[str, Rates], origins: Origins, workers: Workers
) -> Outturns:
    if project.settings.evaluation.outturn == "latest":
        return stage("outturns", cached=False)(releases.latest_outturns)(project, latest, origins)
    cases, jobs = stage("release days", cached=False)(releases.find_releases)(project, data, latest, origins)
    released = workers.run("releases", jobs)[0]
    return stage("outturns", cached=False)(releases.released_outturns)(latest, cases, released)
