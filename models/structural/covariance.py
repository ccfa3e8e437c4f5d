"""The square root of the shocks' covariance."""

import numpy as np


def cholesky(covariance: np.ndarray) -> np.ndarray:
    """The lower factor of a covariance that may be singular, as with a shock that is switched off."""
    variances = covariance.diagonal()
    if np.count_nonzero(covariance) == np.count_nonzero(variances):
        return np.sqrt(covariance)
    factor = np.zeros_like(covariance, dtype=float)
    for j in range(len(covariance)):
        column = covariance[j:, j] - factor[j:, :j] @ factor[j, :j]
        if column[0] > 1e-13 * covariance[j, j]:
            factor[j:, j] = column / np.sqrt(column[0])
    return factor
