"""The pass-through's least squares agree with SciPy's."""

import numpy as np
import pytest
from scipy.optimize import nnls

from roundcast.models.near_term.equations import regress_around


@pytest.mark.parametrize("seed", range(20))
def test_no_coefficient_is_negative_and_the_fit_is_the_best_such_one(seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(60, 10)) + 3 * rng.normal(size=(60, 1))
    y, prior = X @ rng.normal(size=10), rng.uniform(0.5, 5, 10)
    scale = np.sqrt(np.mean(y**2))
    expected, _ = nnls(np.vstack([X, np.diag(scale / prior)]), np.r_[y, np.full(10, scale)])
    np.testing.assert_allclose(regress_around(y, X, prior), expected, atol=1e-8)
