"""Judgment as it was typed."""

from collections.abc import Iterator, Sequence

from ...project.judgment.review import ExpandedFile
from ...project.judgment.units import style_of, unit_of, with_unit
from ...project.settings import Settings
from .schema import PERIOD, Column, Schema, Tables, number, text

TYPED = Schema(
    "typed",
    "The values of each tune as its file gives them, by period",
    text("label", "Where it was written"),
    text("name", "The variable, shock, component or driver that takes the value"),
    PERIOD,
    number("value", "As typed; empty for a tune that holds or follows a series"),
    number("std", "As typed"),
    text("unit", "What the value is in, if that is known"),
    Column("relative", bool, "Added to the path"),
    Column("printed", bool, "Whether the report prints the variable in the same units"),
)


def typed_table(files: Sequence[ExpandedFile], settings: Settings) -> Tables:
    rows = []
    for file in files:
        for place, (entry, tunes) in file.entries().items():
            as_printed = entry.units == "printed" or style_of(entry, settings) == "as_is"
            terms = (entry.std, unit_of(entry, settings), entry.relative, as_printed)
            for step, period in enumerate(file.periods(place) if tunes and entry.scale is None else ()):
                rows.append((place.label, tunes[0].name, str(period), entry.value_at(step), *terms))
    return Tables.of({TYPED: TYPED.rows(rows)})


def typed_lines(files: Sequence[ExpandedFile], settings: Settings) -> Iterator[str]:
    """A line for each entry with values, in which one that was misread shows."""
    for file in files:
        for place, (entry, tunes) in file.entries().items():
            if not (entry.values and tunes):
                continue
            periods = file.periods(place)
            start, end = periods[0], periods[-1]
            figures = ", ".join(f"{value:.10g}" for value in entry.values[: len(periods)])
            span = f"in {start}" if start == end else f"from {start} to {end}"
            spread = f", give or take {entry.std:g}" if entry.std else ""
            span = f"on average {span}" if entry.kind == "year" else span
            yield f"{place.label}: {entry.subject} {span}: {with_unit(figures, unit_of(entry, settings))}{spread}"
