"""The scores of monthly forecasts, against errors of a known size."""

import numpy as np
import pandas as pd
import pytest

from roundcast.models.scoring.monthly import monthly_scores


def cases(model, errors, std=np.nan, first="1700-01"):
    origins = pd.period_range(first, periods=len(errors), freq="M").astype(str)
    keys = {"model": model, "variable": "cpi", "origin": origins, "horizon": 1}
    return pd.DataFrame(keys | {"point": 2.0, "outturn": 2.0 + np.array(errors), "std": std})


def test_a_model_with_fewer_origins_is_set_against_no_change_on_those_alone():
    both = [cases("no_change", [100, 6, -8, np.nan]), cases("items", [3, -4, np.nan], first="1700-02")]
    scores = monthly_scores(pd.concat(both)).set_index("model")
    assert scores["n"].to_dict() == {"items": 2, "no_change": 3}
    assert scores.loc["items", ["rmse", "bias", "rmse_vs_no_change"]].tolist() == pytest.approx(
        [12.5**0.5, -0.5, 0.5]
    )
    assert scores[["coverage_70", "dm_p"]].isna().all(axis=None)


def test_bands_of_the_right_width_cover_what_they_promise_and_narrow_ones_less():
    rng = np.random.default_rng(0)
    std = rng.uniform(0.1, 2, 5000)
    errors = rng.normal(0, std)
    scores = monthly_scores(pd.concat([cases("items", errors, std), cases("direct", errors, std / 2)]))
    np.testing.assert_allclose(
        scores[["coverage_70", "coverage_90"]], [[0.7, 0.9], [0.396, 0.589]], atol=0.02
    )
