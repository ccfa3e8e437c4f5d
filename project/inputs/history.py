"""What a model is estimated on: a round's observations and its tunes on history, without anything that is forecast."""

from dataclasses import dataclass

import pandas as pd

from ...models.components.announced import routed
from ...models.judgment.layers import layered
from ...models.judgment.tunes import Tune, Tunes
from ...models.timeseries.suite import SuiteResult
from ..folder import STANDING, judgment_file
from ..judgment.entries import period_of
from ..judgment.expansion import expand
from .assembly import Paths
from .bindings import model_data
from .economy import Economy

# Entries on the future are emptied rather than dropped, so that messages still number the others right.
_EMPTY = {
    "series": None,
    "suite": None,
    "hold": False,
    "values": (),
    "units": "model",
    "start": "T+1",
    "end": None,
}


@dataclass(frozen=True)
class TunedHistory:
    data: pd.DataFrame
    tunes: tuple[Tune, ...]


def gather_history(economy: Economy, judged: pd.Period | None) -> TunedHistory:
    """Under standing judgment, and that of the round ``judged`` if there is one. It ends with the data."""
    project, last = economy.project, economy.known.origin - 1
    settings = project.settings
    data = model_data(economy.prepared.quarterly, settings.model, last)
    paths = Paths(economy, data, SuiteResult({}, {}))

    def past(file: str) -> tuple[Tune, ...]:
        entries = {
            place: own.model_copy(update=_EMPTY) if own.suite or period_of(own.start, last) > last else own
            for place, own in project.judgment(file).tunes(file).items()
        }
        found = expand(entries, last, settings.round.horizon, paths, file == STANDING, settings=settings)
        return tuple(tune for tune in routed(economy.tree, found).model if tune.period <= last)

    standing = tuple(tune for tune in past(STANDING) if tune.period >= data.index[0])
    own = past(judgment_file(judged)) if judged is not None else ()
    tunes = layered(Tunes(standing), Tunes(own), last + 1).model
    if not settings.model.start and tunes and (first := min(t.period for t in tunes)) < data.index[0]:
        earlier = settings.model.model_copy(update={"start": str(first)})
        data = model_data(economy.prepared.quarterly, earlier, last)
    end = max([data.last_valid_index(), *(tune.period for tune in tunes if tune.scale is None)])
    return TunedHistory(data.loc[:end], tuple(tune for tune in tunes if tune.period <= end))
