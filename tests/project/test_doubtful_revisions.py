import numpy as np
import pandas as pd
import pytest

from roundcast.project.inputs.revisions import doubts

RANDOM = np.random.default_rng(3)
PERIODS = pd.period_range("2005-01", periods=240, freq="M").astype(str)
PRICES = 80 * np.exp(RANDOM.normal(0.002, 0.002, 240).cumsum())
RATES = RANDOM.normal(0, 1, 240)
RECENT = np.arange(240) >= 228


def doubted(old, new):
    frames = (pd.DataFrame({"series": "x", "period": PERIODS, "value": values}) for values in (old, new))
    return " ".join(doubts(*frames, limit=5).values())


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (PRICES, PRICES * np.exp(RANDOM.normal(0, 0.001, 240))),
        (PRICES, PRICES * np.where(RECENT, 1.003, 1)),
        (PRICES, PRICES.round(1)),
        (PRICES, PRICES * np.where(np.arange(240) == 239, 1.2, 1)),
        (RATES, RATES + RANDOM.normal(0, 0.3, 240)),
        (0 * RATES, 0 * RATES),
    ],
    ids=["adjusted anew", "last year", "rounded", "one figure", "volatile", "unchanged"],
)
def test_an_ordinary_revision_draws_no_warning(old, new):
    assert doubted(old, new) == ""


@pytest.mark.parametrize(
    ("old", "new", "says"),
    [
        (PRICES, (100 * PRICES / PRICES[180:192].mean()).round(1), "rebased.*growth rates stand"),
        (PRICES, PRICES * np.where(RECENT, 0.8, 1), "rebased: 12 of its 240.*makes a break"),
        (PRICES, 10 * PRICES, "multiplied by 10. That looks like an error"),
        (PRICES, PRICES * np.where(RECENT, 10, 1), "12 of its 240.*multiplied by 10"),
        (RATES, RATES / 100, "multiplied by 0.01"),
        (PRICES, PRICES[::-1], "not by one factor. That looks like an error"),
        (PRICES, 3 * PRICES * np.exp(RANDOM.normal(0, 0.02, 240)), "not by one factor"),
        (PRICES, RATES, "not by one factor"),
    ],
    ids=[
        "new base",
        "new base in part",
        "tenfold",
        "tenfold in part",
        "percent",
        "reversed",
        "other index",
        "rates",
    ],
)
def test_a_rebase_is_told_from_an_error(old, new, says):
    assert pd.Series([doubted(old, new)]).str.contains(says).all(), doubted(old, new)
