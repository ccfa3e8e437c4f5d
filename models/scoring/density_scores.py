"""Scores of one forecast, from its draws ``X`` and the outturn ``y``.

    CRPS = E|X - y| - E|X - X'| / 2,    PIT = P(X < y) + P(X = y) / 2

The density is 0.9 of a kernel estimate and 0.1 of a normal, both with the draws' mean and variance.
Beyond the last draw a kernel estimate falls so fast that one outlier would decide a sum of log scores by
the luck of the draws; there the normal takes over.
"""

import numpy as np

NORMAL_SHARE = 0.1


def score_density(point: float, draws: np.ndarray, outturn: float) -> dict[str, float]:
    """``error`` (outturn less point), ``log_score``, ``crps`` and ``pit``, from draws of shape (draws,).

    All are NaN without an outturn. Draws that are all alike have no density, so no log score.
    """
    if np.ndim(draws) != 1 or not len(draws):
        raise ValueError(f"draws must be those of one horizon, not of shape {np.shape(draws)}")
    if np.isnan(outturn):
        return dict.fromkeys(["error", "log_score", "crps", "pit"], np.nan)
    ordered, n = np.sort(draws), len(draws)
    half_spread = (2 * np.arange(1, n + 1) - n - 1) @ ordered / n**2
    return {
        "error": float(outturn - point),
        "log_score": _log_density(ordered, outturn),
        "crps": float(np.abs(ordered - outturn).mean() - half_spread),
        "pit": float((ordered < outturn).mean() + (ordered == outturn).mean() / 2),
    }


def _log_density(ordered: np.ndarray, outturn: float) -> float:
    if ordered[0] == ordered[-1]:
        return np.nan
    n, mean, sd = len(ordered), ordered.mean(), ordered.std()
    quartile_sd = (ordered[3 * n // 4] - ordered[n // 4]) / 1.349
    width = 0.9 * min(sd, quartile_sd or sd) * n**-0.2  # Silverman's rule
    centres = mean + (ordered - mean) * np.sqrt(1 - (width / sd) ** 2)
    kernel = np.logaddexp.reduce(-0.5 * ((outturn - centres) / width) ** 2) - np.log(n * width)
    normal = -0.5 * ((outturn - mean) / sd) ** 2 - np.log(sd)
    mixed = np.logaddexp(np.log(1 - NORMAL_SHARE) + kernel, np.log(NORMAL_SHARE) + normal)
    return float(mixed - 0.5 * np.log(2 * np.pi))
