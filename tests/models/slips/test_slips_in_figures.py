"""The tests for slips, on simulated series."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from roundcast.models.slips.figures import SeriesFigures
from roundcast.models.slips.jumps import find_jumps
from roundcast.models.slips.restatements import find_restatement

MONTHS, QUARTERS = (
    pd.period_range("2005-01", "2024-12", freq="M"),
    pd.period_range("2005Q1", "2024Q4", freq="Q"),
)
seeds = st.integers(0, 10_000)


def index(seed=0, drift=0.2, std=0.3, season=0.0, periods=MONTHS, steps=None):
    changes = pd.Series(np.random.default_rng(seed).normal(drift, std, len(periods)), periods)
    for period, step in (steps or {}).items():
        changes[period] += step
    logs = changes.cumsum() + season * np.cos(2 * np.pi * periods.month / 12)
    return SeriesFigures(periods.freqstr[0], periods.asi8, 100 * np.exp(logs.to_numpy() / 100), "index")


def rate(*last):
    """A policy rate that moves by quarter points, and ends in these."""
    moves = np.random.default_rng(0).choice([-0.25, 0, 0, 0, 0.25], len(MONTHS) - len(last)).cumsum()
    return SeriesFigures("M", MONTHS.asi8, np.r_[moves - moves[-1] + last[0], last], "level")


def slipped(figures, start, end, factor):
    values = figures.values.copy()
    values[start:end] *= factor
    return replace(figures, values=values)


def until(figures, end):
    return replace(figures, ordinals=figures.ordinals[:end], values=figures.values[:end])


def jumps(figures, before=None):
    return [(figures.period(jump.first), jump.likeness) for jump in find_jumps(figures, before)]


@given(seeds, st.sampled_from([(0.2, 0.3, 0.5), (4, 1.5, 1), (25, 8, 0), (0, 3, 0), (0.2, 9, 0)]))
def test_stable_prices_high_inflation_a_currency_and_oil_have_no_jumps(seed, kind):
    figures = index(seed, *kind)
    assert jumps(figures) == jumps(figures, until(figures, -12)) == []


@given(seeds, st.integers(20, len(MONTHS) - 1), st.sampled_from([10, 0.1, 1000]), st.sampled_from([0.2, 4]))
def test_a_misplaced_decimal_mark_is_found_once_wherever_it_is(seed, position, factor, drift):
    [jump] = find_jumps(slipped(index(seed, drift), position, position + 1, factor))
    assert (jump.first, jump.likeness) == (position, "units")
    assert jump.last == (position if position < len(MONTHS) - 1 else None)


def test_a_newcomers_pandemic_devaluation_and_new_tax_are_history():
    closures = {"2020Q1": -3, "2020Q2": -25, "2020Q3": 20, "2021Q2": -11, "2021Q3": 12}
    assert jumps(index(periods=QUARTERS, drift=0.6, std=0.6, steps=closures)) == []
    assert jumps(index(drift=0, std=0.1, steps={"2016-11": 70, "2022-03": 15})) == []
    assert jumps(index(steps={"2018-07": 6})) == []


def test_a_new_base_in_a_newcomers_history_is_a_break():
    assert jumps(index(steps={"2016-01": -12})) == [("2016-01", "other")]


def test_a_step_stays_new_until_a_vintage_with_it_is_trusted():
    figures = index(steps={"2024-02": 8})
    assert jumps(figures, until(figures, -12)) == [("2024-02", "other")]
    assert jumps(figures, until(figures, -6)) == jumps(figures) == []


def test_a_recovery_from_a_fall_is_no_second_slip():
    figures = index(periods=QUARTERS, drift=0.6, std=0.6, steps={"2024Q3": -20, "2024Q4": 16})
    assert jumps(until(figures, -1)) == [("2024Q3", "other")]
    assert jumps(figures, until(figures, -1)) == [("2024Q3", "other")]


def test_a_strong_season_neither_stops_a_series_nor_hides_a_new_base():
    figures = index(periods=QUARTERS, drift=0.6, std=0.6, season=15)
    assert jumps(figures) == []
    assert jumps(slipped(figures, -1, None, 1.15)) == [("2024Q4", "other")]


def test_a_currency_near_parity_is_seen_to_be_inverted():
    figures = index(drift=0, std=2)
    figures = slipped(figures, 0, None, 1.06 / figures.values[-2])
    assert jumps(slipped(figures, -1, None, 1 / 1.06 / figures.values[-1])) == [("2024-12", "inverse")]


@pytest.mark.parametrize(
    ("last", "likeness"),
    [
        ((3.5, 35), "units"),
        ((3.5, 0.035), "units"),
        ((0.1, 1), "units"),
        ((0.25, 0.025), "units"),
        ((2, -2), "sign"),
        ((1, 0), "zero"),
    ],
)
def test_a_slip_in_a_rate_is_named(last, likeness):
    assert jumps(rate(*last)) == [("2024-12", likeness)]


@pytest.mark.parametrize(
    "last", [(0.25, 0), (0, 0.75), (1.5, 2.75), (3.75, 2), (45, 50), (-0.75, -0.25), (-0.1, 0.1), (65, 80)]
)
def test_a_bold_decision_is_no_slip(last):
    assert jumps(rate(*last)) == []


PRICES, NOISE = index(), np.random.default_rng(1).normal(1, 0.0005, len(MONTHS))


@pytest.mark.parametrize(
    ("before", "values", "change"),
    [
        (PRICES, PRICES.values * NOISE, None),
        (PRICES, PRICES.values * np.linspace(1, 1.012, len(MONTHS)), None),
        (PRICES, (PRICES.values / 1.23).round(1), "base"),
        (PRICES, PRICES.values * 1000, "units"),
        (PRICES, 1 / PRICES.values, "direction"),
        (PRICES, index(seed=5).values, "replaced"),
        (PRICES, slipped(PRICES, 100, 101, 1.025).values, "revised"),
        (rate(3), rate(3).values * 10, "units"),
        (rate(3), rate(3).values * 4, "units"),
        (rate(3), -rate(3).values, "direction"),
    ],
)
def test_an_ordinary_revision_is_told_from_the_rest(before, values, change):
    restatement = find_restatement(replace(before, values=values), before, limit=5)
    assert (restatement and restatement.change) == change
