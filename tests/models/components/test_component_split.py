import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st

from roundcast.messages.errors import InputError
from roundcast.models.components import Component, PriceTree, bottom_up, estimate, split
from roundcast.models.judgment.tunes import Place, Tune

PAST = pd.period_range("1976Q1", "2025Q4", freq="Q")
AHEAD = pd.period_range("2026Q1", periods=6, freq="Q")
FIRST = AHEAD[0]
WEIGHTS = {"fuel": 10, "power": 5, "goods": 25, "services": 60}
TABLES = {
    "all": {"series": "all", "variable": "pi"},
    "energy": {"parent": "all"},
    "core": {"parent": "all", "variable": "pi_core"},
    "fuel": {"parent": "energy", "determinants": [{"name": "oil"}]},
    "power": {"parent": "energy", "regulated": True},
    "goods": {"parent": "core", "determinants": [{"name": "goods", "lag": 1}, {"name": "fuel", "lag": 2}]},
    "services": {"parent": "core", "determinants": [{"name": "services", "lag": 1}]},
}


def tune_of(component, period, value, label="a tune"):
    return Tune(period, value, component, place=Place(label))


def tree_with(**changes):
    leaves = {name: {"series": name, "weights": {2026: weight}} for name, weight in WEIGHTS.items()}
    return PriceTree({k: Component(**v | leaves.get(k, {}) | changes.get(k, {})) for k, v in TABLES.items()})


def simulate():
    """Headline is the cost of a fixed basket, whose shares in the last quarter are WEIGHTS."""
    rng = np.random.default_rng(3)
    oil = rng.normal(0, 20, len(PAST) + len(AHEAD))
    rates = rng.normal(size=(len(PAST), 4)) * [4, 3, 1.5, 0.5]
    for t in range(2, len(PAST)):
        rates[t] += [
            1 + 0.4 * oil[t],
            2,
            0.5 * rates[t - 1, 2] + 0.1 * rates[t - 2, 0],
            1 + 0.7 * rates[t - 1, 3],
        ]
    levels = pd.DataFrame(np.exp(rates.cumsum(axis=0) / 400), PAST, list(WEIGHTS))
    levels["all"] = levels / levels.iloc[-1] @ pd.Series(WEIGHTS)
    return levels, pd.DataFrame({"oil": oil}, PAST.append(AHEAD))


LEVELS, DRIVERS = simulate()
RATES = 400 * np.log(LEVELS).diff()


def run(judgment=(), tree=None, **projected):
    return split(
        tree or tree_with(), LEVELS, DRIVERS, pd.DataFrame({"all": 2.0} | projected, AHEAD), judgment
    )


def wide(table, values, key="component"):
    return table.pivot(index="period", columns=key, values=values)


def log_rates(table):
    return 100 * np.log1p(wide(table, "qoq").loc[str(FIRST) :] / 100)


def stacked_system():
    """The leaves' stacked paths are ``mean + loading z``, written out without the engine."""
    equations, n = estimate(tree_with(), LEVELS, DRIVERS), len(AHEAD)
    fuel, goods, services = (equations.of(leaf).to_numpy() for leaf in ("fuel", "goods", "services"))
    lag, zero = np.eye(n, k=-1), np.zeros((n, n))
    feedback = np.block(
        [[zero] * 3, [goods[2] * lag @ lag, goods[1] * lag, zero], [zero, zero, services[1] * lag]]
    )
    known = np.repeat([[fuel[0]], [goods[0]], [services[0]]], n, axis=1)
    known[0] += fuel[1] * DRIVERS.loc[AHEAD, "oil"].to_numpy()
    known[1, :2] += goods[2] * RATES["fuel"].iloc[-2:].to_numpy()
    known[1:, 0] += [goods[1] * RATES["goods"].iloc[-1], services[1] * RATES["services"].iloc[-1]]
    inverse = np.linalg.inv(np.eye(3 * n) - feedback)
    return inverse @ known.ravel(), inverse * np.repeat(equations.fit["std"].to_numpy(), n)


@pytest.mark.parametrize("with_core", [False, True])
def test_redistribution_is_the_closed_form_gls_answer(with_core):
    mean, loading = stacked_system()
    targets = {"all": np.linspace(4, 2, 6)} | ({"core": np.linspace(3, 2.5, 6)} if with_core else {})
    sums = np.kron([[0.10, 0.25, 0.60], [0, 25 / 85, 60 / 85]][: len(targets)], np.eye(6))
    covariance = loading @ loading.T
    gap = np.concatenate(list(targets.values())) - sums @ mean
    expected = mean + covariance @ sums.T @ np.linalg.solve(sums @ covariance @ sums.T, gap)

    prices, free = run(**targets), ["fuel", "goods", "services"]
    assert log_rates(prices.components)[free].T.to_numpy().ravel() == pytest.approx(expected, abs=1e-9)
    assert log_rates(prices.bottom_up)[free].T.to_numpy().ravel() == pytest.approx(mean, abs=1e-9)
    assert (log_rates(prices.components)["power"] == 0).all()


def test_bottom_up_spread_matches_the_stacked_system():
    mean, loading = stacked_system()
    core = np.kron([0, 25 / 85, 60 / 85], np.eye(6))
    forecast = bottom_up(tree_with(), LEVELS, DRIVERS, 6)
    assert forecast.paths["core"].to_numpy() == pytest.approx(core @ mean)
    assert forecast.std["core"].to_numpy() == pytest.approx(np.linalg.norm(core @ loading, axis=1))
    yearly = forecast.draws("core", 20_000, np.random.default_rng(0))[:, :4].sum(axis=1)
    assert yearly.std() == pytest.approx(np.linalg.norm((core @ loading)[:4].sum(axis=0)), rel=0.02)


def test_an_unknown_oil_price_widens_the_spread():
    spread = bottom_up(tree_with(), LEVELS, DRIVERS.loc[PAST], 2).std["fuel"]
    assert spread.tolist() == pytest.approx([np.hypot(4, 0.4 * 20)] * 2, rel=0.1)


@pytest.mark.slow
@settings(max_examples=10)
@given(
    st.lists(st.floats(-20, 40), min_size=6, max_size=6),
    st.dictionaries(st.tuples(st.sampled_from(list(WEIGHTS)), st.integers(0, 5)), st.floats(-30, 30)),
)
def test_every_view_sums_to_the_projection_and_every_tune_holds(headline, tunes):
    prices = run([tune_of(name, AHEAD[t], value) for (name, t), value in tunes.items()], all=headline)
    rates = log_rates(prices.components)
    assert rates["total"].tolist() == pytest.approx(headline, abs=1e-10)
    assert [rates[name].iloc[t] for name, t in tunes] == pytest.approx(list(tunes.values()), abs=1e-10)
    for part, whole in (("contribution", "yoy"), ("qoq_contribution", "qoq")):
        changes = wide(prices.components, whole)
        by_leaf = prices.determinants.groupby(["period", "component"])[part].sum().unstack()
        assert by_leaf.to_numpy() == pytest.approx(changes[by_leaf.columns].to_numpy(), abs=1e-8)
        for parts in (
            wide(prices.components, part).drop(columns="total"),
            wide(prices.sources, part, "source"),
        ):
            assert parts.sum(axis=1).to_numpy() == pytest.approx(changes["total"].to_numpy(), abs=1e-8)


def test_history_shows_each_leafs_part_in_the_cost_of_the_basket():
    components = run().components
    cost = (LEVELS[list(WEIGHTS)] / LEVELS[list(WEIGHTS)].iloc[-1] * pd.Series(WEIGHTS)).assign(
        total=LEVELS["all"]
    )
    expected = 100 * cost.diff(4).div(LEVELS["all"].shift(4), axis=0).iloc[-48:]
    assert wide(components, "contribution")[expected.columns].iloc[:-6].to_numpy() == pytest.approx(
        expected.to_numpy()
    )
    assert wide(components, "contribution")["aggregation"].abs().max() < 1e-10
    assert wide(components, "yoy").loc["2025Q4", "fuel"] == pytest.approx(
        100 * LEVELS["fuel"].pct_change(4).iloc[-1]
    )


def test_what_the_tree_misses_of_headline_is_aggregation():
    levels = LEVELS.copy()
    levels.loc[PAST[-1], "all"] += 0.01 * LEVELS["all"].iloc[-5]
    prices = split(tree_with(), levels, DRIVERS, pd.DataFrame({"all": 2.0}, AHEAD))
    assert wide(prices.components, "contribution").loc["2025Q4", "aggregation"] == pytest.approx(1)


def test_an_announced_change_is_regulated_and_the_free_leaves_absorb_it():
    before, after = (run(tunes).sources for tunes in ([], [tune_of("power", FIRST, 20.0)]))
    change = (wide(after, "qoq_contribution", "source") - wide(before, "qoq_contribution", "source")).loc[
        "2026Q1"
    ]
    size = 400 * np.log1p(0.05 * np.expm1(20 / 400)) * np.expm1(0.02) / 0.02
    assert change[change.abs() > 1e-10].to_dict() == pytest.approx(
        {"regulated": size, "redistributed": -size}
    )


def test_a_regulated_leaf_follows_its_assumed_rate_or_its_projection():
    assumed = run([tune_of("power", AHEAD[1], 9.0)], tree_with(power={"constant": 3.0}))
    assert log_rates(assumed.components)["power"].tolist() == pytest.approx([3, 9, 3, 3, 3, 3])
    assert log_rates(run(power=4.0).components)["power"].tolist() == pytest.approx([4] * 6)


def test_a_tuned_inner_node_holds_and_counts_as_tuned():
    prices = run([tune_of("energy", FIRST, 30.0)])
    fuel = log_rates(prices.components)["fuel"].iloc[0]
    assert (log_rates(prices.nodes)["energy"].iloc[0], fuel) == pytest.approx((30, 45))
    expected = 0.1 * (fuel - log_rates(prices.bottom_up)["fuel"].iloc[0]) * np.expm1(0.02) / 0.02
    assert wide(prices.sources, "qoq_contribution", "source").loc["2026Q1", "tuned"] == pytest.approx(
        expected
    )


def test_projections_that_disagree_leave_their_difference_as_aggregation():
    prices = run(core=3.0, energy=-1.0)
    assert log_rates(prices.nodes).iloc[-1].to_dict() == pytest.approx({"all": 2, "core": 3, "energy": -1})
    expected = (2 - 0.85 * 3 + 0.15) * np.expm1(0.02) / 0.02
    assert wide(prices.components, "qoq_contribution")["aggregation"].iloc[-6:].tolist() == pytest.approx(
        [expected] * 6
    )


def test_it_is_said_when_nothing_can_absorb_a_tune():
    tunes = [tune_of("fuel", FIRST, 30.0, "tune 1")]
    assert not run(tunes).notes
    assert run(tunes, energy=2.0).notes[0].startswith("tune 1: nothing else under 'energy'")


def test_unrestricted_estimates_match_statsmodels():
    X = pd.DataFrame({"own": RATES["goods"].shift(), "fuel": RATES["fuel"].shift(2)})
    expected = sm.OLS(RATES["goods"], sm.add_constant(X), missing="drop").fit()
    equations = estimate(tree_with(), LEVELS, DRIVERS)
    goods = equations.coefficients.query("component == 'goods'")
    assert goods[["value", "std_error"]].to_numpy() == pytest.approx(np.c_[expected.params, expected.bse])
    fit = equations.fit.set_index("component").loc["goods", ["n", "r2", "std"]]
    assert fit.tolist() == pytest.approx([expected.nobs, expected.rsquared, np.sqrt(expected.scale)])


@pytest.mark.parametrize(
    ("restriction", "slope", "status"),
    [({"sign": "negative"}, 0, "at bound"), ({"value": 0.3}, 0.3, "fixed")],
)
def test_the_rest_is_estimated_given_a_restriction(restriction, slope, status):
    equations = estimate(tree_with(fuel={"determinants": [{"name": "oil", **restriction}]}), LEVELS, DRIVERS)
    assert equations.of("fuel").tolist() == pytest.approx(
        [(RATES["fuel"] - slope * DRIVERS["oil"]).mean(), slope]
    )
    assert equations.coefficients["status"].tolist()[:2] == ["estimated", status]


@pytest.mark.parametrize(
    ("tunes", "message"),
    [
        ([("core", 0)], "tune 1: the structural model projects 'core'.*'pi_core'"),
        ([("fule", 0)], "tune 1.*Did you mean 'fuel'"),
        ([("fuel", -1)], "tune 1.*already published for 2025Q4"),
        ([("fuel", 0), ("fuel", 0)], "tune 1 and tune 2 both set 'fuel'"),
        ([("fuel", 0), ("energy", 0)], "tune 2: nothing under 'energy' can move"),
    ],
)
def test_bad_tunes_are_named(tunes, message):
    with pytest.raises(InputError, match=message):
        run([tune_of(c, FIRST + t, 1.0, f"tune {n}") for n, (c, t) in enumerate(tunes, 1)], core=2.0)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"drivers": DRIVERS.iloc[:-1]}, "'oil' has no value for 2027Q2"),
        ({"drivers": DRIVERS.rename(columns={"oil": "oils"})}, "'fuel'.*Did you mean 'oils'"),
        ({"drivers": DRIVERS * 0}, "'fuel'.*never moves"),
        ({"levels": LEVELS.iloc[-9:]}, "'fuel' shares 8 quarters"),
        ({"levels": LEVELS.assign(all=LEVELS["all"].iloc[:-1])}, "'all' has no rate for 2025Q4"),
        ({"levels": LEVELS.iloc[:-1]}, "data end in 2025Q3"),
        ({"projected": pd.DataFrame({"core": 2.0}, AHEAD)}, "'all' is headline"),
        ({"tree": tree_with(fuel={"determinants": [{"name": "fuel", "lag": 1, "value": 1.5}]})}, "explosive"),
    ],
)
def test_unusable_inputs_are_named(changes, message):
    inputs = {"tree": tree_with(), "levels": LEVELS, "drivers": DRIVERS}
    with pytest.raises(InputError, match=message):
        split(**inputs | {"projected": pd.DataFrame({"all": 2.0}, AHEAD)} | changes)
