"""The prices behind a leaf's determinants drive its months too."""

import pytest

from roundcast.project.settings import Settings


def models_of(determinants, leaf=None, **tables):
    fuel = {"parent": "all", "series": "fuel", "weights": {2020: 100}, "determinants": determinants}
    settings = {
        "series": {name: {} for name in ("cpi", "fuel", "oil", "wages", "gap")},
        "model": {"observe": {"pi": {"series": "cpi"}}},
        "report": {"inflation": "pi", "rate": "i"},
        "components": {"all": {"series": "cpi"}, "fuel": fuel | (leaf or {})},
        "drivers": {"pi_oil": {"series": "oil", "transform": "qoq"}, "slack": {"series": "gap"}},
    }
    return Settings.model_validate({"name": "Test"} | settings | tables).monthly_models


def test_a_leaf_without_a_kind_takes_its_determinants_prices_over_their_lags():
    model = models_of([{"name": "pi_oil", "lag": 1}, {"name": "pi_oil"}, {"name": "slack"}])["fuel"]
    assert (model.drivers, model.driver_lags) == (["oil"], 5)


def test_they_join_the_drivers_and_lags_that_the_leaf_is_given():
    model = models_of(
        [{"name": "pi_oil", "lag": 1}], monthly={"fuel": {"drivers": ["wages"], "driver_lags": 1}}
    )["fuel"]
    assert (model.drivers, model.driver_lags) == (["wages", "oil"], 1)


@pytest.mark.parametrize(
    ("term", "leaf", "tables"),
    [
        ({"sign": "negative"}, {}, {}),
        ({}, {"kind": "fuel"}, {}),
        ({}, {}, {"basket": {"drivers": {"oil": "oil"}}}),
    ],
)
def test_a_negative_sign_a_kind_or_a_role_leaves_the_model_as_it_is(term, leaf, tables):
    assert not models_of([{"name": "pi_oil"} | term], leaf, **tables)
