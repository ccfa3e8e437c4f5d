"""The monthly model, for the items of a basket or for one series. A month's change is

    x[i, t] = season[i, t] + sum over drivers of b[i](L) d[t] + u[i, t]

Season and coefficients are fitted on a panel's settled months. Later months only move
the running means of ``u``, by as much as they differ from their forecasts.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .pass_through import Channel, PassThrough, fit_pass_through, lagged
from .season import Season, fit_season
from .underlying import Dynamics, Underlying, fit_underlying


@dataclass(frozen=True)
class MonthlyPanel:
    """The series to forecast together. Other arrays than ``changes`` are (series,)."""

    months: pd.PeriodIndex  # past and to come
    changes: np.ndarray  # (months, series); after the first ``settled`` rows, NaN where there is no news
    settled: int  # the months to fit on
    dynamics: Sequence[Dynamics]
    weights: np.ndarray  # positive, and adding up to one
    regulated: np.ndarray
    energy: np.ndarray


@dataclass(frozen=True)
class MonthlyFit:
    season: Season
    pass_through: Sequence[PassThrough]
    underlying: Underlying
    observed: np.ndarray  # ``u`` in the months after the settled ones
    expected: np.ndarray  # (months, series): the forecast of ``u`` from the months before
    driven: np.ndarray  # by all drivers
    errors: np.ndarray  # of the forecast of ``u``, NaN where there is no news

    def passed(self, first: int) -> dict[str, np.ndarray]:
        """By the drivers' series: what it adds to the changes (months from the row ``first``, series)."""
        passed: dict[str, np.ndarray] = {}
        for group in self.pass_through:
            for driver, response in group.drivers:
                for source, part in driver.sources.items():
                    effect = passed.setdefault(source, np.zeros_like(self.expected[first:]))
                    effect[:, group.columns] += np.outer(lagged(part, response)[first:], group.multiples)
        return passed

    def responses(self) -> dict[str, np.ndarray]:
        """By the drivers' series: the effect (lags from 0, series) of 1 more in its change."""
        responses: dict[str, np.ndarray] = {}
        for group in self.pass_through:
            for driver, response in group.drivers:
                for source, to_source in driver.responses.items():
                    effect = responses.setdefault(source, np.zeros((len(response), self.expected.shape[1])))
                    effect[:, group.columns] += np.outer(
                        np.convolve(response, to_source)[: len(response)], group.multiples
                    )
        return responses


def fit_model(panel: MonthlyPanel, channels: Sequence[Channel]) -> MonthlyFit:
    settled = panel.settled
    pass_through = [
        fit_pass_through(channel, panel.changes[:settled], panel.weights)
        for channel in channels
        if channel.terms
    ]
    driven = np.zeros_like(panel.changes)
    for group in pass_through:
        effect = sum(lagged(driver.paths[0], response) for driver, response in group.drivers)
        driven[:, group.columns] = np.outer(effect, group.multiples)
    net = panel.changes - driven
    season = fit_season(net[:settled], panel.months)
    u = net - season.factors - season.easter
    core_weights = panel.weights * ~(panel.energy | panel.regulated)
    dynamics = [
        settings.with_yearly_lag() if factors.any() else settings
        for settings, factors in zip(panel.dynamics, season.factors.T, strict=True)
    ]
    underlying = fit_underlying(u[:settled], dynamics, core_weights, panel.regulated)
    expected = np.vstack([u[:settled] - underlying.residuals, underlying.run(u[settled:])])
    return MonthlyFit(season, pass_through, underlying, u[settled:], expected, driven, u - expected)
