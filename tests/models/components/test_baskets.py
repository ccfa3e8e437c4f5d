"""Against offices simulated from prices and quantities, which know nothing of price-updating."""

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from roundcast.messages.errors import InputError
from roundcast.models.components import BasketOptions, Component, PriceTree
from roundcast.models.components.aggregation import check_aggregation, summary

LEAVES = ["a", "b", "c"]
MONTHS = pd.period_range("2019-12", "2024-12", freq="M")
PRICES = pd.DataFrame(np.exp(np.random.default_rng(0).normal(0, 0.04, (61, 3)).cumsum(0)), MONTHS, LEAVES)
YEARS = range(2020, 2025)


def office(starts, bought=None):
    """The index, and each basket's spending per mille in the month before it ``starts``."""
    bought = bought or list(np.random.default_rng(1).uniform(1, 5, (len(starts), 3)))
    baskets, index, basket = dict(zip(map(pd.Period, starts), bought, strict=True)), [100.0], bought[0]
    for month in MONTHS[1:]:
        basket = baskets.get(month, basket)
        index.append(index[-1] * (PRICES.loc[month] @ basket) / (PRICES.loc[month - 1] @ basket))
    spent = pd.DataFrame({str(start): PRICES.loc[start - 1] * basket for start, basket in baskets.items()}).T
    return PRICES.assign(cpi=index), 1000 * spent.div(spent.sum(axis=1), axis=0)


def yearly(month):
    levels, weights = office([f"{year}-{month}" for year in YEARS])
    return levels, weights.rename(index=lambda start: start[:4])


def tree_of(levels, weights, **basket):
    rows = weights.reset_index(names="period").melt("period", var_name="series").dropna()
    nodes = {leaf: Component(parent="all", series=leaf, weight_series=leaf) for leaf in LEAVES}
    root = Component(series="cpi", weight_series="total" if "total" in weights else None)
    return PriceTree({"all": root, **nodes}, levels, BasketOptions(**basket), rows)


def miss(levels, weights, **basket):
    return (tree_of(levels, weights, **basket).aggregate(levels)["all"] - levels["cpi"]).abs().max()


def checked(levels, weights, **basket):
    return check_aggregation(tree_of(levels, weights, **basket), pd.DataFrame(), 0.1)


@pytest.mark.parametrize(("link", "month"), [("december", "01"), ("january", "02")])
def test_only_its_own_link_rebuilds_an_index(link, month):
    misses = {link: miss(*yearly(month), link=link) for link in ("december", "january", "double")}
    assert misses.pop(link) < 1e-10
    assert min(misses.values()) > 0.1


def test_typed_weights_follow_the_link_too():
    levels, weights = yearly("02")
    typed = (weights / 10).rename(index=int)
    nodes = {leaf: Component(parent="all", series=leaf, weights=typed[leaf].to_dict()) for leaf in LEAVES}
    tree = PriceTree({"all": Component(series="cpi"), **nodes}, basket=BasketOptions(link="january"))
    assert tree.aggregate(levels)["all"].tolist() == pytest.approx(levels["cpi"].tolist())


def test_a_double_link_is_rebuilt_from_its_two_sets():
    levels, weights = office([f"{year}-{month}" for year in YEARS for month in ("01", "02")])
    assert miss(levels, weights, link="double") < 1e-10
    every_month = weights.reindex(MONTHS[1:].astype(str)).ffill()
    assert miss(levels, every_month, link="double") < 1e-10


def test_a_double_link_may_use_the_same_weights_twice():
    shares, starts = (
        np.array([200, 300, 500]),
        [f"{year}-{month}" for year in YEARS for month in ("01", "02")],
    )
    levels, _ = office(starts, [shares / PRICES.loc[pd.Period(start) - 1] for start in starts])
    assert miss(levels, pd.DataFrame([shares] * len(starts), starts, LEAVES), link="double") < 1e-10


def test_february_s_weights_alone_give_january_its_quantities():
    bought = list(np.random.default_rng(2).uniform(1, 5, (5, 3)))
    levels, _ = office([f"{year}-01" for year in YEARS], bought)
    _, weights = office([f"{year}-02" for year in YEARS], bought)
    assert miss(levels, weights.rename(index=lambda start: start[:4]), link="double") < 1e-10


def test_a_dated_basket_lasts_until_the_next():
    levels, weights = office(["2020-01", "2024-07"])
    assert miss(levels, weights) < 1e-10
    assert miss(levels, weights.set_axis(["2020Q1", "2024Q3"])) < 1e-10
    assert not checked(levels, weights).findings


def test_a_year_without_weights_takes_the_nearest_and_else_the_earlier():
    levels, weights = yearly("01")
    years = pd.period_range("2020", "2024", freq="Y").asfreq("M")
    for kept, expected in (["2020", "2023"], [0, 0, 1, 1, 1]), (["2020", "2024"], [0, 0, 0, 1, 1]):
        assert tree_of(levels, weights.loc[kept]).baskets.in_force(years).tolist() == expected


def test_a_first_quarter_takes_february_s_set_at_january_s_prices():
    levels, weights = yearly("02")
    quarters = levels.groupby(MONTHS.asfreq("Q")).mean()
    spending = weights.loc["2023"] * quarters.loc["2022Q4", LEAVES] / PRICES.loc["2023-01"]
    shares = tree_of(levels, weights, link="january").shares(quarters).loc["2023Q1"]
    assert shares.tolist() == pytest.approx((spending / spending.sum()).tolist())


def test_the_unit_of_weights_does_not_matter():
    levels, weights = yearly("01")
    assert miss(levels, weights / 1000) < 1e-10
    assert miss(levels, (0.7 * weights).assign(total=700)) < 1e-10


def test_sets_that_are_not_whole_at_either_end_are_left_out():
    levels, weights = yearly("01")
    weights.loc[["2020", "2024"], "b"] = np.nan
    assert tree_of(levels, weights).baskets.weights.index.year.tolist() == [2021, 2022, 2023]
    lacking, late = map(str, checked(levels, weights).findings[:2])
    assert "'b' has no weight for 2024" in lacking
    assert "the latest weights known are those of 2023" in late


def test_a_hole_in_one_leafs_weights_is_what_the_others_leave():
    levels, weights = yearly("01")
    whole, holed = (
        tree_of(levels, w).baskets for w in (weights, weights.assign(c=weights["c"].drop("2022")))
    )
    pd.testing.assert_frame_equal(holed.weights, whole.weights)
    assert "'c' has no weight for 2022" in holed.findings[0].text


def test_start_leaves_out_a_faulty_early_set():
    levels, weights = yearly("01")
    weights.loc["2020", "a"] = 0
    assert tree_of(levels, weights, start=2021).baskets.weights.index[0].year == 2021
    with pytest.raises(InputError, match="the weights end in 2024"):
        tree_of(levels, weights, start=2030)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda w: 0.9 * w, "for 2020 in a, b, c sum to 900, not to a whole"),
        (lambda w: w.assign(total=1100), "sum to 1000, but 'total' is 1100"),
        (lambda w: w.assign(b=-1), "'b' is -1 in 2020"),
        (lambda w: w.assign(b=w["b"][:2], c=w["c"][2:]), "for 2022 in a, b, c sum to"),
        (lambda w: w.set_axis(w.index + "-01-15"), "dated by day"),
        (lambda w: pd.concat([w[["a", "b"]], w[["c"]].set_axis(w.index + "-01")]), "of one frequency"),
    ],
)
def test_bad_weights_are_refused(spoil, message):
    levels, weights = yearly("01")
    with pytest.raises(InputError, match=message):
        tree_of(levels, spoil(weights))


def test_weights_have_one_origin():
    with pytest.raises(ValidationError, match="keep one"):
        Component(weights={2020: 1}, weight_series="w")
    with pytest.raises(ValidationError, match="write weight_series"):
        Component(weights="w")
    one = Component(parent="all", series="a", weight_series="w")
    other = Component(parent="all", series="b", weights={2020: 50})
    with pytest.raises(InputError, match="'b' has no weight_series, though 'a' does"):
        PriceTree({"all": Component(series="cpi"), "a": one, "b": other})


def test_the_check_measures_a_step_that_no_leaf_explains():
    levels, weights = yearly("01")
    assert not checked(levels, weights).findings
    true = 100 * levels["cpi"].pct_change(12)["2024"]
    levels.loc["2024-01":, "cpi"] *= 1.01
    aggregation = checked(levels, weights)
    assert aggregation.gaps["gap"].tail(12).tolist() == pytest.approx((1 + true / 100).tolist())
    assert aggregation.gaps.query("step_gap.abs() > 1e-9")["period"].tolist() == ["2024-01"]
    assert summary(aggregation.gaps).loc[0, "mean"] == pytest.approx((1 + true / 100).sum() / 36)
    assert "miss its published y/y rate" in aggregation.findings[0].text


def test_the_check_names_the_link_that_fits():
    assert 'link = "january"' in checked(*yearly("02")).findings[-1].text
    assert not checked(*yearly("02"), link="january").findings


def test_quarterly_prices_are_checked_by_quarter():
    levels, weights = yearly("01")
    ends = levels[MONTHS.month % 3 == 0]
    aggregation = check_aggregation(tree_of(None, weights), ends.set_axis(ends.index.asfreq("Q")), 0.1)
    assert summary(aggregation.gaps).loc[0, ["first", "last"]].tolist() == ["2022Q1", "2024Q4"]
    assert aggregation.gaps["gap"].abs().max() < 1e-10
