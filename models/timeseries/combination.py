"""A mixture of the suite's densities, with equal weights or with ``w[model, h] ∝ 1 / MSE[model, h]``."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...messages.errors import InputError
from ..density import Density

MIN_ERRORS = 8  # origins that all models share at a horizon before its weights leave equality


def combine(
    densities: Mapping[str, Density], errors: pd.DataFrame | None, rng: np.random.Generator
) -> Density:
    """Mix ``densities`` by past ``errors`` (model, origin, horizon, error), which ``known_errors`` gives.

    Horizon 1 is the origin's quarter. The details hold ``weights``, horizons by models.
    """
    if len({len(density.point) for density in densities.values()}) != 1:
        raise InputError("A combination needs at least one forecast, and all of them to the same horizon.")
    names = sorted(densities)
    members = [densities[name] for name in names]
    horizons = pd.RangeIndex(1, len(members[0].point) + 1, name="horizon")
    weights = np.array([_weights(errors, names, horizon) for horizon in horizons])
    point = (weights * np.column_stack([member.point for member in members])).sum(axis=1)

    # One number picks a draw's model at every horizon, so a path changes model only where the weights do.
    count = max(len(member.draws) for member in members)
    position = (rng.permutation(count) + rng.random()) / count
    chosen = (position[:, None, None] >= weights.cumsum(axis=1)[:, :-1]).sum(axis=2)
    paths = np.stack([member.draws[rng.permutation(count) % len(member.draws)] for member in members])
    draws = np.take_along_axis(paths, chosen[None], axis=0)[0]
    return Density(point, draws, {"weights": pd.DataFrame(weights, horizons, names)})


def known_errors(points: pd.DataFrame, rate: pd.Series, origin: pd.Period) -> pd.DataFrame:
    """The errors (outturn less point) of ``points`` (model, origin, horizon, point) that ``origin`` knows.

    ``rate`` is the target as known at ``origin``. Forecasts of that quarter or later are left out.
    """
    quarters = pd.PeriodIndex(points["origin"], freq="Q") + (points["horizon"].to_numpy(dtype=int) - 1)
    outturns = rate[rate.index < origin].reindex(quarters).to_numpy()
    errors = points[["model", "origin", "horizon"]].assign(error=outturns - points["point"].to_numpy(float))
    return errors.dropna(subset="error").reset_index(drop=True)


def _weights(errors: pd.DataFrame | None, names: list[str], horizon: int) -> np.ndarray:
    equal = np.full(len(names), 1 / len(names))
    if errors is None or errors.empty:
        return equal
    rows = errors[errors["horizon"] == horizon]
    if (twice := rows[rows.duplicated(["model", "origin"])]).size:
        model, origin = twice.iloc[0][["model", "origin"]]
        raise InputError(f"Model '{model}' has two errors for {origin} at horizon {horizon}. Keep one.")
    shared = rows.pivot(index="origin", columns="model", values="error").reindex(columns=names).dropna()
    if len(shared) < MIN_ERRORS:
        return equal
    mse = (shared.to_numpy() ** 2).mean(axis=0)
    precision = 1 / mse if mse.all() else mse == 0
    return precision / precision.sum()
