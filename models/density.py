"""What every forecasting model gives: a point and draws."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..messages.errors import InputError


@dataclass(frozen=True)
class Density:
    """A forecast of the target's quarterly rate, from the origin's quarter on.

    The rate is ``400 * log(z[t] / z[t-1])`` for a series whose transform takes logs, else ``z[t]`` itself.
    """

    point: np.ndarray  # (horizon,)
    draws: np.ndarray  # (draws, horizon): whole paths, so that sums over quarters have a density too
    details: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # such as model probabilities


def checked(density: object, horizon: int) -> Density:
    """A model's output as a ``Density`` of finite floats in the right shapes, or else an ``InputError``."""
    if not isinstance(density, Density):
        raise InputError(f"The model returned a {type(density).__name__}. Return a Density(point, draws).")
    try:
        point, draws = np.array(density.point, dtype=float), np.array(density.draws, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The model's point and draws must be arrays of numbers: {error}.") from error
    if point.shape != (horizon,):
        raise InputError(f"The model's point has shape {point.shape}. It must be ({horizon},).")
    if draws.shape[1:] != (horizon,) or len(draws) < 2:
        raise InputError(
            f"The model's draws have shape {draws.shape}. They must be (2 or more, {horizon}), a path a row."
        )
    if not (np.isfinite(point).all() and np.isfinite(draws).all()):
        raise InputError("The model's forecast holds values that are not finite. Check its data for gaps.")
    details = density.details
    if not isinstance(details, Mapping) or not all(isinstance(t, pd.DataFrame) for t in details.values()):
        raise InputError("The model's details must map names to DataFrames.")
    return Density(point, draws, dict(details))


def four_quarter_rates(density: Density, past: np.ndarray) -> Density:
    """The mean of each quarter's rate and the three before it, which is the y/y log change. ``past`` ends in T."""
    paths = np.vstack([density.point, density.draws])
    joined = np.hstack([np.tile(past[-3:], (len(paths), 1)), paths])
    annual = np.lib.stride_tricks.sliding_window_view(joined, 4, axis=1).mean(axis=2)
    return Density(annual[0], annual[1:])
