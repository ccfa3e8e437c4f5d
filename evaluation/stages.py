"""The stages of the recursive evaluation."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..models.evaluation.outturns import Outturns, Rates
from ..models.timeseries.suite import COMBINATION, SuiteResult
from ..project.folder import STANDING, ProjectFiles
from ..project.inputs.dataset import Dataset
from ..project.settings import evaluated_suite
from ..tasks.stage import stage
from ..tasks.workers import Workers
from . import gates, in_sample, reestimation, releases, rounds, scores
from . import origins as inputs
from .origin import OriginResult, PluginForecasts
from .origins import Origins
from .reestimation import Reestimated
from .rounds import Effects, PublishedRound

latest_rates = stage("latest rates", releases.latest_rates)
check_today = stage("gates", gates.check_today, cached=False)
look_back = stage("hindsight", in_sample.look_back, cached=False)
read_origins = stage("vintages", inputs.read_origins, cached=False)
outside_forecasts = stage("outside forecasts", inputs.outside_forecasts, cached=False)
published_rounds = stage("published rounds", rounds.published_rounds, cached=False)
score = stage("scores", scores.score, cached=False)
forecast_record = stage("record", scores.forecast_record, cached=False)
estimation_record = stage("record of estimates", reestimation.estimation_record, cached=False)


def reestimate_origins(origins: Origins, every: int, workers: Workers) -> tuple[Origins, list[Reestimated]]:
    """The origins with the estimates that each may use, and those estimates."""
    jobs = stage("estimation schedule", _schedule, cached=False)(origins, every)
    found = workers.run("estimations", jobs)[0]
    return stage("estimates by origin", _with_estimates, cached=False)(origins, found), found


def _schedule(origins: Origins, every: int) -> list[reestimation.Reestimation]:
    return reestimation.reestimations(origins.jobs, every)


def _with_estimates(origins: Origins, found: Sequence[Reestimated]) -> Origins:
    return replace(origins, jobs=reestimation.with_estimates(origins.jobs, found))


def run_plugins(origins: Origins, hashes: Mapping[str, str], workers: Workers) -> Origins:
    """The origins with their plugins' forecasts, which never come from the cache."""
    jobs = [PluginForecasts(job, hashes) for job in origins.jobs]
    forecasts = replace(workers, cache=None).run("plugins", jobs)[0]
    return stage("plugins by origin", _with_plugins, cached=False)(origins, forecasts)


def _with_plugins(origins: Origins, forecasts: Sequence[SuiteResult]) -> Origins:
    pairs = zip(origins.jobs, forecasts, strict=True)
    return replace(origins, jobs=[replace(job, plugged=plugged) for job, plugged in pairs])


def forecast_origins(
    project: ProjectFiles, origins: Origins, workers: Workers
) -> tuple[list[OriginResult], list[int]]:
    """Each origin's forecasts, and the positions of those that were not in the cache.

    Origins are independent but for the combination's weights. Tunes that rest on those need a second pass.
    """
    settings, suite = project.settings, evaluated_suite(project.settings)
    forecasts, computed = workers.run("origins", origins.jobs)
    methods = [entry.method for entry in settings.near_term.values()]
    if COMBINATION in (*methods, *(entry.suite for entry in project.judgment(STANDING).tune)):
        jobs = stage("weights", scores.with_weights, cached=False)(origins.jobs, forecasts, suite)
        forecasts, again = workers.run("weighted origins", jobs)
        computed = sorted({*computed, *again})
    return stage("combination", scores.combine_origins, cached=False)(forecasts, suite), computed


def judgment_effects(published: Sequence[PublishedRound], workers: Workers) -> Effects:
    jobs = [own.rerun for own in published if own.rerun]
    effects = workers.run("rounds without judgment", jobs)[0] if jobs else []
    return {job.run: effect for job, effect in zip(jobs, effects, strict=True)}


def find_outturns(
    project: ProjectFiles, data: Dataset, latest: Mapping[str, Rates], origins: Origins, workers: Workers
) -> Outturns:
    if project.settings.evaluation.outturn == "latest":
        return stage("outturns", releases.latest_outturns, cached=False)(project, latest, origins)
    cases, jobs = stage("release days", releases.find_releases, cached=False)(project, data, latest, origins)
    released = workers.run("releases", jobs)[0]
    return stage("outturns", releases.released_outturns, cached=False)(latest, cases, released)
