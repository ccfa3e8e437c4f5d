from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from random_models import START, random_data, random_model, random_tunes

from roundcast.models.judgment.tunes import Tune
from roundcast.models.structural.explain.comparison import compare
from roundcast.models.structural.explain.jacobian import Jacobian
from roundcast.models.structural.explain.review import missing_shocks, with_actual_outlooks
from roundcast.models.structural.explain.stepwise import stepwise
from roundcast.models.structural.model import Equation
from roundcast.models.structural.project.forecast import forecast
from roundcast.models.structural.solve.solution import solve

FIRST = START + 16


def two_rounds(seed, shift, mixes=False):
    """New revises, withdraws and releases data, and keeps, changes, drops and adds tunes."""
    rng = np.random.default_rng(seed)
    solution = solve(model := random_model(rng))
    old_data, new_data = random_data(rng, model, 16), random_data(rng, model, 16 + shift)
    new_data.iloc[:16] = old_data.where(rng.random(old_data.shape) < 0.7, new_data.iloc[:16])
    old_tunes, new_tunes = random_tunes(rng, old_data, mixes), random_tunes(rng, new_data, mixes)
    taken = {(tune.period, tune.name[-1]) for tune in new_tunes}
    for tune in old_tunes:
        if tune.period >= FIRST + shift and (tune.period, tune.name[-1]) not in taken and rng.random() < 0.6:
            new_tunes.append(replace(tune, value=tune.value + rng.choice([0, 1])))
    return forecast(solution, old_data, old_tunes, 10), forecast(solution, new_data, new_tunes, 7)


def assert_exact(parts, old, new):
    difference = (new.paths - old.paths).loc[parts.periods, list(parts.variables)]
    np.testing.assert_allclose(parts.values.sum(axis=0), difference, rtol=0, atol=1e-8)


def kinds(parts):
    return {cause.kind for cause in parts.causes}


@pytest.fixture
def setting():
    rng = np.random.default_rng(5)
    solution = solve(model := random_model(rng))
    return solution, random_data(rng, model, 16, holes=0)


@pytest.mark.parametrize("shift", range(7))
@pytest.mark.parametrize("seed", range(6))
def test_one_to_one_tunes_decompose_exactly_without_interaction(seed, shift):
    old, new = two_rounds(100 * shift + seed, shift)
    parts = compare(old, new)
    assert_exact(parts, old, new)
    assert "interaction" not in kinds(parts)
    assert_exact(stepwise(old, new), old, new)
    if shift:
        assert_exact(missing_shocks(old, new), old, new)


@pytest.mark.parametrize("shift", range(7))
@pytest.mark.parametrize("seed", range(4))
def test_mixed_and_soft_tunes_decompose_exactly_either_way_round(seed, shift):
    old, new = two_rounds(1000 + 100 * shift + seed, shift, mixes=True)
    assert_exact(compare(old, new), old, new)
    assert_exact(compare(new, old), new, old)


@pytest.mark.parametrize("shift", [0, 1, 4])
@pytest.mark.parametrize("seed", range(4))
def test_terms_are_the_same_by_input_and_by_result(seed, shift, monkeypatch):
    monkeypatch.setattr("roundcast.models.structural.explain.jacobian._CELLS", 0)  # several batches
    old, new = two_rounds(2000 + 100 * shift + seed, shift, mixes=True)
    comparisons = []
    for route in (Jacobian.slopes_by_input, Jacobian.slopes_by_result):
        monkeypatch.setattr(Jacobian, "slopes", route)
        comparisons.append(compare(old, new, variables=["level", "x0", "x2"], since=FIRST - 6))
    by_input, by_result = comparisons
    assert by_result.causes == by_input.causes
    np.testing.assert_allclose(by_result.values, by_input.values, rtol=0, atol=1e-10)
    assert_exact(by_result, old, new)


def test_many_revisions_take_no_pass_each_when_few_values_are_asked_for(setting, monkeypatch):
    solution, data = setting
    old, new = forecast(solution, data), forecast(solution, data * 1.1)
    monkeypatch.delattr(Jacobian, "slopes_by_input")
    parts = compare(old, new, variables=["x0"], since=FIRST)
    assert len(parts.causes) == data.size
    assert_exact(parts, old, new)


@pytest.mark.parametrize("seed", range(5))
def test_a_forecast_does_not_differ_from_itself(seed):
    old, _ = two_rounds(seed, 0, mixes=True)
    assert compare(old, old).causes == ()


def test_the_order_of_series_and_tunes_does_not_matter():
    old, new = two_rounds(7, 2)
    turned = [
        forecast(r.history.solution, r.history.data.iloc[:, ::-1], r.all_tunes[::-1], r.horizon)
        for r in (old, new)
    ]
    keys = ["kind", "input", "input_period", "variable", "period"]
    first, second = (compare(*pair).to_frame().groupby(keys)["value"].sum() for pair in ((old, new), turned))
    pd.testing.assert_series_equal(first, second, atol=1e-10, rtol=0)


def test_each_revision_equals_a_rerun_with_that_figure_alone_and_the_rest_contribute_nothing(setting):
    solution, data = setting
    cells, revised = [("2016Q2", "x1"), ("2018Q4", "level")], data.copy()
    for cell in cells:
        revised.loc[cell] += 1
    old = forecast(solution, data)
    parts = compare(old, forecast(solution, revised), groups={"x1": "Prices"})
    assert [cause[:4] for cause in parts.causes] == [
        ("revision", "Prices", "x1", "2016Q2"),
        ("revision", "level", "level", "2018Q4"),
    ]
    for cell, term in zip(cells, parts.values, strict=True):
        alone = data.copy()
        alone.loc[cell] += 1
        np.testing.assert_allclose(
            term, (forecast(solution, alone).paths - old.paths)[list(parts.variables)], atol=1e-9
        )


def test_a_release_that_was_expected_contributes_nothing(setting):
    solution, data = setting
    old = forecast(solution, data)
    new = forecast(solution, old.paths.loc[: FIRST + 1, data.columns])
    np.testing.assert_allclose(compare(old, new).values, 0, atol=1e-9)


def test_a_kept_tune_lapses_only_if_it_was_anticipated(setting):
    solution, data = setting
    longer = data.reindex(pd.period_range(START, FIRST))
    for anticipated, expected in ((False, set()), (True, {"lapsed_tune"})):
        tunes = [Tune(FIRST + 3, 1.0, shock="e1", anticipated=anticipated)]
        assert kinds(compare(forecast(solution, data, tunes), forecast(solution, longer, tunes))) == expected


def test_changed_sizes_are_a_model_change(setting):
    solution, data = setting
    soft, scale = Tune(START + 9, 3.0, "x0", std=1.0), Tune(START + 5, shock="e1", scale=4)
    old = forecast(solution, data, [soft])
    for tunes in ([replace(soft, std=0.2)], [soft, scale]):
        parts = compare(old, new := forecast(solution, data, tunes))
        assert kinds(parts) == {"model"}
        assert_exact(parts, old, new)


@pytest.mark.parametrize("later_start", ["old", "new"])
def test_runs_with_other_models_series_starts_and_horizons_compare_on_what_they_share(later_start):
    old, new = two_rounds(11, 3)
    model = old.model
    extended = replace(
        model,
        variables=(*model.variables, "only_old"),
        shocks=(*model.shocks, "e_only"),
        equations=(*model.equations, Equation({("only_old", 0): -1.0, ("x0", 0): 1.0, ("e_only", 0): 1.0})),
        covariance=np.eye(len(model.shocks) + 1),
    )
    old_data = old.history.data.assign(only_old=1.0).iloc[3 * (later_start == "old") :]
    old = forecast(solve(extended), old_data, [*old.all_tunes, Tune(FIRST, 2.0, "only_old", "e_only")], 5)
    new_data = new.history.data.drop(columns="x2").iloc[3 * (later_start == "new") :]
    new = forecast(new.history.solution, new_data, new.all_tunes, 12)
    for parts in (compare(old, new), stepwise(old, new)):
        assert parts.variables == model.variables
        assert (parts.periods[0], parts.periods[-1]) == (START + 3, FIRST + 4)
        assert "model" in kinds(parts)
        assert_exact(parts, old, new)


def test_a_planted_shock_is_the_missing_one():
    rng = np.random.default_rng(2)
    solution = solve(model := random_model(rng, trend=False))
    data = pd.DataFrame(rng.normal(size=(16, 3)), pd.period_range(START, periods=16), list(model.variables))
    outcome = forecast(solution, data, [Tune(FIRST + 1, 2.0, shock="e2")]).paths.loc[
        : FIRST + 5, data.columns
    ]
    old, new = forecast(solution, data), forecast(solution, outcome)
    parts = missing_shocks(old, new)
    assert [
        c.input for c, term in zip(parts.causes, parts.values, strict=True) if np.abs(term).max() > 1e-8
    ] == ["e2"]
    rerun = with_actual_outlooks(old, new, {"x2": "e2"})
    np.testing.assert_allclose(rerun.paths.loc[: FIRST + 5, data.columns], outcome, atol=1e-8)
