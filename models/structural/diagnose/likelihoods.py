"""The likelihoods of two models, on equal terms."""

import numpy as np

from ..filter.history import History, smooth

GIVEN = 4  # the first values of each series, which settle where the unit roots start


def comparable_likelihoods(one: History, other: History) -> tuple[float, float] | None:
    """The log density of the series that both observe, given the first values of each and the tunes.

    A diffuse likelihood holds a constant that depends on how the unit roots are written, and this does not.
    There is none if the models disagree on which readings follow from the others.
    """
    data, likelihoods = one.data[one.data.columns.intersection(other.data.columns)], []
    first = data.where(data.notna().cumsum() <= GIVEN)
    later = data.where(first.isna())
    if not later.count().sum():
        return None
    for history in (one, other):
        whole, start = (smooth(history.solution, part, history.tunes) for part in (data, first))
        jacobian = np.nansum(np.log(later.filter(items=history.solution.model.logs).to_numpy()))
        count = len(whole.smoothed.errors) - len(start.smoothed.errors)
        likelihoods.append((whole.log_likelihood - start.log_likelihood - float(jacobian), count))
    return (likelihoods[0][0], likelihoods[1][0]) if likelihoods[0][1] == likelihoods[1][1] else None
