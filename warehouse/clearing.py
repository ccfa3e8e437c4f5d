"""Stored figures that an undated file withdraws by leaving them out or blank.

A quarter's cell in a monthly sheet is cleared, or a whole column is, or the file's last rows are deleted.
None of this is part of a table's fingerprint, since what it withdraws depends on what is stored.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from duckdb import DuckDBPyConnection

from . import history, ordinals
from .readers.table import Blank
from .statements import SPAN, UNDATED, Dating, Statements, groups, lengths, ranges

_ROWS_IN_A_PERIOD = {("monthly", "quarterly"): 3, ("monthly", "annual"): 12, ("quarterly", "annual"): 4}


class Offer(NamedTuple):
    """What a new delivery says of one series, on ``day``."""

    series: int
    day: int
    spans: np.ndarray  # its rows
    blanks: Sequence[Blank]
    earlier: Sequence[int]  # the stored deliveries of a file of the same name
    all_spans: Sequence[np.ndarray]  # the rows in each of the ingest's files, changed or not


def without_empty_columns(stated: Statements, stored: Mapping[str, str]) -> tuple[Statements, list[Blank]]:
    """A column with no figure has its sheet's frequency. Where ``stored`` has another, it gives only blanks."""
    others = [
        code for code, kind in stated.frequencies.items() if stored.get(stated.names[code], kind) != kind
    ]
    if not others:
        return stated, []
    owners = np.repeat(stated.spans["series"], lengths(stated.spans))
    empty, blanks = np.setdiff1d(others, owners[~np.isnan(stated.values)]).tolist(), list[Blank]()
    for code in empty:
        name, written = stated.names[code], stated.frequencies[code]
        if size := _ROWS_IN_A_PERIOD.get((written, stored[name])):
            spans = stated.spans[(stated.spans["series"] == code) & (stated.spans["vintage"] == UNDATED)]
            periods, rows = np.unique(periods_of(spans) // size, return_counts=True)
            blanks += [
                Blank(name, period, True) for period in ordinals.spell(periods[rows == size], stored[name])
            ]
    kept = replace(
        stated,
        frequencies={code: kind for code, kind in stated.frequencies.items() if code not in empty},
        spans=stated.spans[~np.isin(stated.spans["series"], empty)],
        values=stated.values[~np.isin(owners, empty)],
    )
    return kept, blanks


def cleared(db: DuckDBPyConnection, offers: Sequence[Offer], pin: int) -> Iterator[np.ndarray]:
    """For each offer, the periods whose stored figures it withdraws."""
    source = """coverage WHERE series IN (SELECT unnest(?)) AND delivery IN (SELECT unnest(?)) AND dating <> ?
        ORDER BY series, vintage, delivery"""
    ids, files = [offer.series for offer in offers], {number for offer in offers for number in offer.earlier}
    covered = history.fetch(db, SPAN, source, [ids, sorted(files), int(Dating.BACKDATED)])
    covered_at = groups(covered["series"])
    previous = [_previous(offer, covered[covered_at.get(offer.series, slice(0))]) for offer in offers]
    lost = [_lost_rows(*pair) for pair in zip(offers, previous, strict=True)]
    ids = [offer.series for offer, rows in zip(offers, lost, strict=True) if offer.blanks or len(rows)]
    stored = history.stored_changes(db, ids, pin)
    stored_at = groups(stored["series"])
    for offer, before, rows in zip(offers, previous, lost, strict=True):
        figures = _standing(stored[stored_at.get(offer.series, slice(0))], offer.day)
        elsewhere = periods_of(np.concatenate([offer.spans, *offer.all_spans]))
        blanked = _blanked(offer.blanks, figures["period"])
        if len(before):  # a cell that was empty already leaves its period to the file that has it
            blanked = np.setdiff1d(blanked, np.setdiff1d(elsewhere, periods_of(before)))
        unrevised = figures["period"][figures["delivery"] <= before["delivery"].max(initial=-1)]
        yield np.union1d(blanked, np.setdiff1d(np.intersect1d(rows, unrevised), elsewhere))


def periods_of(spans: np.ndarray) -> np.ndarray:
    return ranges(spans["first_period"], lengths(spans))


def _previous(offer: Offer, covered: np.ndarray) -> np.ndarray:
    """The spans of the file's last delivery up to this day."""
    covered = covered[np.isin(covered["delivery"], offer.earlier) & (covered["vintage"] <= offer.day)]
    return covered[np.isin(covered["delivery"], covered["delivery"][-1:])]


def _lost_rows(offer: Offer, previous: np.ndarray) -> np.ndarray:
    """The periods after the file's end that it had before."""
    before, now = periods_of(previous), periods_of(offer.spans)
    if not len(before) or not len(now):
        return before[:0]
    # A file of corrections holds other periods each time, and takes back nothing by that.
    same_table = now.min() == before.min() or np.isin(before, now).mean() > 0.5
    return before[(before > now.max()) & same_table]


def _blanked(blanks: Sequence[Blank], known: np.ndarray) -> np.ndarray:
    """A file that ends within a quarter speaks of it only if no later one is known."""
    periods = np.array([ordinals.parse(blank.period)[1] for blank in blanks], int)
    certain = np.array([blank.certain for blank in blanks], bool)
    return np.intersect1d(known, periods[certain | np.isin(periods, known[-1:])])


def _standing(changes: np.ndarray, day: int) -> np.ndarray:
    """The row of each period that has a figure on that day."""
    known = changes[changes["vintage"] <= day]
    latest = known[np.diff(known["period"], append=np.iinfo(np.int32).max) != 0]
    return latest[~np.isnan(latest["value"])]
