"""The months are brought to the model's quarters, and what is published, announced or tuned stays."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from small_basket import ITEMS, LAST, levels_of, months_of, percent_change, simulate

from roundcast.models.judgment.tunes import Tune
from roundcast.models.prices.reconciling import reconciled, within_rates
from roundcast.models.prices.tuning import tuned

STD = np.array([0.4, 2, 0.1, 3, 1])
ANNOUNCED = pd.DataFrame({"power": [25.0]}, pd.PeriodIndex(["2024-10"], freq="M"))
MONTHS = months_of(*simulate(), announced=ANNOUNCED)
AHEAD = (MONTHS.quarters >= "2024Q3") & (MONTHS.quarters <= "2025Q4")


def reconcile(gaps, tunes=()):
    rates = {name: np.where(AHEAD, MONTHS.rates(name) + gap, np.nan) for name, gap in gaps.items()}
    return reconciled(MONTHS, partial(tuned, tunes=tunes), rates, STD), rates


def quarterly_rates(months, name):
    means = levels_of(months, name).groupby(months.periods.asfreq("Q")).mean()
    return 400 * np.log(means).diff().to_numpy()


def test_months_that_agree_with_the_model_stay_as_they_are():
    np.testing.assert_array_equal(reconcile({"headline": 0.0})[0].changes, MONTHS.changes)


@pytest.mark.parametrize("seed", range(5))
def test_nested_nodes_meet_their_quarters_through_their_free_items_alone(seed):
    gaps = np.random.default_rng(seed).normal(0, 2, (2, len(AHEAD)))
    bread = Tune(pd.Period("2025-02"), 400 * np.log(1.03), "bread")
    months, rates = reconcile(dict(zip(["headline", "food"], gaps, strict=True)), [bread])
    for name, wanted in rates.items():
        np.testing.assert_allclose(quarterly_rates(months, name)[AHEAD], wanted[AHEAD], atol=1e-8)
        np.testing.assert_allclose(months.apart[name], 0, atol=1e-10)
    np.testing.assert_array_equal(months.changes[MONTHS.fixed], MONTHS.changes[MONTHS.fixed])
    np.testing.assert_array_equal(months.changes[:, -1], MONTHS.changes[:, -1])  # power is regulated
    assert percent_change(months, "bread", "2025-02") == pytest.approx(3)


def test_a_steady_gap_is_spread_evenly_over_the_months():
    months, _ = reconcile({"headline": np.where(MONTHS.quarters > "2024Q3", 1.2, 0.4)})
    added = pd.Series(months.steps("headline") - MONTHS.steps("headline"), months.periods)
    np.testing.assert_allclose(added[LAST + 1 : "2025-11"], 0.1, atol=0.015)


def test_a_gap_moves_no_month_before_its_quarter():
    months, _ = reconcile({"headline": np.where(MONTHS.quarters > "2024Q4", 2.0, 0.0)})
    earlier = MONTHS.periods <= "2024-12"
    np.testing.assert_allclose(months.changes[earlier], MONTHS.changes[earlier], atol=1e-10)


@pytest.mark.parametrize(("by_model", "kept"), [(2.0, 1.0), (0.5, 0.5), (-1.0, 0.0)])
def test_a_driver_moves_its_items_no_further_than_the_model_moves_their_node(by_model, kept):
    effects = np.outer(MONTHS.periods == "2025-01", np.array(ITEMS) == "petrol") * 10.0
    added = MONTHS.changed_by(effects).rates("headline") - MONTHS.rates("headline")
    rates = {"headline": np.where(AHEAD, by_model * added, np.nan)}
    np.testing.assert_allclose(within_rates(MONTHS, effects, rates), kept * effects)
