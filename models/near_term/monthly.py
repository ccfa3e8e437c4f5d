"""The monthly near-term forecast: published months as they are, the rest from the monthly model."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from ...validation.options import Described, Moves
from ..density import Density
from ..known import Known
from .drivers import Bootstrap, Driver, forecast_driver, quoted_changes, still_uncertain
from .equations import current_volatility
from .gasoline import Gasoline, pump_driver
from .model import MonthlyFit, MonthlyPanel, fit_model
from .parts import Added
from .pass_through import Channel, Term, lagged
from .sample import FEWEST_MONTHS, changes, monthly_sample, quarter_weights
from .underlying import LONGEST_LAG, Dynamics

OwnLag = Annotated[int, Field(ge=1, le=LONGEST_LAG)]


class MonthlyGap(Described):
    """The monthly forecast: pass-through from drivers, and a gap that returns to a slow trend."""

    kind: Literal["monthly"] = "monthly"
    #: Daily, weekly or monthly series whose changes pass through, such as oil in home currency.
    drivers: list[str] = []
    gasoline: Gasoline | None = None  #: Pump prices and oil, for a series that motor fuel is part of.
    #: The months of each driver that enter, beside the current one.
    driver_lags: int = Field(2, ge=0, le=LONGEST_LAG)
    #: The shares of a month's surprise that move the trends, whose mean is used.
    trend_weights: list[Annotated[float, Field(gt=0, le=0.5)]] = Field([0.03, 0.08], min_length=1)
    #: The ages, in months, at which an observation has half its weight; the mean of these weights is used.
    half_lives: list[Annotated[float, Field(ge=12)]] = Field([48, 120], min_length=1)
    #: The sets of own lags, in months. Each is fitted, and their coefficients are averaged.
    own_lags: list[list[OwnLag]] = Field([[], [1, 2, 3, 4, 12]], min_length=1)
    window: int = Field(300, ge=FEWEST_MONTHS + LONGEST_LAG)  #: The months of history in use.
    #: The age, in months, at which a residual counts half in today's volatility.
    volatility_half_life: float = Field(24, ge=3)
    #: The size of simulated shocks relative to residuals, which are fitted and so too small.
    widen: float = Field(1.1, gt=0)
    #: The size of later revisions to a published month's change, relative to the volatility of those changes.
    revisions: float = Field(0.7, ge=0)
    #: The number of simulated paths in the density.
    draws: Annotated[int, Moves.DRAWS] = Field(2000, ge=100, le=100_000)

    def inputs(self) -> list[str]:
        """The other series that the forecast reads."""
        return [*self.drivers, *([self.gasoline.pump, self.gasoline.oil] if self.gasoline else [])]

    @property
    def dynamics(self) -> Dynamics:
        own_lags = tuple(tuple(lags) for lags in self.own_lags)
        return Dynamics(tuple(self.trend_weights), tuple(self.half_lives), own_lags, self.window)

    def channel(self, column: int, drivers: list[Driver], signed: bool) -> Channel:
        """How these drivers pass through to one series."""
        terms = [Term(driver, lag, lag) for driver in drivers for lag in range(self.driver_lags + 1)]
        return Channel([column], terms, self.half_lives, self.window, signed)

    def forecast(self, known: Known, target: str, horizon: int, rng: np.random.Generator) -> Density:
        """Quarterly rates from published and simulated months. A quarter wholly published has no spread."""
        outlook = _outlook(self, known, target, horizon, rng)
        published = outlook.published.loc[(known.origin - 1).asfreq("M", "start") :].to_numpy()
        months = np.hstack([np.tile(published, (1 + self.draws, 1)), outlook.levels])
        # From the quarter before the origin: the data may end before it, or reach past the horizon.
        count = 3 * (horizon + 1)
        months = months[:, :count] if published.size else months[:, -count:]
        months[1:] = _revised(self, known, outlook.published, months[1:], rng)
        quarters = months.reshape(-1, horizon + 1, 3) @ quarter_weights(known, outlook.published)
        rates = 400 * np.diff(np.log(quarters)) if known.in_logs(target) else quarters[:, 1:]
        return Density(rates[0], rates[1:], {"coefficients": outlook.coefficients})


def near_term(known: Known, models: Mapping[str, MonthlyGap], horizon: int) -> pd.DataFrame:
    """Monthly levels of each named series: as published, then forecast to the end of ``horizon`` quarters."""
    return explained_months(known, models, horizon)[0]


def explained_months(
    known: Known, models: Mapping[str, MonthlyGap], horizon: int
) -> tuple[pd.DataFrame, dict[str, Added]]:
    """The levels of ``near_term``, and what makes up each series' forecast months."""
    columns, added = {}, {}
    for target, model in models.items():
        outlook = _outlook(model, known, target, horizon, rng=None)
        added[target] = outlook.added
        filled = pd.concat([outlook.published, pd.Series(outlook.levels[0], outlook.added.drivers.index)])
        columns[target] = known.monthly[target].combine_first(filled)
    table = pd.DataFrame(columns)
    return table.loc[: _last_month(known, horizon)] if columns else table, added


@dataclass(frozen=True)
class _Outlook:
    published: pd.Series
    levels: np.ndarray  # (1 + draws, months after the published ones); row 0 is the point forecast
    coefficients: pd.DataFrame
    added: Added  # to the point forecast


def _outlook(
    options: MonthlyGap, known: Known, target: str, horizon: int, rng: np.random.Generator | None
) -> _Outlook:
    """Fit the model and run it forward. Without ``rng`` there is only the point forecast."""
    level, inputs = monthly_sample(known, target, options.inputs(), options.window, options.driver_lags)
    x = changes(known, level)
    ahead = pd.period_range(level.index[-1] + 1, _last_month(known, horizon))
    end = len(x) + len(ahead)
    shortest = min(len(series) for series in [level, *inputs.values()])
    past = range(options.driver_lags + LONGEST_LAG, shortest - 1)
    dates = np.empty((0, end - past.stop), int)
    if rng is not None:
        dates = rng.integers(past.start, past.stop, (end - past.stop, options.draws)).T
    bootstrap = Bootstrap(past, dates, options.volatility_half_life)

    drivers = [driver.spanning(0, end) for driver in _drivers(options, known, level, inputs, bootstrap)]
    panel = MonthlyPanel(
        pd.period_range(level.index[1], periods=end),
        np.r_[x, np.full(len(ahead), np.nan)][:, None],
        len(x),
        [options.dynamics],
        weights=np.ones(1),
        regulated=np.zeros(1, bool),
        energy=np.zeros(1, bool),
    )
    fit = fit_model(panel, [options.channel(0, drivers, signed=True)])
    paths = _paths(fit, len(x), options.widen * bootstrap.shocks(fit.errors[: len(x), 0]))
    passed = pd.DataFrame({source: effect[:, 0] for source, effect in fit.passed(len(x)).items()}, ahead)
    added = Added(paths[0] - passed.sum(axis=1), passed, known.in_logs(target))
    if (quotes := known.quotes.get(target)) and not quotes.partly_monthly:
        paths, added = _with_own_quotes(known, level, paths, added)
    moved = paths.cumsum(axis=1)
    levels = level.iloc[-1] * np.exp(moved / 100) if known.in_logs(target) else level.iloc[-1] + moved
    return _Outlook(level, levels, _coefficients(fit, options), added)


def _drivers(
    options: MonthlyGap,
    known: Known,
    level: pd.Series,
    inputs: Mapping[str, pd.Series],
    bootstrap: Bootstrap,
) -> list[Driver]:
    """Pump prices that are listed among the drivers too enter once, by the gasoline model."""
    names = [name for name in dict.fromkeys(options.drivers) if name != level.name]
    drivers = {name: forecast_driver(known, inputs[name], level, bootstrap) for name in names}
    if gasoline := options.gasoline:
        pump, oil = inputs[gasoline.pump], inputs[gasoline.oil]
        drivers[gasoline.pump] = pump_driver(gasoline, known, pump, oil, level, bootstrap)
    return list(drivers.values())


def _paths(fit: MonthlyFit, published: int, shocks: np.ndarray) -> np.ndarray:
    """The changes after the ``published`` ones, like ``shocks`` (1 + draws, months)."""
    season = fit.season.factors + fit.season.easter
    paths = season[published:, 0] + fit.underlying.run(fit.observed, shocks[..., None])[..., 0] + shocks
    for group in fit.pass_through:
        for driver, response in group.drivers:
            paths += lagged(driver.paths[:, published:], response)
    return paths


def _coefficients(fit: MonthlyFit, options: MonthlyGap) -> pd.DataFrame:
    underlying = fit.underlying
    row = {
        "annual_trend": 12 * underlying.means.trend[0],
        "gap": (underlying.own_gap + underlying.common_gap)[0],
    }
    for group in fit.pass_through:
        for driver, response in group.drivers:
            row |= {f"{driver.name}({-lag})": response[lag] for lag in range(options.driver_lags + 1)}
    lags = sorted({lag for lags in options.own_lags for lag in lags})
    row |= {f"gap({-lag})": underlying.coefficients[lag - 1, 0] for lag in lags}
    return pd.DataFrame([row]).rename_axis("model")


def _with_own_quotes(
    known: Known, level: pd.Series, paths: np.ndarray, added: Added
) -> tuple[np.ndarray, Added]:
    """A daily or weekly series follows its own quotes as far as they speak, and the model from there."""
    months, name = added.continuation.index, str(level.name)
    quoted = quoted_changes(known, level)[: len(months)]
    modelled = np.arange(len(months)) >= len(quoted)
    quoted_part = np.r_[quoted, np.zeros(modelled.sum())]
    spread = (paths - paths[0]) * still_uncertain(known.quotes[name], level, len(months))
    drivers = added.drivers.mul(modelled, axis=0)
    drivers[name] = quoted_part
    continuation = added.continuation * modelled
    return paths[0] * modelled + quoted_part + spread, Added(continuation, drivers, added.in_logs)


def _revised(
    options: MonthlyGap, known: Known, published: pd.Series, months: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Levels (draws, months from the quarter before the origin), with the published ones as they may be revised.

    Seasonal factors are re-estimated for years. Only changes matter to the rates, so the latest level stays.
    """
    count = (published.index[-1] - (known.origin - 1).asfreq("M", "start")).n
    if not 0 < count < 5 or published.name in known.quotes:
        return months
    size = options.revisions * current_volatility(changes(known, published), options.volatility_half_life)
    # A stream of its own, so that the horizon does not change the draws.
    errors = size * rng.spawn(1)[0].normal(size=(len(months), count))
    moved = np.pad(errors[:, ::-1].cumsum(axis=1)[:, ::-1], ((0, 0), (0, months.shape[1] - count)))
    return months * np.exp(moved / 100) if known.in_logs(str(published.name)) else months + moved


def _last_month(known: Known, horizon: int) -> pd.Period:
    return (known.origin + horizon - 1).asfreq("M", "end")
