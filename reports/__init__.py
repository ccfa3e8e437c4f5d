"""Charts, pages and workbooks, made from stored results.

``sections_of`` gives a run's page as blocks (see ``blocks``), and the rest pick from those. Names that every
project shares:

    a round          fan, rate, change, change_rate; the tables years, forecast and change_causes
    a scenario, comparison or monitor
                     change_paths, change_paths_rate, change, change_rate; the tables change_table and change_causes
"""

from typing import TYPE_CHECKING, TypeVar

import pandas as pd

from ..messages.errors import InputError, suggest
from ..project.location import Location
from ..runs.run import Run
from .blocks import Chart, Section, Table, exhibits
from .pages import contents, lineage
from .pages.view import RunView

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_Exhibit = TypeVar("_Exhibit", Chart, Table)


def sections_of(run: Run, location: Location) -> list[Section]:
    """The run's page, in reading order. ``run`` needs all its tables."""
    return [*contents.sections(RunView(run, location)), lineage.section(run)]


def charts_of(sections: list[Section]) -> dict[str, Chart]:
    """A page's charts by name."""
    return {
        exhibit.name: exhibit
        for part in sections
        for exhibit in exhibits(part.blocks)
        if isinstance(exhibit, Chart)
    }


def plot(run: Run, location: Location, name: str) -> "Figure":
    """One of the run's charts as a matplotlib figure. ``drawing.png(chart)`` gives a chart as an image."""
    from .charts.drawing import figure

    return figure(_named(run, location, Chart, name))


def table(run: Run, location: Location, name: str) -> pd.DataFrame:
    """One of the tables on the run's page, unrounded."""
    return _named(run, location, Table, name).data


def _named(run: Run, location: Location, kind: type[_Exhibit], name: str) -> _Exhibit:
    shown = (exhibit for part in sections_of(run, location) for exhibit in exhibits(part.blocks))
    by_name = {exhibit.name: exhibit for exhibit in shown if isinstance(exhibit, kind)}
    word = kind.__name__.lower()
    if name not in by_name:
        hint = suggest(name, by_name)
        cure = f"{hint} " if hint.startswith("Did you mean") else ""
        names = ", ".join(by_name)
        raise InputError(f"Run '{run.name}' has no {word} '{name}'. {cure}Its {word}s are: {names}.")
    return by_name[name]
