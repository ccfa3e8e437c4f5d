"""The basket's items: a CSV file with a row for each, in place of hundreds of ``[components]`` tables."""

from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from typing import get_args

from ...messages.errors import InputError, suggest
from ...models.components.hierarchy import ItemRow
from ...models.components.options import ItemKind
from .rows import named_rows

COLUMNS = ("series", "description", "parent", "kind", "weight_series", "announced_series", "regulated")
MOST_ROWS = 5000
_KINDS = {kind: kind for kind in get_args(ItemKind)}
_KINDS |= {"foods": "food", "good": "goods", "service": "services", "fuels": "fuel", "utilities": "utility"}
_TRUTHS = dict.fromkeys(["true", "yes", "y", "1", "1.0", "x"], True)
_TRUTHS |= dict.fromkeys(["false", "no", "n", "0", "0.0"], False)
_MOST_FAULTS = 10


def read_items(text: str, source: str) -> dict[str, ItemRow]:
    """By series. Columns of the user's own, such as notes, are passed over."""
    rows = list(named_rows(text, source))
    if len(rows) > MOST_ROWS:
        raise InputError(f"{source}: it has {len(rows)} rows, and the limit is {MOST_ROWS}. Use wider items.")
    faults = list(_misspelt_columns({heading for _, cells in rows for heading in cells}, source))
    faults += [f"{where}: {fault}" for where, cells in rows for fault in _cell_faults(cells)]
    if len(faults) > _MOST_FAULTS:
        faults[_MOST_FAULTS:] = [f"{source}: there are {len(faults) - _MOST_FAULTS} more faults."]
    if faults:
        raise InputError("\n".join(faults))
    return {cells["series"]: _row(where, cells) for where, cells in rows}


def _row(where: str, cells: Mapping[str, str]) -> ItemRow:
    return ItemRow(
        place=where,
        description=" ".join(cells.get("description", "").split()),
        parent=cells.get("parent"),
        kind=_KINDS.get(cells.get("kind", "").lower()),
        weight_series=cells.get("weight_series"),
        announced_series=cells.get("announced_series"),
        regulated=_TRUTHS.get(cells.get("regulated", "").lower()),
    )


def _misspelt_columns(headings: set[str], source: str) -> Iterator[str]:
    lacking = [column for column in COLUMNS if column not in headings]
    for heading in sorted(headings - set(COLUMNS)):
        begun = [column for column in lacking if column == f"{heading}_series"]
        if meant := begun or get_close_matches(heading, lacking, 1, cutoff=0.8):
            yield f"{source}: there is no column '{heading}'. Did you mean '{meant[0]}'?"


def _cell_faults(cells: Mapping[str, str]) -> Iterator[str]:
    if "kind" in cells and cells["kind"].lower() not in _KINDS:
        yield f"there is no kind '{cells['kind']}'. {suggest(cells['kind'], get_args(ItemKind))}"
    if "regulated" in cells and cells["regulated"].lower() not in _TRUTHS:
        yield f"regulated is '{cells['regulated']}'. Write true or false, or leave it empty."
    for column in ("weight_series", "announced_series"):
        if cells.get(column) == cells["series"]:
            yield f"{column} is the item's own price index, '{cells['series']}'. Name another series."
