"""What a monthly evaluation covers, given a project's settings."""

import pandas as pd

from ...messages.errors import InputError
from ...models.components import Component
from ...project.checks.references import require_sound_prices
from ...project.files import parse_month
from ...project.folder import Project
from ...project.inputs.basket import HEADLINE, headline_alone
from ...project.location import SETTINGS
from ..scope import Span, checked_span


def checked_months(project: Project, first: str | None, last: str | None) -> Span:
    """Check what the basket needs. Returns the first and last origin, where the command or the settings state them."""
    require_sound_prices(project)
    headline_of(project)
    chosen = project.settings.evaluation
    start, end = _month(first, chosen.first, "start"), _month(last, chosen.last, "end")
    return checked_span(start, end, pd.Period(project.today(), "M"))


def _month(typed: str | None, quarter: str | None, edge: str) -> pd.Period | None:
    if typed:
        return parse_month(typed)
    return pd.Period(quarter, "Q").asfreq("M", edge) if quarter else None


def headline_of(project: Project) -> Component:
    """The root of the price tree, or the index that stands for it."""
    components = project.settings.components or headline_alone(project.settings)
    for component in components.values():
        if component.parent is None and component.series:
            return component
    raise InputError(
        f"{SETTINGS}: a monthly evaluation scores headline, and no series is named for it. "
        f'Write series = "NAME" under [components.{HEADLINE}].'
    )
