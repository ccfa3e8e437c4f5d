"""Motor fuel from pump prices and oil, after Knotek and Zaman (2017).

The pump price's monthly change, less the seasonal gap ``s`` between it and the price index, drives that index.
Where pump prices end, the adjusted price ``P`` follows oil ``O``, and its margin returns to the norm:

    P[t] - P[t-1] = a0 (O[t] - O[t-1]) + a1 (O[t-1] - O[t-2]) + c (P[t-1] - alpha - beta O[t-1])

The margin also keeps its long-run drift, since taxes and wages rise even if oil does not.
"""

from typing import Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from ...messages.errors import InputError
from ...validation.options import Options
from ..known import Known
from ..preparation.quotes import continued
from .drivers import LEAD, Bootstrap, Driver, cost_share, still_uncertain
from .equations import DRIVER_HALF_LIFE, discounts, fit_driver, regress
from .sample import changes

WEAKEST_LINK = 0.2  # the correlation below which a series' changes say nothing of a seasonal gap


class Gasoline(Options):
    """The gasoline model, for the index of motor fuel or one that contains it."""

    pump: str  #: The daily, weekly or monthly price at the pump. It needs no seasonal adjustment.
    oil: str  #: The price of oil, in home currency.
    years: int = Field(5, ge=1)  #: The recent years over which the seasonal gap is averaged.
    window: int = Field(60, ge=24)  #: The recent months that set the margin's norm and its speed of return.

    @model_validator(mode="after")
    def _has_two_prices(self) -> Self:
        if self.pump == self.oil:
            raise ValueError(f"pump and oil are both '{self.pump}': name the price of crude oil in oil")
        return self


def pump_driver(
    options: Gasoline, known: Known, pump: pd.Series, oil: pd.Series, target: pd.Series, bootstrap: Bootstrap
) -> Driver:
    """The pump price's adjusted changes: as quoted, then by oil until the month after the latest quote.

    ``target`` ends with the months that are fitted.
    """
    _check(options, known, target)
    whole, months = len(pump) - 1, bootstrap.months_after(len(pump) - 1)
    pumps, oils = (
        continued(prices, known.quotes.get(str(prices.name)), pump.index[-1] + months)
        for prices in (pump, oil)
    )
    raw = changes(known, pumps)
    share = np.r_[cost_share(np.log(pump.to_numpy()), np.log(target.to_numpy())), np.ones(months)]
    gaps = _gaps(options, known, target, raw[:whole], share)
    season = _seasonal(gaps, len(raw), options.years)
    d = raw - season

    quoted, last = _months_quoted(known, pump), max(_months_quoted(known, prices) for prices in (pump, oil))
    factors = pd.Series(np.r_[0, season.cumsum()])
    adjusted = pumps.to_numpy() / np.exp(
        (factors - factors.rolling(12, min_periods=1).mean()).to_numpy() / 100
    )
    fitted, by_oil = range(max(whole - options.window, 1), whole), np.zeros(len(d))
    alpha, beta = _norm(adjusted, oils.to_numpy(), fitted)
    norm = alpha + beta * oils.to_numpy()
    coefficients = _fit_margin(adjusted, norm, d, fitted)
    if modelled := range(quoted, min(last + 1, len(d))):
        by_oil[modelled] = _follow_oil(coefficients, adjusted[quoted], norm, modelled)
    d[quoted:] = np.mean((200 * np.diff(adjusted - norm) / (adjusted[1:] + adjusted[:-1]))[:whole])

    future = bootstrap.run(
        fit_driver(raw[:whole] - season[:whole]),
        still_uncertain(known.quotes.get(options.pump), pump, months),
    )
    paths = d * share + by_oil + np.pad(future - future[0], ((0, 0), (whole, 0)))
    oil_share = max(beta * oil.iloc[-1] / adjusted[whole], 0)
    responses = {options.pump: np.ones(1), options.oil: oil_share * _catching_up(coefficients)}
    return Driver(options.pump, paths, {options.pump: d * share, options.oil: by_oil}, responses)


def _check(options: Gasoline, known: Known, target: pd.Series) -> None:
    place = f"The gasoline model of '{target.name}'"
    if target.name in (options.pump, options.oil):
        raise InputError(f"{place} would forecast it by itself. Set the model on the fuel's price index.")
    for name in (str(target.name), options.pump, options.oil):
        if not known.in_logs(name):
            raise InputError(
                f"{place} needs prices, and '{name}' is not taken in logs. Give it transform = 5."
            )


def _months_quoted(known: Known, level: pd.Series) -> int:
    """The number of changes up to the month of the latest quote."""
    quotes = known.quotes.get(str(level.name))
    last = quotes.day.asfreq("M") if quotes and len(quotes.ahead) else level.index[-1]
    return (last - level.index[0]).n


def _gaps(
    options: Gasoline, known: Known, target: pd.Series, raw: np.ndarray, share: np.ndarray
) -> np.ndarray:
    """The pump's change less the index's, which is divided by the fuel's weight in it: about 1 if it is all fuel."""
    x = changes(known, target)[: len(raw)]
    raw, share = raw[: len(x)], share[: len(x)]
    both = pd.DataFrame({"index": x, "pump": raw * share})
    both -= both.groupby(np.arange(len(x)) % 12).transform("mean")
    weight = regress(
        both["index"].to_numpy(), both[["pump"]].to_numpy(), discounts(len(x), DRIVER_HALF_LIFE), 0
    )[0]
    if not (weight > 0 and both.corr().loc["index", "pump"] > WEAKEST_LINK):
        raise InputError(
            f"The gasoline model of '{target.name}' at {known.origin}: it does not move with '{options.pump}'. "
            "Set the model on the index of motor fuel, or list the pump price under drivers instead."
        )
    return raw - x / (weight * share)


def _seasonal(gaps: np.ndarray, months: int, years: int) -> np.ndarray:
    """Each month's usual gap in the ``years`` before it, less that of all months. The first years use their own."""
    span, season = 12 * min(years, len(gaps) // 12), np.empty(months)
    for t in range(months):
        first = min(max(t, span), len(gaps)) - span
        recent = gaps[first : first + span]
        if span > 12:  # a drift in the gap is no season
            recent = recent - np.arange(span) * (recent[-12:].mean() - recent[:12].mean()) / (span - 12)
        season[t] = recent[(t - first) % 12 :: 12].mean() - recent.mean()
    return season


def _norm(pump: np.ndarray, oil: np.ndarray, fitted: range) -> np.ndarray:
    """``alpha`` and ``beta``, from the levels to which the ``fitted`` changes lead."""
    months = np.array(fitted) + 1
    return np.linalg.lstsq(np.column_stack([np.ones(len(months)), oil[months]]), pump[months])[0]


def _terms(norm: np.ndarray, t: int, price: float) -> np.ndarray:
    """Of the equation for change t, which leads from level t."""
    return 100 * np.array([norm[t + 1] - norm[t], norm[t] - norm[t - 1], price - norm[t]]) / price


def _fit_margin(pump: np.ndarray, norm: np.ndarray, d: np.ndarray, fitted: range) -> np.ndarray:
    """``a0``, ``a1`` and ``c``, the first two over ``beta``."""
    terms = np.array([_terms(norm, t, pump[t]) for t in fitted])
    coefficients = regress(d[fitted], terms, discounts(len(fitted), DRIVER_HALF_LIFE), 1)
    coefficients[2] = np.clip(coefficients[2], -1, 0)  # a margin neither explodes nor overshoots
    return coefficients


def _follow_oil(coefficients: np.ndarray, price: float, norm: np.ndarray, ahead: range) -> list[float]:
    changes = []
    for t in ahead:
        changes.append(float(_terms(norm, t, price) @ coefficients))
        price *= np.exp(changes[-1] / 100)
    return changes


def _catching_up(coefficients: np.ndarray) -> np.ndarray:
    """The share of a step in the norm that the pump price takes in each month."""
    norm = np.r_[1.0, 1.0, np.full(LEAD + 1, 1.0001)]
    return np.maximum(100 * np.array(_follow_oil(coefficients, 1.0, norm, range(1, LEAD + 2))), 0)
