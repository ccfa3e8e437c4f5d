from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from suite_samples import economy

from roundcast.models.factors import FactorOptions, panel_factors
from roundcast.models.timeseries.direct import DirectAR
from roundcast.models.timeseries.tvp import FAVAR

KNOWN = economy("2010Q1")


def run(model, known):
    return model.forecast(known, "s0", 2, np.random.default_rng(0))


def test_favar_matches_principal_components_and_a_textbook_kalman_filter():
    changes = np.log(KNOWN.monthly.drop(columns="s0")).diff().dropna()
    left = np.linalg.svd((changes - changes.mean()) / changes.std(), full_matrices=False)[0]
    factors = pd.DataFrame(left[:, :2], changes.index).groupby(changes.index.asfreq("Q")).mean()[1:]
    y = np.column_stack([400 * np.log(KNOWN.quarterly["s0"]).diff()[1:], factors])
    centre, scale = y[:40].mean(axis=0), y[:40].std(axis=0, ddof=1)
    y = (y - centre) / scale
    b, v, s = np.zeros(12), np.diag([100, 0.1, 0.1, 0.1] * 3), np.cov(y[:40].T)
    for t in range(1, len(y)):
        z, v = np.kron(np.eye(3), [1, *y[t - 1]]), v / 0.99
        gain = v @ z.T @ np.linalg.inv(z @ v @ z.T + s)
        b, v = b + gain @ (y[t] - z @ b), v - gain @ z @ v
        s = 0.96 * s + 0.04 * np.outer(y[t] - z @ b, y[t] - z @ b)
    first = b.reshape(3, 4) @ [1, *y[-1]]
    expected = centre[0] + scale[0] * np.array([first[0], b[:4] @ [1, *first]])
    np.testing.assert_allclose(run(FAVAR(factors=2, shrinkage=0.1), KNOWN).point, expected, atol=1e-8)


def test_favar_leaves_out_its_target_under_any_name_base_or_adjustment():
    monthly, months = KNOWN.monthly.copy(), KNOWN.monthly.index
    monthly["rebased"] = (1.7 * monthly["s0"]).round(1)
    monthly["unadjusted"] = monthly["s0"] * (1 + 0.02 * np.sin(2 * np.pi * months.month / 12))
    quarterly = monthly.groupby(months.asfreq("Q")).mean()
    density = run(
        FAVAR(), replace(KNOWN, monthly=monthly, quarterly=quarterly, panel=dict.fromkeys(monthly, "all"))
    )
    assert list(density.details["left_out_of_panel"].index) == ["s0", "rebased", "unadjusted"]
    without = replace(KNOWN, panel={name: "all" for name in KNOWN.panel if name != "s0"})
    np.testing.assert_allclose(density.point, run(FAVAR(), without).point)


@pytest.mark.parametrize("model", [FAVAR(draws=100), DirectAR(factors=2, draws=100)], ids=["favar", "direct"])
def test_the_factor_settings_reach_the_forecast(model):
    def point(known=KNOWN, **settings):
        return run(model, replace(known, factors=FactorOptions(**settings))).point

    smooth = KNOWN.monthly.rolling(3, min_periods=1).mean()
    for actual, expected in (
        (
            point(replace(KNOWN, trend_cycle=smooth), input="trend_cycle"),
            point(replace(KNOWN, monthly=smooth)),
        ),
        (point(start="1996-01"), point(replace(KNOWN, monthly=KNOWN.monthly["1995-12":]))),
    ):
        np.testing.assert_allclose(actual, expected)
        assert not np.allclose(actual, point())
    assert not np.allclose(point(outlier_ranges=1.5), point())


def test_a_favar_without_a_number_of_its_own_takes_the_projects():
    known = replace(KNOWN, factors=FactorOptions(number=1))
    np.testing.assert_allclose(run(FAVAR(), known).point, run(FAVAR(factors=1), KNOWN).point)
    np.testing.assert_allclose(run(FAVAR(factors=3), known).point, run(FAVAR(), KNOWN).point)


def test_by_sector_a_model_takes_the_factors_that_explain_most_and_a_tiny_sector_is_no_obstacle():
    sectors = dict.fromkeys(KNOWN.panel, "large") | {"s20": "tiny"}
    factors = panel_factors(replace(KNOWN, panel=sectors, factors=FactorOptions(by_sector=True)), 2)
    assert list(factors) == ["large F1", "large F2"]
    np.testing.assert_allclose(factors, panel_factors(KNOWN, 2, exclude=["s20"]))
