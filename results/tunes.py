"""Tunes as rows of a table, and a stored run's tunes and bounds restored."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..models.judgment.tunes import Bound, Place, Tune, TunePart, Tunes
from ..models.structural.explain.tune_sizes import largest_shocks
from ..models.structural.project.forecast import Projection
from .bounds import BOUNDS
from .facts import ForecastFacts
from .runs import Run
from .schema import COMPONENT, PERIOD, Column, Schema, Tables, number, text

_COLUMNS = (
    PERIOD,
    number("value", "In the model's units; for a component, 400 times the log change"),
    text("variable", "The variable, component or driver"),
    text("shock", "The shock that is set or freed"),
    text("shocks", "Those that may move, between spaces"),
    number("std", "Of a soft tune; 0 is exact"),
    number("scale", "On the shock's standard deviation"),
    Column("anticipated", bool, "Known from T+1"),
    text("announced", "Known from this quarter"),
    Column("relative", bool, "Added to the path"),
    Column("certain", bool, "Narrows the fan"),
    text("group", "Its heading in decompositions"),
    text("reason", "As written"),
    text("label", "Where it was written"),
)
TUNES = Schema(
    "tunes",
    "Each tune on the model, by quarter",
    *_COLUMNS,
    text("largest_shock", "The largest shock behind it"),
    number("size_sd", "In its standard deviations"),
)
COMPONENT_TUNES = Schema("component_tunes", "Each tune on a component, by quarter", *_COLUMNS)
DRIVER_TUNES = Schema("driver_tunes", "Each tune on a driver, by quarter", *_COLUMNS)
TUNE_TABLES = (TUNES, COMPONENT_TUNES, DRIVER_TUNES)  # in the order of ``Tunes``
TUNE_PARTS = Schema(
    "tune_parts",
    "What tunes on components add to the values in `tunes`",
    Column("row", int, "Of `tunes`, from 0"),
    PERIOD,
    COMPONENT,
    text("variable", "The rate that it raises"),
    text("shock", "The leaf's shock"),
    number("value", "In annualised points of that rate"),
    text("group", "Its heading in decompositions"),
    text("reason", "As written"),
)


def tune_rows(tunes: Sequence[Tune]) -> pd.DataFrame:
    def cell(tune: Tune, column: Column) -> object:
        value = getattr(tune, column.name)
        if column.type is str:
            return " ".join(value) if isinstance(value, tuple) else str(value or "")
        return np.nan if value is None else value

    return COMPONENT_TUNES.rows([cell(tune, column) for column in _COLUMNS] for tune in tunes)


def tunes_table(run: Projection) -> pd.DataFrame:
    largest = pd.DataFrame(largest_shocks(run), columns=["largest_shock", "size_sd"])
    return tune_rows(run.all_tunes).join(largest)


def parts_table(run: Projection) -> pd.DataFrame:
    return TUNE_PARTS.rows(
        (
            row,
            str(tune.period),
            part.component,
            part.variable,
            part.shock,
            part.value,
            part.group,
            part.reason,
        )
        for row, tune in enumerate(run.all_tunes)
        for part in tune.parts
    )


def places_of(run: Projection, tunes: Tunes) -> dict[str, list[Place]]:
    """For a run's lineage: the place of each row in the tables of tunes, of their parts and of bounds."""
    rows: dict[Schema, Sequence[Tune | TunePart | Bound]] = {
        TUNES: run.all_tunes,
        COMPONENT_TUNES: tunes.components,
        DRIVER_TUNES: tunes.drivers,
        TUNE_PARTS: [part for tune in run.all_tunes for part in tune.parts],
        BOUNDS: run.bounds,
    }
    return {schema.name: [row.place for row in rows[schema]] for schema in rows}


def with_places(run: Run, schema: Schema) -> pd.DataFrame:
    """One of the tables that ``places_of`` covers, with the columns ``place`` and ``layer``."""
    table = Tables(run.tables)[schema]
    places = run.facts_as(ForecastFacts).places[schema.name] if len(table) else []
    layers = pd.array([place.layer for place in places], dtype="str")
    return table.assign(place=np.array(places, dtype=object), layer=layers)


def stored_tunes(run: Run) -> Tunes:
    model, components, drivers = (list(map(_tune, _restored_rows(run, schema))) for schema in TUNE_TABLES)
    for row in _restored_rows(run, TUNE_PARTS):
        part, carrier = TunePart(*(row[name] for name in TunePart._fields)), model[row["row"]]
        model[row["row"]] = replace(carrier, parts=(*carrier.parts, part))
    return Tunes(tuple(model), tuple(components), tuple(drivers))


def stored_bounds(run: Run) -> tuple[Bound, ...]:
    return tuple(map(_bound, _restored_rows(run, BOUNDS)))


def _restored_rows(run: Run, schema: Schema) -> list[dict[str, Any]]:
    """To whatever builds on a stored scenario, its entries are judgment like any other."""
    rows = with_places(run, schema).to_dict("records")
    for row in rows:
        if row["place"].layer == "scenario":
            row["place"] = replace(row["place"], layer="judgment")
    return rows


def _tune(row: dict[str, Any]) -> Tune:
    return Tune(
        period=pd.Period(row["period"], "Q"),
        value=row["value"],
        variable=row["variable"] or None,
        shock=row["shock"] or None,
        shocks=tuple(row["shocks"].split()),
        std=row["std"],
        scale=_unless_empty(row["scale"]),
        anticipated=row["anticipated"],
        announced=pd.Period(row["announced"], "Q") if row["announced"] else None,
        relative=row["relative"],
        certain=row["certain"],
        group=row["group"],
        reason=row["reason"],
        place=row["place"],
    )


def _bound(row: dict[str, Any]) -> Bound:
    lower, upper = _unless_empty(row["lower"]), _unless_empty(row["upper"])
    return Bound(row["variable"], row["shock"], lower, upper, row["reason"], row["place"])


def _unless_empty(value: float) -> float | None:
    return None if np.isnan(value) else value
