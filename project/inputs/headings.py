"""A heading that is retyped in another case or spacing stays the series that the settings name."""

import re
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from ...messages import findings
from ...messages.errors import InputError
from ...warehouse.readers import DataTable
from ...warehouse.staging import file_name
from ..folder import Project
from ..location import SETTINGS
from .basket import basket_codes

_REVISION = 0.1  # the share by which two editions of one series may usually differ


def renamed(table: DataTable, names: Mapping[str, str]) -> DataTable:
    """Series that ``names`` does not list keep theirs."""
    if not names:
        return table
    series = table.observations["series"].cat.rename_categories(lambda name: names.get(name, name))
    return replace(
        table,
        observations=table.observations.assign(series=series),
        transforms={names.get(name, name): code for name, code in table.transforms.items()},
        blanks=tuple(blank._replace(series=names.get(blank.series, blank.series)) for blank in table.blanks),
    )


def retyped_headings(project: Project, table: DataTable) -> dict[str, str]:
    """The stored name for each such heading. One that is named or stored as it stands is a series of its own."""
    named = {options.code or name for name, options in project.series.items()}
    named.update(basket_codes(project))
    headings = set(table.observations["series"].unique())
    by_letters = {_letters(code): code for code in sorted(named - headings)}
    alike = {
        name: by_letters[key] for name in sorted(headings - named) if (key := _letters(name)) in by_letters
    }
    if not alike:
        return {}
    rows = project.location.warehouse.read([*alike, *alike.values()], None).observations
    stored = dict(iter(rows.groupby("series")))
    retyped = {heading: code for heading, code in alike.items() if code in stored and heading not in stored}
    for heading, code in retyped.items():
        figures = table.observations[table.observations["series"] == heading]
        rivals = [other for other in named | set(retyped) if _letters(other) == _letters(code)]
        if len(rivals) > 2 or not _agree(figures, stored[code]):
            raise InputError(
                f"{table.origin}: the heading '{heading}' differs from the stored series '{code}' only in case or "
                f"spacing, but may be another series. If it is that one, head it '{code}'. If not, rename it, or "
                f"give it an entry under [series] in {SETTINGS}."
            )
        findings.note(file_name(table.origin), f"The heading '{heading}' is read as the series '{code}'.")
    return retyped


def _letters(name: str) -> str:
    return re.sub(r"[\s_]", "", name).casefold()


def _agree(new: pd.DataFrame, stored: pd.DataFrame) -> bool:
    shared = new.dropna(subset="value").astype({"period": "str"}).merge(stored, on="period")
    gap = (shared["value_x"] - shared["value_y"]).abs().median()
    return shared.empty or bool(gap <= _REVISION * shared["value_y"].abs().median())
