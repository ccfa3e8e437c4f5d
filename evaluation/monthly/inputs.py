"""The data of a monthly evaluation: the basket's series and their drivers, and no others."""

from datetime import date

from ...project.folder import Project
from ...project.inputs.basket import HEADLINE
from ...project.inputs.basket_alone import basket_series
from ...project.inputs.dataset import Dataset, read_series
from ...project.texts import StoredTexts
from ...tasks.stage import stage
from ...validation.options import Moves, at_defaults
from ...warehouse.ingesting import Ingested
from .scope import headline_of


@stage("vintage", cached=False)
def read_prices(project: Project, as_of: date, pin: Ingested | int | None) -> Dataset:
    pin = pin.pin if isinstance(pin, Ingested) else pin
    return read_series(project, basket_series(project), as_of, pin, ())


def for_any_month(project: Project) -> Project:
    """Only what the monthly forecast can read, so that all of it can go into a cache key."""
    names = (project.settings.panel.legend, project.settings.basket.items)
    kept = {name: project.text(name) for name in names if name}
    return Project(StoredTexts(project.location, kept), at_defaults(project.settings, Moves.NOTHING))


def without_items(project: Project) -> Project:
    """A project in which headline is its own only item, and so needs no weights."""
    headline = headline_of(project).model_copy(update={"weight_series": None})
    basket = project.settings.basket.model_copy(update={"items": None})
    return project.with_settings(series=project.series, components={HEADLINE: headline}, basket=basket)
