"""The data of a monthly evaluation: the basket's series and their drivers, and no others."""

from datetime import date

import pandas as pd

from ...models.components.baskets import Baskets
from ...models.known import Known
from ...models.prices.basket import Basket
from ...project.folder import Project
from ...project.inputs.basket import HEADLINE
from ...project.inputs.basket_alone import basket_inputs
from ...project.inputs.bindings import known_at
from ...project.inputs.dataset import Dataset, adjust_seasonally, dataset_of, read_series, with_all_sources
from ...project.location import SETTINGS
from ...project.texts import StoredTexts
from ...tasks.stage import stage
from ...validation.options import Moves, at_defaults
from ...warehouse.history import Vintage
from ...warehouse.ingesting import Ingested
from .scope import headline_of


@stage("vintage", cached=False)
def read_prices(project: Project, as_of: date, pin: Ingested | int | None) -> Dataset:
    pin = pin.pin if isinstance(pin, Ingested) else pin
    return read_series(project, _wanted(project, _indices(project)), as_of, pin, ())


def for_any_month(project: Project) -> Project:
    """Only what the monthly forecast can read, so that all of it can go into a cache key."""
    kept = {name: text for name, text in project.files.items() if name != SETTINGS}
    return Project(StoredTexts(project.location, kept), at_defaults(project.settings, Moves.NOTHING))


def basket_at(project: Project, vintage: Vintage, as_of: date) -> tuple[Known, Basket]:
    return basket_inputs(project, vintage, as_of)


def headline_at(project: Project, vintage: Vintage, as_of: date) -> tuple[Known, Basket]:
    """Headline as its own only item, which needs neither items nor weights."""
    series, component = headline_of(project)
    known, prepared = _known(project, [series], vintage, as_of)
    weights = Baskets(pd.DataFrame(100.0, pd.PeriodIndex([known.origin.asfreq("Y")]), [HEADLINE]))
    return known, Basket(
        {HEADLINE: component}, prepared.unadjusted[[series]].set_axis([HEADLINE], axis=1), weights
    )


def _indices(project):
    return [headline_of(project)[0], *(c.series for c in project.settings.components.values() if c.series)]


def _wanted(project, names):
    settings = project.settings
    drivers = [name for role in settings.basket.drivers.by_role.values() for name in role]
    drivers += [d for name in names if name in settings.monthly for d in settings.monthly[name].inputs()]
    needed = with_all_sources(project.series, [*names, *drivers])
    return {name: options for name, options in project.series.items() if name in needed}


def _known(project, names, vintage, as_of):
    data = dataset_of(project, _wanted(project, names), vintage, as_of)
    prepared = adjust_seasonally(data)
    return known_at(pd.Period(as_of, "Q"), prepared, data.series, {}, data.vintage.transforms), prepared
