"""Estimate a model: the mode, the curvature there, and perhaps draws."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from math import isfinite, nan

import numpy as np
import pandas as pd

from ....messages.errors import InputError, listing
from ....messages.rounding import fixed
from ...judgment.tunes import Tune
from . import curvature
from .chains import Progress, Spread, Unbounded, draw, summary
from .coefficients import Reader
from .curvature import Peak, examine
from .densities import PriorDensity
from .mode import Climbed, on_a_spike, search
from .options import EstimationOptions
from .parameters import within_bounds
from .posterior import ModelPosterior
from .problem import EstimationProblem, pose
from .properties import described

FEWEST_DRAWS = 20
_RHAT, _EFFECTIVE = 1.05, 100
_NOTICES = {
    curvature.UNIDENTIFIED: "Not identified, since the likelihood does not depend on them: {}. Calibrate them.",
    curvature.JOINTLY: "Not identified separately, since the data tell only a combination: {}. Calibrate one.",
    curvature.WEAKLY: "Weakly identified, so the estimate is mostly the prior: {}.",
    curvature.ON_BOUND: "On a bound, so without a standard deviation: {}. Widen it, or give a prior "
    "that keeps away from it.",
    curvature.ON_EDGE: "At the edge of the values with a unique stable solution, so without a standard "
    "deviation: {}. Give priors that keep away from it.",
}


@dataclass(frozen=True)
class ModelEstimate:
    table: pd.DataFrame
    fit: dict[str, float]
    properties: pd.DataFrame
    draws: np.ndarray | None  # (chains, draws, parameters)
    priors: dict[str, PriorDensity]
    sample: tuple[pd.Period, pd.Period]
    notices: tuple[str, ...]
    values: dict[str, float]  # the mode, under the names that a parameter file uses

    def describe(self) -> str:
        """The sample and the fit, in a sentence."""
        names = {"laplace": "Laplace approximation", "accepted": "share of moves accepted"}
        figures = [
            f"{names.get(name, name.replace('_', ' '))} {value:.{2 if name == 'accepted' else 6}f}"
            for name, value in self.fit.items()
            if isfinite(value)
        ]
        return "Sample {} to {}: ".format(*self.sample) + ", ".join(figures) + "."


def estimate(
    reader: Reader,
    data: pd.DataFrame,
    tunes: Sequence[Tune] = (),
    options: EstimationOptions | None = None,
    spread: Spread | None = None,
    progress: Progress | None = None,
    source: str = "roundcast.toml",
) -> ModelEstimate:
    """``data`` and ``tunes`` are as ``smooth`` takes them. ``source`` names the options' file in messages."""
    options = options or EstimationOptions()
    if 0 < options.draws < FEWEST_DRAWS:
        raise InputError(f"draws: {options.draws} are too few to judge. Ask for {FEWEST_DRAWS} or more.")
    problem = pose(reader, data, tunes, options, source)
    posterior, climbs = search(problem.posterior, problem.starts)
    if not problem.holds_at(climbs[0].top.x):  # the file has a branch that the tape did not take
        starts = [problem.rereading.evaluate(start.x) for start in problem.starts]
        posterior, climbs = search(problem.rereading, starts)
    best, peak = climbs[0], examine(posterior, climbs[0])
    table, top = _table(posterior, peak), peak.top
    peaks = [climb for climb in climbs if not on_a_spike(posterior, climb.top)]
    notices = [*problem.notices, *_doubts(table, peak, best, peaks or [best])]
    if spiked := [parameter.name for parameter in posterior.parameters if parameter.spikes]:
        notices.append(
            "The prior's density is infinite at a bound, which can draw the mode there whatever the data: "
            f"{listing(spiked)}. Give the prior a smaller standard deviation."
        )
    fit = {
        "log_likelihood": top.filtered.log_likelihood,
        "log_prior": top.log_prior,
        "log_posterior": top.value,
        "laplace": peak.laplace if all(parameter.prior for parameter in posterior.parameters) else nan,
    }
    if not peaks:  # their size says only where the search stopped
        fit["log_prior"] = fit["log_posterior"] = nan
    if posterior.properties.priors:  # their product with the other priors does not integrate to one
        fit["laplace"] = nan
    draws = None
    if options.draws:
        draws, fit["accepted"] = _draws(posterior, peak, best, options, spread, progress)
        table = pd.concat([table.drop(columns="note"), summary(draws), table["note"]], axis=1)
        notices += _chain_doubts(table)
    return ModelEstimate(
        table=table,
        fit=fit,
        properties=_properties(problem, peak),
        draws=draws,
        priors={parameter.name: parameter.prior for parameter in posterior.parameters if parameter.prior},
        sample=problem.sample,
        notices=tuple(notices),
        values=dict(zip(problem.keys, top.x.tolist(), strict=True)),
    )


def _table(posterior: ModelPosterior, peak: Peak) -> pd.DataFrame:
    priors = [parameter.prior for parameter in posterior.parameters]
    return pd.DataFrame(
        {
            "parameter": [parameter.name for parameter in posterior.parameters],
            "mode": peak.top.x,
            "std": np.sqrt(peak.covariance.diagonal()),
            "prior": [prior.shape if prior else "" for prior in priors],
            "prior_mean": [prior.mean if prior else nan for prior in priors],
            "prior_std": [prior.std if prior else nan for prior in priors],
            "calibrated": [parameter.calibrated for parameter in posterior.parameters],
            "note": peak.notes,
        }
    )


def _properties(problem: EstimationProblem, peak: Peak) -> pd.DataFrame:
    posterior, priors = problem.rereading, problem.posterior.properties.priors
    calibrated = [nan] * len(priors)
    with suppress(InputError):  # the calibration need have no solution
        if priors:
            point = np.array([parameter.calibrated for parameter in posterior.parameters])
            calibrated = posterior.evaluate(point).properties
    columns = {
        "property": [described(prior) for prior in priors],
        "prior_mean": [prior.mean for prior in priors],
        "prior_std": [prior.std for prior in priors],
        "calibrated": calibrated,
        "mode": peak.top.properties,
    }
    return pd.DataFrame(columns).astype(dict.fromkeys(columns, float) | {"property": str})


def _doubts(table: pd.DataFrame, peak: Peak, best: Climbed, climbs: Sequence[Climbed]) -> Iterator[str]:
    for note, sentence in _NOTICES.items():
        if names := table["parameter"][table["note"] == note].tolist():
            yield sentence.format(listing(names))
    if not peak.is_maximum:
        yield (
            "The posterior does not fall in every direction from where the search ended, so there are no standard "
            "deviations. Try other start values, or tighter priors."
        )
    elif best.left > 1e-2 and curvature.ON_EDGE not in peak.notes:
        yield "The search ended before it had converged. Try other start values, or tighter priors."
    if (gap := best.top.value - min(climb.top.value for climb in climbs)) > 0.01:
        yield (
            f"The searches from the start values and from the calibration ended {fixed(gap, 2)} log points apart, so "
            "the posterior may have several peaks. The higher one is shown."
        )


def _draws(
    posterior: ModelPosterior,
    peak: Peak,
    best: Climbed,
    options: EstimationOptions,
    spread: Spread | None,
    progress: Progress | None,
) -> tuple[np.ndarray, float]:
    covariance, centre = peak.covariance, peak.top.x.copy()
    if not np.isfinite(covariance).all():
        covariance = np.linalg.inv(best.information + np.diag(posterior.scales**-2))
    for i, (parameter, note) in enumerate(zip(posterior.parameters, peak.notes, strict=True)):
        if not (parameter.prior or isfinite(parameter.upper - parameter.lower)) and note in (
            curvature.UNIDENTIFIED,
            curvature.JOINTLY,
        ):
            raise InputError(
                f"'{parameter.name}' is {note} and has no prior, so it cannot be drawn. Give it one."
            )
        if note == curvature.ON_BOUND:
            centre[i] = within_bounds(
                parameter, min(parameter.lower, parameter.upper, key=lambda end: abs(end - centre[i]))
            )
    target = Unbounded(posterior, *posterior.bounds)
    return draw(target, centre, covariance, options.draws, options.chains, options.seed, spread, progress)


def _chain_doubts(table: pd.DataFrame) -> Iterator[str]:
    if names := table["parameter"][~(table["rhat"] <= _RHAT)].tolist():
        yield f"The chains disagree, with R-hat above {_RHAT}, on {listing(names)}. Ask for more draws."
    elif names := table["parameter"][~(table["ess"] >= _EFFECTIVE)].tolist():
        yield f"There are under {_EFFECTIVE} effective draws of {listing(names)}. Ask for more draws."
