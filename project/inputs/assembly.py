"""A round's tunes, from their three sources. Each overrides the one before it, period by period:

1. standing judgment, which every round shares
2. the near-term forecast
3. the round's own judgment
"""

from dataclasses import dataclass, replace

import pandas as pd

from ...errors import InputError
from ...models.components.announced import passed_to_model, routed
from ...models.judgment.layers import latest_bounds, layered, warn_of_released
from ...models.judgment.tunes import Bound, Tune, Tunes
from ...models.near_term.outlook import Outlook
from ...models.timeseries.suite import SuiteResult
from ..folder import STANDING, judgment_file
from ..judgment.entries import TuneEntry
from ..judgment.expansion import expand
from ..judgment.review import ExpandedFile
from ..judgment.units import bounds_of
from ..settings import Binding
from .bindings import in_model_units, model_data, suite_path
from .economy import Economy
from .near_term import first_quarter_tunes


@dataclass(frozen=True)
class Conditions:
    """What the structural model is given. ``past`` and ``future`` divide ``tunes.model`` at T."""

    data: pd.DataFrame
    tunes: Tunes
    past: tuple[Tune, ...]
    future: tuple[Tune, ...]
    levels: pd.DataFrame  # of every series to T, for the components
    bounds: tuple[Bound, ...]
    files: tuple[ExpandedFile, ...]  # standing judgment, then the round's own


def gather_judgment(
    economy: Economy, outlook: Outlook, suite: SuiteResult, judged: pd.Period | None
) -> Conditions:
    """The model's observations and tunes, with the judgment of the round ``judged`` if there is one.

    If that round is an earlier one, what it said of quarters that are now history has lapsed.
    """
    project, tree, last = economy.project, economy.tree, economy.known.origin - 1
    data = model_data(economy.prepared.quarterly, project.settings.model, last)
    horizon = project.settings.round.horizon
    near_term = first_quarter_tunes(economy, outlook, suite)
    latest = data.reindex(pd.period_range(data.index[0], last + 1))
    for tune in near_term.model:
        latest.loc[tune.period, tune.name] = tune.value
    paths = Paths(economy, latest, suite)

    def read(name: str, end: pd.Period) -> ExpandedFile:
        written = project.judgment(name)
        tunes = expand(written.tunes(name), end, horizon, paths, name == STANDING, settings=project.settings)
        return ExpandedFile(name, written, routed(tree, tunes))

    files = [read(STANDING, last)]
    standing = files[0].tunes
    standing = standing._replace(model=tuple(tune for tune in standing.model if tune.period >= data.index[0]))
    tunes = layered(standing, near_term, last + 1)
    if judged is not None:
        files.append(read(judgment_file(judged), judged - 1))
        own = files[1].tunes
        own = Tunes(*(tuple(tune for tune in part if not judged <= tune.period <= last) for part in own))
        warn_of_released(tunes.model, own.model)
        tunes = layered(tunes, own, last + 1)
    levels = paths.quarterly.loc[:last]
    model = tunes.model + passed_to_model(tree, levels, near_term, tunes.components, tunes.model)
    past, future = tuple(t for t in model if t.period <= last), tuple(t for t in model if t.period > last)
    if not project.settings.model.start and past and (first := min(t.period for t in past)) < data.index[0]:
        earlier = project.settings.model.model_copy(update={"start": str(first)})
        data = model_data(economy.prepared.quarterly, earlier, last)
    bounds = latest_bounds(*(bounds_of(file.judgment, file.source, project.settings) for file in files))
    tunes = tunes._replace(model=model)
    return Conditions(data, tunes, past, future, economy.levels(outlook), bounds, tuple(files))


def carry_judgment(economy: Economy, outlook: Outlook, suite: SuiteResult, judged: pd.Period) -> Conditions:
    """A stored round's judgment on newer data. Where it stood in for a figure that is out now, it gives way."""
    found = gather_judgment(economy, outlook, suite, judged)
    released = set(found.data.stack().dropna().index)
    past = tuple(tune for tune in found.past if tune.std or (tune.period, tune.variable) not in released)
    return replace(found, past=past)


class Paths:
    """Where a tune that has no values of its own finds them. ``variables`` are for those that hold."""

    def __init__(self, economy: Economy, variables: pd.DataFrame, suite: SuiteResult) -> None:
        self.known, self.variables, self.suite = economy.known, variables, suite
        quarterly, horizon = economy.prepared.quarterly, economy.project.settings.round.horizon
        end = max(quarterly.index[-1], self.known.origin - 1 + horizon)
        quarterly = quarterly.reindex(pd.period_range(quarterly.index[0], end, name="period"))
        # A series that is carried forward, such as a target, holds to the horizon unless it says otherwise.
        held = [name for name, options in economy.series.items() if options.carry_forward]
        self.quarterly = quarterly.fillna(quarterly[held].ffill())

    def __call__(self, entry: TuneEntry, label: str) -> pd.Series:
        if entry.hold:
            return self.variables.get(entry.variable, pd.Series(index=self.variables.index, dtype=float))
        binding = Binding(series=entry.series or "", transform=entry.transform)
        if entry.suite:
            return suite_path(self.known, self.suite.densities, entry.suite, binding, label)
        if binding.series not in self.quarterly:
            raise InputError(f"{label}: the series '{binding.series}' has no data at this cutoff. Ingest it.")
        return in_model_units(self.quarterly[binding.series], binding)
