"""Tunes as rows of a table, and back again."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..models.judgment.tunes import Layer, Tune, TunePart, Tunes
from ..models.structural.explain.tune_sizes import largest_shocks
from ..models.structural.project.forecast import Projection
from ..warehouse.runs import StoredRun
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
    tunes = enumerate(run.all_tunes)
    return TUNE_PARTS.rows((row, str(tune.period), *part) for row, tune in tunes for part in tune.parts)


def layers_of(tunes: Tunes) -> dict[str, list[Layer]]:
    """Each row's layer, by table, for a run's lineage."""
    return {schema.name: [tune.layer for tune in own] for schema, own in zip(TUNE_TABLES, tunes, strict=True)}


def with_layers(run: StoredRun, schema: Schema) -> pd.DataFrame:
    """One of a run's tables of tunes, with a column ``layer``."""
    table = Tables(run.tables)[schema]
    return table.assign(layer=run.lineage["tune_layers"][schema.name] if len(table) else "")


def stored_tunes(run: StoredRun) -> Tunes:
    """To whatever builds on a stored scenario, its tunes are judgment like any other."""

    def tune(row: dict[str, Any]) -> Tune:
        row |= {"period": pd.Period(row["period"], "Q"), "shocks": tuple(row["shocks"].split())}
        row |= {"variable": row["variable"] or None, "shock": row["shock"] or None}
        row["scale"] = None if np.isnan(row["scale"]) else row["scale"]
        row["announced"] = pd.Period(row["announced"], "Q") if row["announced"] else None
        layer: Layer = "near_term" if row["layer"] == "near_term" else "judgment"
        return Tune(**{column.name: row[column.name] for column in _COLUMNS}, layer=layer)

    model, *others = (list(map(tune, with_layers(run, schema).to_dict("records"))) for schema in TUNE_TABLES)
    for row, _, *part in Tables(run.tables)[TUNE_PARTS].itertuples(index=False):
        model[row] = replace(model[row], parts=(*model[row].parts, TunePart(*part)))
    return Tunes(tuple(model), *map(tuple, others))
