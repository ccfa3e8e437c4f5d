"""The dates of moving holidays and each country's working days, from the ``holidays`` library."""

import re
import warnings
from collections import defaultdict
from datetime import date, timedelta
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from ...messages.errors import suggest

if TYPE_CHECKING:
    from holidays import HolidayBase

YEARS = range(1901, 2101)  # what the library's lunar tables cover
_EASTERS = {"easter": 3, "orthodox_easter": 2}  # dateutil's methods
# The library gives holidays only by country, so each is read from a calendar that has a long record of it.
_BORROWED = {
    "ramadan": ("MV", "first_day_of_ramadan"),
    "eid_al_fitr": ("MV", "eid_al_fitr"),
    "eid_al_adha": ("MV", "eid_al_adha"),
    "lunar_new_year": ("SG", "chinese_new_year"),
    "diwali": ("IN", "diwali"),
    "passover": ("IL", "pesach"),
    "rosh_hashanah": ("IL", "rosh_hashanah"),
}
_ONE_FESTIVAL = timedelta(14)  # days of one name that are closer than this belong together


class Days(NamedTuple):
    """Flags by day. ``caveat`` is the library's own word on what it lacks."""

    weekday: pd.Series  # not in the country's weekend
    working: pd.Series  # NaN in years that the library does not cover
    caveat: str


def key_of(name: str) -> str:
    """A holiday's name without case, punctuation or a remark in brackets."""
    return "_".join(re.findall(r"\w+", re.sub(r"\(.*?\)|'", "", name).lower()))


def holiday_dates(name: str, country: str | None) -> tuple[date, ...]:
    """The first day of each occurrence. The country's own dates come before the general ones."""
    key = key_of(name)
    if key in _EASTERS:
        from dateutil.easter import easter

        return tuple(easter(year, _EASTERS[key]) for year in YEARS)
    national = _festivals(country) if country else {}
    if key in national and key != "ramadan":  # that is always the fast, whatever a country calls its feast
        return national[key]
    if key in _BORROWED:
        lender, its_key = _BORROWED[key]
        return _festivals(lender)[its_key]
    cure = suggest(key, [*_EASTERS, *_BORROWED, *national])
    other = "give its dates" if country else "set country for a national holiday, or give its dates"
    raise ValueError(f"there is no holiday '{name}'. {cure} Otherwise {other}.")


def require_country(country: str) -> None:
    import holidays

    code, _, region = country.partition("-")
    regions = holidays.list_supported_countries().get(code)
    if regions is None:
        raise ValueError(f'there is no calendar for \'{code}\'. Write an ISO code, like "BR" or "DE-BY".')
    if region and region not in regions:
        raise ValueError(f"the calendar of {code} has no region '{region}'. {suggest(region, regions)}")


@cache
def national_days(country: str, first_year: int, last_year: int) -> Days:
    days = pd.period_range(f"{first_year}-01-01", f"{last_year}-12-31", freq="D")
    dates = days.to_timestamp().date
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", UserWarning)
        calendar = _calendar(country, years=range(first_year, last_year + 1))
        weekday = pd.Series([not calendar.is_weekend(day) for day in dates], days, dtype=float)
        working = pd.Series([calendar.is_working_day(day) for day in dates], days, dtype=float)
    covered = (days.year >= calendar.start_year) & (days.year <= calendar.end_year)
    return Days(weekday, working.where(covered), str(said[0].message) if said else "")


@cache
def _festivals(country: str) -> dict[str, tuple[date, ...]]:
    """Every holiday of a country by its English name, optional ones too, on the day itself and not one in lieu."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the years that it lacks show in the dates
        blank = _calendar(country)
        language = "en_US" if "en_US" in blank.supported_languages else blank.default_language
        calendar = _calendar(
            country, years=YEARS, observed=False, language=language, categories=blank.supported_categories
        )
    festivals: dict[str, list[date]] = defaultdict(list)
    for day in sorted(calendar):
        for key in map(key_of, calendar.get_list(day)):
            if not festivals[key] or day - festivals[key][-1] > _ONE_FESTIVAL:
                festivals[key].append(day)
    return {key: tuple(days) for key, days in festivals.items()}


def _calendar(country: str, **choices: object) -> "HolidayBase":
    import holidays

    code, _, region = country.partition("-")
    return holidays.country_holidays(code, subdiv=region or None, **choices)  # type: ignore[arg-type]
