import numpy as np
import pandas as pd
import pytest

from roundcast.messages.errors import InputError
from roundcast.models.density import Density
from roundcast.models.timeseries.combination import combine, known_errors

QUARTERS = pd.period_range("2000Q1", periods=12, freq="Q")
DENSITIES = {
    "low": Density(np.zeros(3), np.tile(np.linspace(-1, 1, 1000)[:, None], 3)),
    "high": Density(np.full(3, 10.0), np.tile(np.linspace(9, 11, 300)[:, None], 3)),
}


def errors(sizes):
    rows = [(model, q, h, size) for (model, h), size in sizes.items() for q in QUARTERS]
    return pd.DataFrame(rows, columns=["model", "origin", "horizon", "error"])


def test_equal_weights_give_a_mixture_of_whole_paths_and_not_an_average_of_draws():
    mixed = combine(DENSITIES, None, np.random.default_rng(0))
    assert list(mixed.point) == [5] * 3
    assert (mixed.draws[:, 0] <= 1).sum() == (mixed.draws[:, 0] >= 9).sum() == 500
    assert (mixed.draws == mixed.draws[:, :1]).all()


def test_weights_are_inverse_to_each_horizons_mse_and_equal_without_errors():
    past = errors({("low", 1): 1, ("high", 1): -2, ("low", 2): 3, ("high", 2): 1, ("gone", 1): 0.1})
    mixed = combine(DENSITIES, past, np.random.default_rng(0))
    np.testing.assert_allclose(mixed.details["weights"]["high"], [0.2, 0.9, 0.5])
    np.testing.assert_allclose(mixed.point, [2, 9, 5])
    np.testing.assert_allclose((mixed.draws > 5).mean(axis=0), [0.2, 0.9, 0.5], atol=0.001)


def test_a_model_gains_nothing_by_missing_a_hard_quarter():
    past = errors({("low", 1): 1.0, ("high", 1): 1.0})
    past.loc[0, "error"] = 50
    assert combine(DENSITIES, past.drop(12), np.random.default_rng(0)).point[0] == 5


@pytest.mark.parametrize(("origins", "point"), [(7, 5), (8, 0)])
def test_weights_wait_for_eight_shared_origins_and_a_perfect_model_takes_all(origins, point):
    past = errors({("low", 1): 0, ("high", 1): 1}).iloc[: 12 + origins]
    assert combine(DENSITIES, past, np.random.default_rng(0)).point[0] == point


def test_nothing_to_combine_is_refused():
    with pytest.raises(InputError, match="at least one"):
        combine({}, None, np.random.default_rng(0))


def test_only_quarters_published_before_the_origin_give_errors():
    points = errors({("a", 1): 0.5, ("a", 3): 0.5}).rename(columns={"error": "point"})
    rate = pd.Series(np.arange(12.0), QUARTERS).mask(QUARTERS == "2000Q2")
    known = known_errors(points, rate, pd.Period("2001Q1"))
    assert list(zip(known.origin.astype(str), known.horizon, known.error, strict=True)) == [
        ("2000Q1", 1, -0.5),
        ("2000Q3", 1, 1.5),
        ("2000Q4", 1, 2.5),
        ("2000Q1", 3, 1.5),
        ("2000Q2", 3, 2.5),
    ]
    assert known_errors(pd.DataFrame(columns=points.columns), rate, pd.Period("2001Q1")).empty
