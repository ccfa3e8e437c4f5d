"""Announced changes in regulated prices, against the cost of the basket."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from test_component_split import AHEAD, FIRST, LEVELS, log_rates, run, tree_with, tune_of, wide

from roundcast.models.components.announced import passed_to_model
from roundcast.models.judgment.tunes import Tune, Tunes

HALF = 400 * np.log(1.5)
TREE = tree_with(power={"shock": "e_pi"})
TWICE = [tune_of("power", period, HALF) for period in AHEAD[:2]]


def factor(passed):
    return np.exp(sum(tune.value for tune in passed) / 400)


def test_an_item_of_five_percent_that_rises_by_half_twice_adds_six_and_a_quarter():
    passed = passed_to_model(TREE, LEVELS, Tunes(), TWICE, [])
    assert [factor(passed[:1]), factor(passed)] == pytest.approx([1.025, 1.0625])


def test_a_relative_rise_also_enlarges_a_later_one_that_the_baseline_has():
    extra = replace(TWICE[0], relative=True)
    passed = passed_to_model(TREE, LEVELS, Tunes(components=tuple(TWICE)), [extra], [])
    assert factor(passed) == pytest.approx((0.95 + 0.05 * 1.5**3) / 1.0625)


def test_two_rises_in_one_quarter_add_their_shares_and_keep_their_groups():
    tree = tree_with(power={"shock": "e_pi"}, fuel={"regulated": True, "determinants": [], "shock": "e_pi"})
    tunes = [Tune(FIRST, HALF, name, group=name) for name in ("power", "fuel")]
    (passed,) = passed_to_model(tree, LEVELS, Tunes(), tunes, [])
    assert factor([passed]) == pytest.approx(1 + 0.15 * 0.5)
    assert [part.group for part in passed.parts] == ["power", "fuel"]


def test_the_split_gives_a_regulated_rise_its_whole_effect():
    """Headline moves by the rises alone, so the free leaves have to come to nothing."""
    headline = np.r_[400 * np.log([1.025, 1.0625 / 1.025]), np.zeros(4)]
    prices = run(TWICE, all=headline)
    contributions = wide(prices.components, "contribution").loc["2026Q4"]
    assert contributions[["power", "total", "aggregation"]].tolist() == pytest.approx([6.25, 6.25, 0])
    assert wide(prices.sources, "contribution", "source").loc["2026Q4", "regulated"] == pytest.approx(6.25)


def test_it_is_said_when_the_models_own_weight_understates_a_rise():
    tree = tree_with(power={"variable": "pi_power", "shock": "e_power"})
    assert not run(tree=tree, power=10.0).notes
    assert "leaves 0.44% out" in run(tree=tree, power=[HALF, 0, 0, 0, 0, 0]).notes[0]


@pytest.mark.parametrize("name", ["power", "goods", "energy"])
def test_a_relative_tune_adds_to_the_path_without_it(name):
    first = [tune_of("power", FIRST, 8.0)]
    before, after = (
        log_rates(pd.concat([prices.components, prices.nodes]))[name].iloc[0]
        for prices in (run(first), run([*first, Tune(FIRST, 3.0, name, relative=True)]))
    )
    assert after - before == pytest.approx(3)
