"""The recursive in-sample exercise: today's data to each origin, then the actual paths of what is exogenous."""

from dataclasses import dataclass, replace
from functools import partial

import pandas as pd

from ..findings import gathered
from ..models.components import BottomUp, PriceTree, bottom_up, estimate
from ..models.components.forecasts import projected_rates, top_down
from ..models.components.generated import generate
from ..models.judgment.layers import latest_bounds
from ..models.judgment.tunes import Bound, Place, Tune
from ..models.preparation import Prepared
from ..models.structural.project.forecast import Projection, forecast
from ..models.structural.solve.solution import solve
from ..project.folder import STANDING, ProjectFiles
from ..project.inputs.bindings import driver_paths
from ..project.inputs.dataset import Dataset
from ..project.inputs.economy import Economy, take_quarters
from ..project.inputs.history import gather_history
from ..project.judgment.units import bounds_of


@dataclass(frozen=True)
class Hindsight:
    """All that is known today. ``paths`` are the model's variables, smoothed over the whole sample."""

    data: Dataset
    prepared: Prepared
    paths: pd.DataFrame

    def economy(self, project: ProjectFiles, origin: pd.Period) -> Economy:
        """The data to the end of the quarter before ``origin``, as adjusted today."""
        month = (origin - 1).asfreq("M", "end")
        parts = ("monthly", "unadjusted", "trend_cycle")
        cut = {part: getattr(self.prepared, part).loc[:month] for part in parts}
        cut["quotes"] = {name: own.until(month) for name, own in self.prepared.quotes.items()}
        return take_quarters(project, self.data, replace(self.prepared, **cut), origin)

    def projection(self, economy: Economy) -> Projection:
        project, origin = economy.project, economy.known.origin
        foreseen = {entry.variable for entry in project.judgment(STANDING).tune if entry.anticipated}
        ahead, actual = self.paths.loc[origin : origin + project.settings.round.horizon - 1], list[Tune]()
        for name, shock in project.settings.model.exogenous.items():
            tune = partial(Tune, anticipated=name in foreseen, certain=True, place=Place(f"actual {name}"))
            actual += [tune(period, value, name, shock) for period, value in ahead[name].items()]
        bounds = latest_bounds(bounds_of(project.judgment(STANDING), STANDING, project.settings))
        return _without_judgment(economy, tuple(actual), bounds)

    def components(self, economy: Economy, tree: PriceTree, horizon: int) -> BottomUp:
        """Equations estimated on the whole sample, fed the drivers' actual paths."""
        levels = self.prepared.quarterly.loc[: self.paths.index[-1]]
        drivers = driver_paths(tree, economy.project.settings.drivers, levels, self.paths, ())
        past = levels.loc[: economy.known.origin - 1]
        return bottom_up(tree, past, drivers, horizon, estimate(tree, levels, drivers))

    def top_down(self, economy: Economy, tree: PriceTree, run: Projection) -> pd.DataFrame:
        """The same under the headline of ``run``, whose drivers take over where the sample ends."""
        levels, bindings = (
            self.prepared.quarterly.loc[: self.paths.index[-1]],
            economy.project.settings.drivers,
        )
        actual = driver_paths(tree, bindings, levels, self.paths, ())
        drivers = actual.combine_first(driver_paths(tree, bindings, levels, run.paths, ()))
        generated = generate(tree, levels.loc[: run.first - 1], drivers, estimate(tree, levels, actual))
        return top_down(generated, drivers, projected_rates(tree, run.paths.loc[run.first :]), ()).paths


def look_back(project: ProjectFiles, data: Dataset, prepared: Prepared) -> Hindsight:
    """Smooth the whole sample."""
    now = pd.Period(data.as_of, "Q")
    observed = {binding.series for binding in project.settings.model.observe.values()}
    last = prepared.quarterly.loc[: now - 1].filter(items=observed).last_valid_index() or now - 1
    with gathered():  # each origin finds the same in the history that it has
        economy = Hindsight(data, prepared, pd.DataFrame()).economy(project, last + 1)
        return Hindsight(data, prepared, _without_judgment(economy, ()).paths.loc[:last])


def _without_judgment(
    economy: Economy, actual: tuple[Tune, ...], bounds: tuple[Bound, ...] = ()
) -> Projection:
    """Standing judgment counts only where it speaks of history."""
    project, last, horizon = economy.project, economy.known.origin - 1, economy.project.settings.round.horizon
    history = gather_history(economy, None)
    data = history.data.reindex(pd.period_range(history.data.index[0], last, name="period"))
    return forecast(solve(project.model()), data, history.tunes + actual, horizon, bounds)
