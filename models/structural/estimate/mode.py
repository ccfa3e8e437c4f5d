"""The posterior's mode, by scoring with quasi-Newton corrections, within the bounds.

The differences that give the gradient also give the slopes of each forecast's mean and deviation, and so the
information matrix. It is near the Hessian from the first step, where BFGS alone needs a step for each parameter
to learn it. The last few steps' secants then correct for what the model gets wrong about the data.
"""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy  # which loads ``optimize`` on first use
from scipy import linalg

from .likelihood import Whitened
from .posterior import Evaluated, ModelPosterior

ITERATIONS = 400
GAIN = 1e-6  # the search ends when a step promises the log posterior less than this
_DIFFERENCE = 1e-5  # of a parameter's deviation with the others held
_NEAR = 0.9  # the share of the way to a bound that one step may go
_FELT = 0.05  # the least change of the log posterior over a parameter's scale
_RESCALINGS = 5


class Slopes(NamedTuple):
    gradient: np.ndarray
    information: np.ndarray  # of the data, the parameters' priors and the properties' priors together


class Climbed(NamedTuple):
    top: Evaluated
    information: np.ndarray
    left: float  # what one more step promised


def search(posterior: ModelPosterior, starts: Sequence[Evaluated]) -> tuple[ModelPosterior, list[Climbed]]:
    """A climb from each start, the best first, and the posterior with the scales that they needed.

    A climb up a prior's spike reaches any height, so it ranks below one that found a peak.
    """
    climbs = []
    for here in starts:
        posterior = _rescaled(posterior, here) or posterior
        climbed = climb(posterior, here)
        for _ in range(_RESCALINGS):
            if not (wider := _rescaled(posterior, climbed.top)):
                break
            posterior, climbed = wider, climb(wider, climbed.top)
        climbs.append(climbed)
    climbs.sort(key=lambda climbed: (on_a_spike(posterior, climbed.top), -climbed.top.value))
    return posterior, climbs


def on_a_spike(posterior: ModelPosterior, here: Evaluated) -> bool:
    pairs = zip(posterior.parameters, here.x, strict=True)
    return any(
        abs(value - end) < 1e-7 * parameter.scale for parameter, value in pairs for end in parameter.spikes
    )


def _rescaled(posterior: ModelPosterior, here: Evaluated) -> ModelPosterior | None:
    """The posterior with wider scales for the parameters whose moves it hardly feels, or None if there are none."""
    parameters = list(posterior.parameters)
    for i, (parameter, axis) in enumerate(zip(posterior.parameters, np.eye(len(parameters)), strict=True)):
        reach = parameter.scale
        while reach < 1e8 * max(parameter.scale, 1):
            sides = [there for sign in (1, -1) if (there := posterior.at(here.x + sign * reach * axis))]
            if any(abs(there.value - here.value) > _FELT for there in sides):
                parameters[i] = parameter._replace(reach=reach)
                break
            if not sides:
                break
            reach *= 10
    wider = replace(posterior, parameters=parameters)
    return wider if (wider.scales > posterior.scales).any() else None


def climb(posterior: ModelPosterior, here: Evaluated) -> Climbed:
    (lower, upper), secants = posterior.bounds, deque[tuple[np.ndarray, np.ndarray]](maxlen=8)
    now = slopes(posterior, here, posterior.scales * _DIFFERENCE / 10)
    for _ in range(ITERATIONS):
        room = np.maximum(np.abs(here.x), 2 * posterior.scales)
        box = np.maximum(_NEAR * (lower - here.x), -room), np.minimum(_NEAR * (upper - here.x), room)
        step = _best_step(now.gradient, _corrected(now.information, secants), *box)
        promise = float(now.gradient @ step)
        there = _along(posterior, here, step, promise) if promise > GAIN else None
        if there is None and promise > GAIN:
            there = _beside_the_edge(posterior, here, now, box)
        if there is None:
            if not secants or promise <= GAIN:
                break
            secants.clear()
            continue
        later = slopes(posterior, there, deviations(now.information) * _DIFFERENCE)
        if there.value - here.value < 2:  # over a longer step the curvature changes too much
            secants.append((there.x - here.x, now.gradient - later.gradient))
        here, now = there, later
    return Climbed(here, now.information, promise)


def deviations(information: np.ndarray) -> np.ndarray:
    """Each parameter's standard deviation, with the others held fixed."""
    return 1 / np.sqrt(information.diagonal())


def slopes(posterior: ModelPosterior, here: Evaluated, steps: np.ndarray) -> Slopes:
    """The gradient and the information, by forward differences, or backward ones where the posterior ends."""
    steps, moved = np.maximum(steps, 1e-11 * np.abs(here.x)), []
    for i, unit in enumerate(np.diag(steps)):
        if (there := posterior.at(here.x + unit)) is None:
            there, steps[i] = posterior.at(here.x - unit), -steps[i]
        moved.append(there or here)
    gradient = np.array([point.value - here.value for point in moved]) / steps
    skipped = posterior.likelihood.skipped
    spreads = [density.spread for density in posterior.properties.densities]
    pulls = np.array([np.subtract(point.properties, here.properties) / spreads for point in moved])
    moves = np.hstack([forecast_moves(here.filtered, (point.filtered for point in moved), skipped), pulls])
    moves /= steps[:, None]
    return Slopes(gradient, moves @ moves.T + np.diag(prior_precision(posterior, here.x)))


def forecast_moves(
    here: Whitened,
    moved: Iterable[Whitened],
    skipped: int,
    forecasts: Callable[[Whitened], tuple[np.ndarray, np.ndarray]] = lambda filtered: (
        filtered.errors[:, 0],
        filtered.log_std,
    ),
) -> np.ndarray:
    """A row for each of ``moved``. Their products with each other are the data's information on those moves."""
    errors, log_std = (part[skipped:] for part in forecasts(here))
    rows = []
    for other_errors, other_log_std in map(forecasts, moved):
        wider = other_log_std[skipped:] - log_std
        rows.append(np.concatenate([other_errors[skipped:] * np.exp(wider) - errors, np.sqrt(2) * wider]))
    return np.array(rows)


def prior_precision(posterior: ModelPosterior, x: np.ndarray) -> np.ndarray:
    """The curvature of each prior, and never quite zero."""
    precisions = []
    for parameter, value in zip(posterior.parameters, x.tolist(), strict=True):
        step = 1e-3 * min(parameter.scale, value - parameter.lower, parameter.upper - value)
        log_prior = parameter.log_prior
        bend = 2 * log_prior(value) - log_prior(value + step) - log_prior(value - step)
        curved = parameter.prior and step > 1e-10 * parameter.scale and bend > 1e-11
        least = (0.1 if parameter.prior else 1e-4) / parameter.scale**2
        precisions.append(max(bend / step**2, least) if curved else least)
    return np.array(precisions)


def _corrected(matrix: np.ndarray, secants: Iterable[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    """BFGS updates, damped as in Powell (1978) so that the matrix stays positive definite."""
    for step, change in secants:
        expected = matrix @ step
        bend, measured = step @ expected, step @ change
        if bend > 0:
            share = 1.0 if measured > 0.2 * bend else 0.8 * bend / (bend - measured)
            change = share * change + (1 - share) * expected
            matrix = matrix + np.outer(change, change) / (step @ change) - np.outer(expected, expected) / bend
    return matrix


def _best_step(gradient: np.ndarray, matrix: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """The step that maximises the quadratic approximation within a box."""
    unit = 1 / np.sqrt(np.abs(matrix.diagonal()))
    sizes, axes = linalg.eigh(matrix * unit * unit[:, None])
    roots = np.sqrt(np.maximum(sizes, 1e-10))
    target = (gradient * unit) @ axes / roots
    step = unit * (axes @ (target / roots))
    if ((step < lower) | (step > upper)).any():
        box = lower / unit, np.maximum(upper / unit, lower / unit + 1e-300)
        step = unit * scipy.optimize.lsq_linear((axes * roots).T, target, box, method="bvls").x
    return step


def _along(posterior: ModelPosterior, here: Evaluated, step: np.ndarray, promise: float) -> Evaluated | None:
    """A backtracking line search: shorten the step until it gains 5% of what the gradient predicts."""
    share = 1.0
    while share * promise > GAIN / 10 and share > 1e-4:
        there = posterior.at(here.x + share * step)
        if there and there.value - here.value > 0.05 * share * promise:
            return there
        share *= 0.4
    return None


def _beside_the_edge(
    posterior: ModelPosterior, here: Evaluated, now: Slopes, box: tuple[np.ndarray, np.ndarray]
) -> Evaluated | None:
    """Where the stable region ends just ahead, a step in which no parameter moves towards that edge."""
    nudges = np.diag(deviations(now.information) * 0.01)
    down = np.array([posterior.at(here.x - nudge) is None for nudge in nudges])
    up = np.array([posterior.at(here.x + nudge) is None for nudge in nudges])
    if not (down | up).any():
        return None
    step = _best_step(now.gradient, now.information, np.where(down, 0.0, box[0]), np.where(up, 0.0, box[1]))
    return _along(posterior, here, step, float(now.gradient @ step))
