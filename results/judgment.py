"""Judgment as it was typed, and what a forecaster should hear about it."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from .. import findings
from ..errors import listing
from ..models.judgment.tunes import Place
from ..models.structural.explain.tune_sizes import largest_shocks
from ..models.structural.project.forecast import Projection
from ..project.folder import ProjectFiles, judgment_file
from ..project.judgment.entries import TuneEntry
from ..project.judgment.review import ExpandedFile
from ..project.judgment.units import style_of, unit_of, with_unit
from ..project.printing import printed
from ..project.settings import Settings
from ..warehouse.register import Entry
from .schema import PERIOD, Column, Schema, Tables, number, text
from .tunes import TUNE_TABLES, with_places

# In standard deviations. In the starter a real crisis takes about 35: output 20% down, or the currency halved.
# A policy rate of 35 for 3.5 takes over 50.
LARGE, IMPLAUSIBLE = 10, 40
TYPED = Schema(
    "typed",
    "The values of each tune as its file gives them, by quarter",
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
            for step, tune in enumerate(tunes if entry.scale is None else ()):
                rows.append((place.label, tune.name, str(tune.period), _value(entry, step), *terms))
    return Tables.of({TYPED: TYPED.rows(rows)})


def _value(entry: TuneEntry, step: int) -> float:
    return entry.values[min(step, len(entry.values) - 1)] if entry.values else np.nan


def typed_lines(files: Sequence[ExpandedFile], settings: Settings) -> Iterator[str]:
    """A line for each entry with values, in which one that was misread shows."""
    for file in files:
        for place, (entry, tunes) in file.entries().items():
            if not (entry.values and tunes):
                continue
            start, end = tunes[0].period, tunes[-1].period
            figures = ", ".join(f"{value:.10g}" for value in entry.values[: len(tunes)])
            span = f"in {start}" if start == end else f"from {start} to {end}"
            spread = f", give or take {entry.std:g}" if entry.std else ""
            yield f"{place.label}: {entry.subject} {span}: {with_unit(figures, unit_of(entry, settings))}{spread}"


def report_large_shocks(run: Projection, files: Sequence[ExpandedFile], settings: Settings) -> None:
    """A slip such as 37.5 for 3.75 is valid input, and shows only in the size of the shock that it needs."""
    entries = {place: entry for file in files for place, entry in file.entries().items()}
    largest: dict[Place, tuple[float, str, pd.Period]] = {}
    for tune, (shock, size) in zip(run.all_tunes, largest_shocks(run), strict=True):
        if tune.place not in entries or tune.scale is not None:
            continue
        if abs(size) > largest.get(tune.place, (LARGE,))[0]:
            largest[tune.place] = abs(size), shock, tune.period
    for place, (size, shock, period) in largest.items():
        entry, tunes = entries[place]
        asked = _asked(entry, period, max((period - tunes[0].period).n, 0), run, settings)
        said = f"{asked} needs a shock of {size:.0f} standard deviations ({shock})."
        if entry.allow_large_shock:
            findings.note(place.label, f"{said} The entry allows that.")
        else:
            cure = (
                "Check its values and their units. If you mean it, add allow_large_shock = true to the tune."
            )
            (findings.stop if size > IMPLAUSIBLE else findings.warn)(place.label, said, cure)


def _asked(entry: TuneEntry, period: pd.Period, step: int, run: Projection, settings: Settings) -> str:
    """What the entry asks for in that quarter, in its own units."""
    if entry.values:
        figure = with_unit(f"{_value(entry, step):.10g}", unit_of(entry, settings))
    elif entry.variable:
        as_printed = entry.model_copy(update={"units": "printed", "relative": False})
        value = printed(run.value_of(entry.variable, period), style_of(entry, settings))
        figure = with_unit(f"{value:.4g}", unit_of(as_printed, settings))
    else:
        figure = f"The series '{entry.series}'"
    return f"{figure} for '{entry.subject}' in {period}"


def stored_rounds(project: ProjectFiles) -> list[Entry]:
    """The run that each round's name means."""
    return [run for run in project.location.warehouse.register().named.values() if run.kind == "round"]


def report_dropped(project: ProjectFiles, quarter: pd.Period) -> None:
    """A round's tunes lapse with it. Starting the next round's file shows that someone has thought about them."""
    warehouse = project.location.warehouse
    rounds = stored_rounds(project)
    last = max((run for run in rounds if run.name < str(quarter)), key=lambda run: run.name, default=None)
    if last is None:
        return
    stored = warehouse.load_run(last.id, [schema.name for schema in TUNE_TABLES], missing_ok=True)
    old_file, new_file = judgment_file(last.name), judgment_file(quarter)
    rows = pd.concat([with_places(stored, schema) for schema in TUNE_TABLES])
    in_old_file = rows["place"].map(lambda place: place.file) == old_file
    rows = rows[in_old_file & (rows["period"] >= str(quarter))]
    rows = rows.assign(name=rows["variable"].where(rows["variable"] != "", rows["shock"]))
    renewed = {entry.subject for entry in project.judgment(new_file).tune}
    renewed |= {leaf.variable or "" for name, leaf in project.settings.components.items() if name in renewed}
    dropped = [
        f"{tunes['name'].iloc[-1]} to {tunes['period'].max()}"
        for _, tunes in rows.groupby("place", sort=False)
        if renewed.isdisjoint(tunes["name"])
    ]
    if not dropped:
        return
    lapsed = (
        f"Round {last.name} had tunes on this round's quarters, which no longer apply: {listing(dropped)}."
    )
    if project.has(new_file):
        findings.note(new_file, lapsed)
    else:
        cure = f"Copy those that still hold from {old_file}, or create the file empty to drop them all."
        findings.warn(new_file, f"There is no such file. {lapsed}", cure)
