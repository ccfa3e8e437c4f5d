"""What each draft of a round changed, against the draft before it."""

from ..errors import InputError
from ..findings import note
from ..project.location import Location
from ..project.settings import Reporting
from .comparison import CAUSES, main_causes
from .runs import NamedForecast, load_forecast
from .schema import Schema, Tables

SINCE_DRAFT = Schema(
    "since_draft",
    "This draft less the latest one before it, by changed input, for inflation and the rate",
    *(column for column in CAUSES.columns if column.name != "against"),
)


def explain_draft(
    location: Location, follows: str | None, new: NamedForecast, reporting: Reporting
) -> Tables:
    """An earlier draft that does not fit this one's model leaves a gap in the record, and stops nothing."""
    if follows is None:
        return Tables()
    try:
        return Tables.of({SINCE_DRAFT: main_causes(load_forecast(location, follows)[1], new, reporting)})
    except InputError as error:
        note(f"Run {follows}", f"This draft is not explained against that one, which came before it. {error}")
        return Tables()
