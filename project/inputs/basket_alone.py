"""The basket and its drivers at a cutoff, quickly: no adjustment of the indices, no gates and no structural model."""

from datetime import date

import pandas as pd

from ...messages.errors import InputError, located
from ...models.known import Known
from ...models.preparation import SeriesOptions, adjust_all
from ...models.prices.basket import Basket
from ...warehouse.history import Vintage
from ..folder import Project
from ..location import SETTINGS
from .basket import basket_of, headline_alone
from .bindings import known_at
from .dataset import available, codes, codes_to_read, with_all_sources, with_inputs
from .mending import linked


def basket_series(project: Project) -> dict[str, SeriesOptions]:
    """The series that the monthly prices read. The indices are left as published, unless they are drivers too."""
    settings = project.settings
    indices = [
        node.series for node in (project.components or headline_alone(settings)).values() if node.series
    ]
    inputs = [
        series
        for name in indices
        if name in settings.monthly_models
        for series in settings.monthly_models[name].inputs()
    ]
    drivers = with_all_sources(project.series, [*inputs, *settings.basket.drivers.series])
    needed, unadjusted = drivers | with_inputs(project.series, indices), {"adjust": "none", "regressors": ()}
    return {
        name: options if name in drivers else options.model_copy(update=unadjusted)
        for name, options in project.series.items()
        if name in needed
    }


def basket_input_codes(project: Project) -> list[str]:
    """What to read from the warehouse for ``basket_inputs``."""
    return codes_to_read(project, basket_series(project))


def basket_inputs(project: Project, vintage: Vintage, as_of: date) -> tuple[Known, Basket]:
    """``vintage`` is what was known on ``as_of``. The origin is that day's quarter."""
    wanted, origin = basket_series(project), pd.Period(as_of, "Q")
    vintage, _ = linked(project, wanted, vintage)
    series, observations = available(wanted, vintage, ()), vintage.observations
    with located(SETTINGS):
        prepared = adjust_all(observations[observations["series"].isin(codes(series))], series, as_of)
    if (basket := basket_of(project, prepared, observations, origin)) is None:
        raise InputError(
            f"{SETTINGS}, components: there is no monthly price index as of {as_of}. Name one as series under "
            "[components.headline], and ingest it."
        )
    return known_at(origin, prepared, series, {}, vintage.transforms), basket
