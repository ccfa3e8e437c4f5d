"""The gates: checks on a vintage before a forecast trusts it."""

import shlex
from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import timedelta
from itertools import groupby

import numpy as np
import pandas as pd

from ...messages.errors import listing
from ...messages.findings import Finding, halt, note, report, warn
from ...messages.rounding import fixed, significant
from ...models.preparation.published import by_code
from ...models.slips.figures import SeriesFigures
from ...models.slips.restatements import FEWEST, find_restatement
from ...warehouse.history import Vintage
from ...warehouse.store import Warehouse
from ..folder import Project
from ..inputs.dataset import Dataset, required_series
from ..inputs.mending import linked
from ..inputs.prepared import Inputs
from ..inputs.roles import published_figures
from ..inputs.transforms import require_transforms
from .figures import Suspect, gated_figures, suspects, unlike_their_parts
from .fit import report_adjustment, report_seasons
from .freshness import freshness, report_freshness
from .items import check_items

_MOST_STOPS = 3  # that are spelt out for one series and one cure


def check_vintage(project: Project, data: Dataset, stopping: Collection[str]) -> None:
    """Report what the gates find in the published figures. ``stopping`` is what a required series may not be.

    The work goes on, to find the other stops, unless a series is missing or cannot be prepared.
    """
    table = freshness(data.vintage.observations, data.wanted, required_series(project), data.as_of)
    report_freshness(table, stopping)
    unusable = check_figures(project, data, project.location.warehouse)
    if unusable or ("missing" in stopping and (table["required"] & (table["status"] == "missing")).any()):
        halt()


def check_inputs(project: Project, inputs: Inputs, warehouse: Warehouse | None = None) -> None:
    """The gates that need the prepared series."""
    require_transforms(project, inputs.known.quarterly, inputs.known.transforms)
    report_adjustment(inputs.prepared, required_series(project))
    report_seasons(project.settings, inputs)
    warehouse = warehouse or project.location.warehouse
    check_items(project, inputs, warehouse)
    judge(unlike_their_parts(inputs), inputs.data, warehouse)


def check_figures(project: Project, data: Dataset, warehouse: Warehouse) -> set[str]:
    """The gates on the figures themselves, against the vintage that the last round passed.

    Returns the codes of the indices that have no logarithm.
    """
    figures = gated_figures(project, data)
    codes = {name: data.wanted[name].code or name for name in figures}
    trusted = _figures_of(project, data, _trusted_vintage(warehouse, data, sorted(codes.values())), figures)
    doubted = [*suspects(project, data, figures, trusted), *_renamed(data, figures, warehouse)]
    judge(doubted, data, warehouse)
    suspected = {suspect.code for suspect in doubted}
    for name in trusted:
        if name in figures and codes[name] not in suspected:
            _report_revision(codes[name], figures[name], trusted[name], project.settings.gates.revision)
    corrections = warehouse.corrections(sorted(codes.values()), data.as_of, data.vintage.pin)
    if len(corrections):
        _warn_of_corrections(corrections, data)
    return {
        codes[name]
        for name, series in figures.items()
        if len(series.not_positive) and series.frequency != "D"
    }


def stops_at(project: Project, data: Dataset, before: Vintage | None = None) -> list[Finding]:
    """What a round would have stopped on, had the one before it seen ``before``. Nothing counts as accepted."""
    figures = gated_figures(project, data)
    trusted = _figures_of(project, data, before, figures) if before else {}
    return as_stops(suspects(project, data, figures, trusted))


def as_stops(doubted: Iterable[Suspect]) -> list[Finding]:
    return [Finding("stop", f"Series '{suspect.code}'", suspect.text) for suspect in dict.fromkeys(doubted)]


def judge(doubted: Iterable[Suspect], data: Dataset, warehouse: Warehouse) -> None:
    """A suspect figure is a stop, unless someone has accepted it at that value."""
    for (code, _), group in groupby(dict.fromkeys(doubted), key=lambda suspect: (suspect.code, suspect.cure)):
        accepted = {(a.period, a.value): a for a in warehouse.acceptances() if a.series == code}
        # As delivered, since a link to a new base changes the value that the gates see.
        then, now = (_values(warehouse.read([code], day, data.vintage.pin)) for day in (data.as_of, None))
        subject, stops = f"Series '{code}'", []
        for suspect in group:
            value = then[suspect.period]
            if acceptance := accepted.get((suspect.period, value)):
                by = (
                    f"It was accepted by {acceptance.author} on {acceptance.at:%Y-%m-%d}: {acceptance.reason}"
                )
                text = f"Its figure of {value:.10g} for {suspect.period} is far out of the ordinary. {by}"
                (warn if suspect.new else note)(subject, text)
                continue
            command = f"roundcast accept {shlex.quote(code)} {suspect.period}"
            cure = suspect.cure
            if now.get(suspect.period) != value:
                command += f" --as-of {data.as_of}"
                cure = f"A later file changes it, but is dated after the cutoff. {_see_correction(data)}"
            cure += f" If the figure is real: {command} --reason TEXT"
            stops.append((suspect.period, Finding("stop", subject, suspect.text, cure)))
        if len(stops) > _MOST_STOPS:
            more = listing([period for period, _ in stops[1:]], 6)
            stops = [stops[0], ("", Finding("stop", subject, f"these figures do not pass either: {more}."))]
        report(*(finding for _, finding in stops))


def _values(vintage: Vintage) -> dict[str, float]:
    return dict(zip(vintage.observations["period"], vintage.observations["value"], strict=True))


def _trusted_vintage(warehouse: Warehouse, data: Dataset, codes: list[str]) -> Vintage:
    """That of the latest round up to this cutoff, so that a slip stays new until a round has passed.

    With no such round, it is the vintage of a quarter before.
    """
    rounds = [
        (entry.as_of, entry.pin)
        for entry in warehouse.register().entries.values()
        if entry.kind == "round" and entry.status != "withdrawn" and not entry.withdrawn_ingests
        if entry.as_of and entry.pin and entry.as_of <= data.as_of and entry.pin <= data.vintage.pin
    ]
    return warehouse.read(codes, *max(rounds, default=(data.as_of - timedelta(92), data.vintage.pin)))


def _figures_of(
    project: Project, data: Dataset, vintage: Vintage, names: Collection[str]
) -> dict[str, SeriesFigures]:
    rows = linked(project, data.wanted, vintage)[0].observations
    series = {name: options for name, options in data.wanted.items() if name in names or options.inputs()}
    return published_figures(project.settings, series, rows, data.vintage.transforms)


def _report_revision(code: str, figures: SeriesFigures, before: SeriesFigures, limit: float) -> None:
    restated = find_restatement(figures, before, limit)
    if restated and restated.change == "base":
        factor = significant(restated.size, 4)
        note(f"Series '{code}'", f"It has a new base: its history is {factor} times what it was.")
    elif restated:
        warn(
            f"Series '{code}'",
            f"Its figure for {figures.period(restated.position)} is revised from {restated.was:.10g} to "
            f"{figures.values[restated.position]:.10g}, which is {fixed(restated.size, 0)} times its usual change.",
        )


def _renamed(data: Dataset, figures: Mapping[str, SeriesFigures], warehouse: Warehouse) -> Iterator[Suspect]:
    """Series that go on under a name which no setting has, so that a round would use the old figures."""
    by_stored_name = {data.wanted[name].code or name: series for name, series in figures.items()}
    named = {options.code or name for name, options in data.wanted.items()}
    pairs = warehouse.newer_series(list(by_stored_name), data.as_of, data.vintage.pin)
    if not (pairs := [(old, new) for old, new in pairs if new not in named]):
        return
    newer = by_code(warehouse.read([new for _, new in pairs], data.as_of, data.vintage.pin).observations)
    for code, other in pairs:
        old, new = by_stored_name[code], newer.get(other)
        if new is None or new.ordinals.max() <= old.ordinals[-1]:
            continue
        _, here, there = np.intersect1d(old.ordinals, new.ordinals, return_indices=True)
        nonzero = old.values[here] != 0
        ratios = new.values[there][nonzero] / old.values[here][nonzero]
        # The same figures, up to their base, their rounding and some revisions.
        if len(ratios) >= FEWEST and np.quantile(np.abs(ratios - np.median(ratios)), 0.75) < 1e-3 * np.median(
            ratios
        ):
            last = old.period(len(old.values) - 1)
            yield Suspect(
                code,
                last,
                f"it ends in {last}, and seems to go on under the name '{other}'.",
                f'Give the column its old heading and ingest the file again, or set code = "{other}" on the series.',
            )


def _warn_of_corrections(corrections: pd.DataFrame, data: Dataset) -> None:
    changed = [
        f"'{code}' in {listing(list(rows), 3)}" for code, rows in corrections.groupby("series")["period"]
    ]
    warn(
        "The cutoff",
        f"Files stored after {data.as_of} change {listing(changed, 4)}. This run does not see that.",
        _see_correction(data),
    )


def _see_correction(data: Dataset) -> str:
    return f"To use that file, ingest it with --vintage {data.as_of} --correct, or give a later --as-of."
