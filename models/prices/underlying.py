"""Underlying inflation, from the spread of the items' y/y rates (Bryan and Cecchetti 1994)."""

import numpy as np

TRIM = 0.15  # of the weight, from each end
FEWEST_ITEMS, LARGEST_SHARE = 20, 0.35  # beyond these, a median only follows one or two items


def underlying_inflation(rates: np.ndarray, weights: np.ndarray, target: np.ndarray) -> dict[str, np.ndarray]:
    """Each measure by month, NaN where there are too few items. ``rates`` and ``weights`` are (months, items).

    An item without a rate is left out, and the others take its weight.
    """
    order = np.argsort(rates, axis=1)
    weights = np.where(np.isnan(rates), 0.0, np.nan_to_num(weights))
    rates, weights = (np.take_along_axis(cells, order, axis=1) for cells in (np.nan_to_num(rates), weights))
    total = weights.sum(axis=1, keepdims=True)
    shares = np.divide(weights, total, out=np.zeros_like(weights), where=total > 0)
    upto = shares.cumsum(axis=1)
    kept = np.clip(upto, TRIM, 1 - TRIM) - np.clip(upto - shares, TRIM, 1 - TRIM)
    above = 100 * (shares * (rates > target[:, None])).sum(axis=1)
    measures = {
        "median": rates[np.arange(len(rates)), (upto >= 0.5).argmax(axis=1)],
        "trimmed_mean": (kept * rates).sum(axis=1) / (1 - 2 * TRIM),
        "above_target": np.where(np.isnan(target), np.nan, above),
    }
    enough = ((shares > 0).sum(axis=1) >= FEWEST_ITEMS) & (shares.max(axis=1) <= LARGEST_SHARE)
    return {name: np.where(enough, values, np.nan) for name, values in measures.items()}
