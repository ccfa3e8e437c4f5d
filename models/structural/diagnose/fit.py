"""The data's moments beside the model's."""

from itertools import combinations
from math import comb

import numpy as np
import pandas as pd

from ..filter.history import History
from .moments import Moments
from .samples import Samples, described, joint_p_values
from .shocks import FEWEST, SLIGHT

STATISTICS = ("mean", "std", "autocorrelation")


def observed_samples(history: History, samples: Samples, order: pd.Series) -> dict[str, np.ndarray]:
    """Each observed variable (periods, samples), differenced ``order`` times, if enough is left of it."""
    count, differenced = int(history.data.count().sum()), {}
    names, steps = np.array(history.readings.names[:count]), np.array(history.readings.steps[:count])
    for name in order.index[order.index.isin(names) & (order >= 0)]:
        x = np.full((len(history.data), samples.values.shape[1]), np.nan)
        x[steps[names == name]] = samples.values[:count][names == name]
        x = np.diff(x, order[name], axis=0, prepend=np.full_like(x[: order[name]], np.nan))
        if np.isfinite(x[:, 0]).sum() >= FEWEST:
            differenced[name] = x
    return differenced


def moment_tests(history: History, observed: dict[str, np.ndarray], moments: Moments) -> pd.DataFrame:
    """By (statistic, variable): ``model``, ``data``, the ``low`` and ``high`` of 90% of the model's samples, and ``p``.

    A short sample understates persistence and variance, so the data are held against samples and not ``model``.
    A mean's ``gap`` is its distance from the model's, in the data's standard deviations.
    """
    rows, statistics, gaps = {}, [], list[float]()
    for name, x in observed.items():
        variance, covariance = _as_measured(history, moments, name)
        lagged = covariance / variance if variance else np.nan
        mean, std, auto = sampled = described(x)
        sampled[2] = auto if variance else np.nan
        for statistic, exact, values in zip(
            STATISTICS, (moments.mean[name], np.sqrt(variance), lagged), sampled, strict=True
        ):
            rows[statistic, name] = (exact, values[0], *np.quantile(values[1:], [0.05, 0.95]))
        # The quartiles, so that a crisis does not make every gap look slight.
        typical = min(np.ptp(np.nanquantile(x[:, 0], [0.25, 0.75])) / 1.349, std[0])
        gaps += [abs(mean[0] - moments.mean[name]) / max(typical, 1e-100), np.nan, np.nan]
        tests = np.array([mean - moments.mean[name], np.log(std + 1e-100), np.arctanh(auto)])
        statistics.append(tests if variance else np.zeros_like(tests))
    index = pd.MultiIndex.from_tuples(list(rows), names=["statistic", "variable"])
    table = pd.DataFrame(list(rows.values()), index, ["model", "data", "low", "high"], dtype=float)
    p = joint_p_values(np.concatenate(statistics)) if statistics else np.zeros(0)
    return table.assign(gap=gaps, p=np.where(np.array(gaps) < SLIGHT, 1.0, p))


def correlations(history: History, observed: dict[str, np.ndarray], moments: Moments) -> pd.DataFrame:
    """``one``, ``other``, ``model``, ``data``, ``low`` and ``high`` for each pair of observed variables."""
    variance, rows = {name: _as_measured(history, moments, name)[0] for name in observed}, []
    for one, other in combinations([name for name in observed if variance[name]], 2):
        both = np.isfinite(observed[one][:, 0] + observed[other][:, 0])
        if both.sum() >= FEWEST:
            a, b = (x - x.mean(axis=0) for x in (observed[one][both], observed[other][both]))
            sizes = np.sqrt((a * a).sum(axis=0) * (b * b).sum(axis=0))
            values = (a * b).sum(axis=0) / np.where(sizes > 0, sizes, np.nan)
            exact = moments.covariance.loc[one, other] / np.sqrt(variance[one] * variance[other])
            rows.append((one, other, exact, values[0], *np.quantile(values[1:], [0.05, 0.95])))
    return pd.DataFrame(rows, columns=["one", "other", "model", "data", "low", "high"])


def _as_measured(history: History, moments: Moments, name: str) -> tuple[float, float]:
    """The variance and the covariance with a period before, with the measurement error differenced alike."""
    d, noise = int(moments.order[name]), history.solution.model.measurement_std.get(name, 0.0) ** 2
    variance = moments.covariance.loc[name, name] + comb(2 * d, d) * noise
    return variance, moments.lagged[name] - comb(2 * d, d + 1) * noise
