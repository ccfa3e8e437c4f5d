"""What the posterior's shape at its mode says: deviations, the Laplace approximation, and what is not pinned down."""

from itertools import combinations
from math import log, nan, pi
from typing import NamedTuple

import numpy as np

from .likelihood import Whitened
from .mode import Climbed, deviations, forecast_moves
from .posterior import Evaluated, ModelPosterior

ON_BOUND, ON_EDGE = "on a bound", "at the edge of stability"
UNIDENTIFIED, JOINTLY, WEAKLY = "not identified", "not identified separately", "weakly identified"
_STEP = 0.02  # of a parameter's deviation with the others held
_FLAT = 1e-9  # an eigenvalue of an information matrix with a unit diagonal
_WEAK = 0.05  # the data's information as a share of the prior's


class Peak(NamedTuple):
    top: Evaluated
    covariance: np.ndarray  # NaN for a parameter whose deviation the curvature cannot give
    laplace: float
    notes: list[str]
    is_maximum: bool


def examine(posterior: ModelPosterior, climbed: Climbed) -> Peak:
    unit = np.minimum(deviations(climbed.information), posterior.scales)
    top, notes = _onto_bounds(posterior, climbed.top, unit)
    lower, upper = posterior.bounds
    steps = np.minimum(_STEP * unit, np.minimum(top.x - lower, upper - top.x) / 10)
    sides: dict[int, list[Evaluated]] = {}
    for i in (i for i, note in enumerate(notes) if not note):
        pair = [posterior.at(top.x + sign * steps[i] * np.eye(len(steps))[i]) for sign in (1, -1)]
        if all(pair):
            sides[i] = [side for side in pair if side]
        else:
            notes[i] = ON_EDGE
    free = np.array(list(sides), int)
    for i, note in zip(free, _identification(posterior, top, sides, steps[free]), strict=True):
        notes[i] = note
    bends = _second_differences(posterior, top, sides, steps)
    if len(free):
        slope = np.array([ahead.value - behind.value for ahead, behind in sides.values()]) / 2
        newton = np.zeros(len(steps))
        newton[free] = np.linalg.lstsq(np.nan_to_num(bends), slope, rcond=1e-6)[0] * steps[free]
        if (np.abs(newton) < 0.2 * unit).all() and (polished := posterior.at(top.x + newton)):
            top = max(top, polished, key=lambda point: point.value)

    # Where neither the data nor a prior pins a parameter down, the posterior has a ridge, and no deviation.
    flat = [not parameter.prior or parameter.prior.shape == "uniform" for parameter in posterior.parameters]
    ridge = np.array([flat[i] and notes[i] in (UNIDENTIFIED, JOINTLY) for i in free], bool)
    covariance, laplace, is_maximum = np.full((len(steps),) * 2, nan), nan, bool(np.isfinite(bends).all())
    if len(free) and is_maximum:
        size = np.sqrt(np.maximum(np.abs(bends.diagonal()), 1e-4 * _STEP**2 * ridge + 1e-300))
        sizes, axes = np.linalg.eigh(bends / size / size[:, None])
        along = (sizes < 1e-3) & (np.square(axes[ridge]).sum(axis=0) > 0.9)
        is_maximum = bool((sizes[~along] > 0).all())
        if is_maximum:
            ridge &= np.abs(axes[:, along]).max(axis=1, initial=0.0) > 0.01
            spread = axes[:, ~along] / np.sqrt(sizes[~along]) * (steps[free] / size)[:, None]
            covariance[np.ix_(free[~ridge], free[~ridge])] = spread[~ridge] @ spread[~ridge].T
    if np.isfinite(covariance).all():
        laplace = top.value + (len(steps) * log(2 * pi) + np.linalg.slogdet(covariance)[1]) / 2
    return Peak(top, covariance, float(laplace), notes, is_maximum)


def _onto_bounds(posterior: ModelPosterior, top: Evaluated, unit: np.ndarray) -> tuple[Evaluated, list[str]]:
    """The search only ever nears a bound. A parameter whose bound is as good is put on it."""
    notes = [""] * len(unit)
    for i, parameter in enumerate(posterior.parameters):
        bound = min(parameter.lower, parameter.upper, key=lambda end: abs(end - top.x[i]))
        distance = abs(bound - top.x[i]) / unit[i]
        there = posterior.at(np.where(np.arange(len(unit)) == i, bound, top.x)) if distance < 0.1 else None
        if there and there.value >= top.value - 1e-9:
            top, notes[i] = there, ON_BOUND
        elif distance < 1e-3:
            notes[i] = ON_BOUND
        elif abs(bound - top.x[i]) < 1e-7 * parameter.scale:
            # The posterior rises without end towards the bound, unless the mode is merely small.
            nearer = posterior.at(np.where(np.arange(len(unit)) == i, (bound + top.x) / 2, top.x))
            notes[i] = "" if nearer and nearer.value < top.value - 1e-6 else ON_BOUND
    return top, notes


def _second_differences(
    posterior: ModelPosterior, top: Evaluated, sides: dict[int, list[Evaluated]], steps: np.ndarray
) -> np.ndarray:
    """The Hessian of minus the log posterior, in units of the steps."""
    bends = np.diag([2 * top.value - ahead.value - behind.value for ahead, behind in sides.values()])
    moves = np.diag(steps)[list(sides)]
    for i, j in combinations(range(len(sides)), 2):
        both = 2 * top.value - posterior(top.x + moves[i] + moves[j]) - posterior(top.x - moves[i] - moves[j])
        bends[i, j] = bends[j, i] = (both - bends[i, i] - bends[j, j]) / 2
    return bends


def _identification(
    posterior: ModelPosterior, top: Evaluated, sides: dict[int, list[Evaluated]], steps: np.ndarray
) -> list[str]:
    """Locally, a change of parameters is identified if it moves some forecast's mean or deviation."""
    if not sides:
        return []
    skipped = posterior.likelihood.skipped
    ahead, behind = (
        forecast_moves(top.filtered, (pair[side].filtered for pair in sides.values()), skipped, _exact)
        for side in (0, 1)
    )
    moves = (ahead - behind) / 2 / steps[:, None]
    size = np.linalg.norm(moves, axis=1)
    moving = size * posterior.scales[list(sides)] > 1e-4
    sizes, axes = np.linalg.eigh((unit := moves[moving] / size[moving, None]) @ unit.T)
    tied = np.zeros(len(sides), bool)
    tied[moving] = np.abs(axes[:, sizes < _FLAT]).max(axis=1, initial=0.0) > 0.01
    priors = [posterior.parameters[i].prior for i in sides]
    weak = [  # far out in a fat tail, a prior holds less than its spread says
        prior and (told * max(prior.spread, abs(value - prior.mean))) ** 2 < _WEAK
        for prior, told, value in zip(priors, size, top.x[list(sides)], strict=True)
    ]
    return [
        UNIDENTIFIED if not moving[i] else JOINTLY if tied[i] else WEAKLY if weak[i] else ""
        for i in range(len(sides))
    ]


def _exact(filtered: Whitened) -> tuple[np.ndarray, np.ndarray]:
    """The errors and log deviations of forecasts that know of the diffuse state only what came before them."""
    errors, slopes = filtered.errors[:, 0], filtered.errors[:, 1:]
    if not slopes.any():
        return errors, filtered.log_std
    products = slopes[:, :, None] * filtered.errors[:, None, :]
    before = np.cumsum(products, axis=0) - products
    vague = 1e-10 * np.square(slopes).max() * np.eye(slopes.shape[1])
    pulls = np.linalg.solve(before[:, :, 1:] + vague, slopes[:, :, None])[:, :, 0]
    variances = 1 + (pulls * slopes).sum(axis=1)
    known = variances < 1e6  # the first readings of a trend have no forecast
    errors = (errors - (pulls * before[:, :, 0]).sum(axis=1)) / np.sqrt(np.abs(variances))
    return errors * known, (filtered.log_std + np.log(np.abs(variances)) / 2) * known
