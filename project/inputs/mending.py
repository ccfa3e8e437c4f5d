"""The two slips in a vintage that have a right answer. Both are mended from that vintage alone, and noted."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import numpy as np

from ...messages.errors import listing
from ...messages.findings import Finding
from ...messages.rounding import significant
from ...models.preparation import SeriesOptions
from ...models.slips.jumps import Jump, find_jumps
from ...models.slips.restatements import is_power_of_ten
from ...warehouse.history import Vintage
from ..folder import Project
from ..settings import Settings
from .roles import figures_ahead, published_figures

_WIDESPREAD = 0.05  # the share of a panel's series whose jumps at once show an event, and no slip
_FEWEST_AT_ONCE = 4


def linked(
    project: Project, series: Mapping[str, SeriesOptions], vintage: Vintage
) -> tuple[Vintage, list[Finding]]:
    """Bring an index's earlier history to the base of a file that starts later. A rate has no base."""
    if not vintage.rebasings:
        return vintage, []
    rows, notes = vintage.observations, []
    figures = published_figures(project.settings, series, rows, vintage.transforms)
    indices = {
        series[name].code or name
        for name, published in figures.items()
        if published.nature != "level" and not published.changes
    }
    indices |= project.item_codes
    values, positions = rows["value"].to_numpy(copy=True), rows.groupby("series").indices
    spelt = rows["period"].to_numpy(str)
    for code, periods, factor in vintage.rebasings:
        if code in indices and code in positions and not is_power_of_ten(factor):
            values[positions[code][np.isin(spelt[positions[code]], periods)]] *= factor
            text = (
                f"A file on a new base starts after {periods[-1]}. The earlier figures are linked to it by their "
                f"overlap, which multiplies them by {significant(factor, 5)}."
            )
            notes.append(Finding("note", f"Series '{code}'", text))
    return replace(vintage, observations=rows.assign(value=values), rebasings=()), notes


def without_slips(
    settings: Settings, panel: Mapping[str, SeriesOptions], vintage: Vintage, as_of: date
) -> tuple[Vintage, list[Finding]]:
    """Leave out what looks like a slip in the series that only feed the ``panel``."""
    if not panel:
        return vintage, []
    rows, notes = vintage.observations, []
    figures = published_figures(settings, panel, rows, vintage.transforms)
    jumps = {name: find_jumps(published) for name, published in figures.items()}
    jumping = sum(any(jump.new for jump in of_series) for of_series in jumps.values())
    event = jumping >= max(_FEWEST_AT_ONCE, _WIDESPREAD * len(figures))
    lost = np.zeros(len(rows), bool)
    for name, published in figures.items():
        options, end = panel[name], len(published.values) - 1
        doubtful = set() if options.carry_forward else set(figures_ahead(published, options, as_of))
        for jump in jumps[name]:
            if _is_slip(jump, event):
                doubtful.update(range(jump.first, (jump.last or end) + 1))
        if doubtful:
            code = options.code or name
            periods = [published.period(position) for position in sorted(doubtful)]
            lost |= (rows["series"] == code) & rows["period"].isin(periods)
            shown = [
                f"{published.values[position]:g} in {published.period(position)}"
                for position in sorted(doubtful)
            ]
            text = f"It only feeds the panel, which does without what looks like a slip: {listing(shown, 3)}."
            notes.append(Finding("note", f"Series '{code}'", text))
    return replace(vintage, observations=rows[~lost].reset_index(drop=True)) if notes else vintage, notes


def _is_slip(jump: Jump, event: bool) -> bool:
    """In history, that is only a figure in other units from which the next comes back."""
    if jump.new:
        return jump.likeness == "units" or not event
    return jump.likeness == "units" and jump.last == jump.first
