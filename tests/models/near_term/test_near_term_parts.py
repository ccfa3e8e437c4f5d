"""The split of a quarter's rate into published months, drivers and continuation."""

import numpy as np
import pandas as pd
import pytest

from roundcast.models.components.options import BasketDrivers
from roundcast.models.known import Known
from roundcast.models.near_term.monthly import MonthlyGap
from roundcast.models.near_term.outlook import Outlook, forecast_months
from roundcast.models.preparation import SeriesOptions

ORIGIN = pd.Period("2020Q1")


def outlook(last: str, aggregate: str = "mean", transform: int = 5, jump: float = 1) -> Outlook:
    rng, months = np.random.default_rng(0), pd.period_range("2005-01", "2020-02", freq="M")
    oil = rng.normal(0.002, 0.004, len(months))
    cpi = 0.0018 + 0.1 * oil + rng.normal(0, 0.00002, len(months))
    frame = pd.DataFrame(100 * np.exp(np.cumsum([cpi, oil], axis=1)).T, months, ["cpi", "oil"])
    frame["cpi"] = frame["cpi"].loc[:last]
    frame.loc["2020-02", "oil"] *= jump
    known = Known(ORIGIN, pd.DataFrame(), frame, {"cpi": transform})
    models, series = {"cpi": MonthlyGap(drivers=["oil"])}, {"cpi": SeriesOptions(aggregate=aggregate)}
    return forecast_months(known, ["cpi"], None, None, BasketDrivers(), models, series, 4)


@pytest.mark.parametrize(
    ("last", "aggregate", "transform"),
    [("2019-11", "mean", 5), ("2020-01", "sum", 5), ("2020-02", "last", 5), ("2019-12", "mean", 2)],
)
def test_parts_add_up_to_the_rate_of_each_unfinished_quarter(last, aggregate, transform):
    forecast = outlook(last, aggregate, transform, jump=1.8)
    totals = forecast.parts.groupby("period")[["value", "share"]].sum()
    assert list(totals.index) == ["2019Q4"] * (last == "2019-11") + ["2020Q1"]
    rates = 400 * np.log(forecast.quarterly["cpi"]).diff()
    np.testing.assert_allclose(totals["value"], [rates[period] for period in totals.index], atol=1e-10)
    np.testing.assert_allclose(totals["share"], 1)


def test_a_jump_in_oil_after_the_last_price_is_the_drivers_part():
    calm, dear = (outlook("2020-01", jump=jump).parts.set_index("part") for jump in (1, 1.1))
    moved = dear["value"] - calm["value"]
    # February's change counts for two thirds and March's, a quarter of it, for one third.
    assert moved["driver"] == pytest.approx(4 * 0.1 * 100 * np.log(1.1) * (2 / 3 + 0.25 / 3), rel=0.15)
    assert abs(moved["published"]) + abs(moved["continuation"]) < 0.03 * moved["driver"]
    assert calm.loc["published", "share"] == pytest.approx((1 + 2 + 3) / 9, abs=0.005)
