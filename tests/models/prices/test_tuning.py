"""Tunes on items, nodes and drivers come out as typed, and move nothing else."""

import numpy as np
import pandas as pd
import pytest
from small_basket import ITEMS, LAST, months_of, percent_change, simulate

from roundcast.messages.errors import InputError
from roundcast.models.judgment.tunes import Place, Tune
from roundcast.models.prices.tuning import driver_moves, tuned

MONTHS = months_of(*simulate())


def tune(name, period, percent, **keys):
    return Tune(
        pd.Period(period), 400 * np.log1p(percent / 100), name, place=Place(f"{name} {period}"), **keys
    )


def moved(months):
    """By month and item: whether the change differs from the forecast's."""
    return pd.DataFrame(np.abs(months.changes - MONTHS.changes) > 1e-12, months.periods, ITEMS)


@pytest.mark.parametrize("name", ["bread", "power", "food", "headline"])
@pytest.mark.parametrize("period", ["2024-10", "2024Q3", "2025Q1", "2024", "2025"])
def test_a_tune_comes_out_as_typed_and_moves_only_its_own_months_to_come(name, period):
    months = tuned(MONTHS, [tune(name, period, 4.0)])
    assert percent_change(months, name, period) == pytest.approx(4.0, abs=1e-9)
    may_move = np.outer(MONTHS.within(pd.Period(period)) & (MONTHS.periods > LAST), MONTHS.basket.under[name])
    assert not moved(months).to_numpy()[~may_move].any()


def test_a_node_s_tune_is_shared_by_its_untuned_items_whatever_the_order():
    tunes = [tune("headline", "2024-10", 1.0), tune("food", "2024-10", 2.0), tune("fruit", "2024-10", -5.0)]
    months = tuned(MONTHS, tunes)
    changes = [percent_change(months, name, "2024-10") for name in ("headline", "food", "fruit")]
    np.testing.assert_allclose(changes, [1, 2, -5], atol=1e-9)
    assert moved(months).loc["2024-10"].tolist() == [True, True, True, True, False]  # power is regulated
    np.testing.assert_allclose(tuned(MONTHS, tunes[::-1]).changes, months.changes, atol=1e-10)


@pytest.mark.parametrize("seed", range(10))
def test_tunes_on_months_quarters_and_years_all_hold_together(seed):
    rng = np.random.default_rng(seed)
    periods = ["2024-11", "2024Q4", "2025-02", "2025Q2", "2025", "2026"]
    wanted = {
        (str(rng.choice(["bread", "food", "headline"])), period): rng.normal(1, 2) for period in periods
    }
    months = tuned(MONTHS, [tune(*key, percent) for key, percent in wanted.items()])
    np.testing.assert_allclose(
        [percent_change(months, *key) for key in wanted], list(wanted.values()), atol=1e-8
    )


def test_a_relative_tune_compounds_with_what_is_there():
    months = tuned(MONTHS, [tune("rent", "2024-10", 10), tune("rent", "2024-10", 10, relative=True)])
    assert percent_change(months, "rent", "2024-10") == pytest.approx(21)


def test_a_tune_on_a_published_month_gives_way():
    assert not moved(tuned(MONTHS, [tune("bread", LAST, 10)])).any(axis=None)


@pytest.mark.parametrize(("in_july", "in_august"), [(26.0, 0.0), (0.0, 37.5)])
def test_a_tariff_for_a_quarter_takes_a_step_only_if_it_has_not_come(in_july, in_august):
    prices, weights = simulate()
    prices["power"] = np.where(prices.index < LAST, 100, 100 + in_july)
    months = tuned(months_of(prices, weights), [tune("power", "2024Q3", 25)])
    steps = [percent_change(months, "power", month) for month in ("2024-08", "2024-09")]
    np.testing.assert_allclose(steps, [in_august, 0], atol=1e-9)


def test_a_node_whose_items_are_all_tuned_cannot_be_tuned_too():
    with pytest.raises(InputError, match="food 2024-10: nothing of 'food' can move"):
        tuned(MONTHS, [tune(name, "2024-10", 1) for name in ("bread", "fruit", "food")])


def test_a_driver_steps_so_that_its_quarter_has_the_tuned_mean_and_then_stays():
    path = pd.Series(100 * np.log(80.0), pd.period_range("2024-01", "2025-06", freq="M"))
    level = Tune(pd.Period("2024Q3"), 100 * np.log(100.0), "oil")
    prices = np.exp((path + driver_moves(path, LAST, [(level, False)])) / 100)
    np.testing.assert_allclose(prices, [80] * 7 + [110] * 11)
