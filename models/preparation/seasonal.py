"""Seasonal adjustment of one series, by X-13 or STL.

log         unadjusted = adjusted * seasonal
additive    unadjusted = adjusted + seasonal

The seasonal includes any calendar effects. Named events stay in the adjusted series.
A gap is interpolated in the adjusted series, so its unadjusted value carries that month's usual season.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from ...messages.errors import InputError
from .decomposition import Decomposition, Estimate
from .effects import Effect, Note
from .frequency import Flags, interpolate, is_monthly, require_positive
from .henderson import henderson_trend
from .options import SeriesOptions
from .stl import run_stl
from .x13 import run_x13
from .x13_program import X13Error

MIN_YEARS = 3


@dataclass(frozen=True)
class Adjusted:
    """All on one index, without gaps. ``seasonal`` is None for a series that needs no adjustment."""

    unadjusted: pd.Series
    adjusted: pd.Series
    trend_cycle: pd.Series
    seasonal: pd.Series | None = None
    diagnostics: dict[str, str | float] = field(default_factory=dict)
    estimates: tuple[Estimate, ...] = ()
    notes: tuple[Note, ...] = ()
    flags: Flags = field(default_factory=list)


def adjust(
    name: str, values: pd.Series, options: SeriesOptions, effects: Sequence[Effect], notes: Sequence[Note]
) -> Adjusted:
    """Adjust levels that may have gaps. STL stands in where X-13 fails, and the diagnostics say why."""
    per_year = 12 if is_monthly(values) else 4
    if options.adjust == "none":
        filled = interpolate(values)
        return Adjusted(filled, filled, pd.Series(henderson_trend(filled.to_numpy(), per_year), values.index))

    if values.count() < MIN_YEARS * per_year:
        raise InputError(
            f"series '{name}' has {values.count()} values, and seasonal adjustment needs {MIN_YEARS} years. "
            'Ingest a longer history, or set adjust = "none".'
        )
    if options.decomposition == "log":
        require_positive(name, values, 'Set decomposition = "additive", or a later start.')
    return adjusted_by(_decompose(values, per_year, options, effects), values, options, notes)


def adjusted_by(
    decomposition: Decomposition, values: pd.Series, options: SeriesOptions, notes: Sequence[Note] = ()
) -> Adjusted:
    """Take the season of ``decomposition`` out of these levels."""
    logs = options.decomposition == "log"
    seasonal = pd.Series(decomposition.factors, values.index)
    adjusted = interpolate(values / seasonal if logs else values - seasonal)
    unadjusted = values.fillna(adjusted * seasonal if logs else adjusted + seasonal)
    trend = pd.Series(decomposition.trend, values.index)
    flags, warnings = _negatives(values, {"adjusted series": adjusted, "trend-cycle": trend}, logs)
    notes = (*notes, *decomposition.notes, *warnings)
    return Adjusted(
        unadjusted,
        adjusted,
        trend,
        seasonal,
        decomposition.diagnostics,
        decomposition.estimates,
        notes,
        flags,
    )


def _decompose(
    values: pd.Series, per_year: int, options: SeriesOptions, effects: Sequence[Effect]
) -> Decomposition:
    try:
        return (run_x13 if options.adjust == "x13" else run_stl)(values, per_year, options, effects)
    except X13Error as failure:
        return run_stl(values, per_year, options, effects, note=f"X-13 could not run: {failure}")


def _negatives(values: pd.Series, parts: Mapping[str, pd.Series], logs: bool) -> tuple[Flags, list[Note]]:
    """Where a series that is never negative comes out so."""
    flags: Flags = []
    notes: list[Note] = []
    if values.min() < 0:
        return flags, notes
    cure = 'Try decomposition = "log".' if values.min() > 0 and not logs else "Do not take its log."
    for label, part in parts.items():
        if len(below := part.index[part < -1e-9 * values.max()]):
            flags += [
                (str(period), f"the {label} is negative, though the data never are") for period in below
            ]
            where = f"{len(below)} periods from {below[0]} to {below[-1]}" if len(below) > 1 else below[0]
            notes.append(Note(f"The data are never negative, but the {label} is in {where}. {cure}"))
    return flags, notes[:1]
