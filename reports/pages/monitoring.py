"""Between rounds: the news against the projection."""

from collections.abc import Iterator

import pandas as pd

from ...runs.tables.monitor import DEVIATIONS, NEAREST, nearest_scenario
from ..blocks import Block, Section, Table, Text, where
from ..wording import ROUNDED, in_words, number
from .judgment import FIGHTS
from .view import RunView

_FIGURES = {
    "expected": "In the round",
    "actual": "Today",
    "deviation": "Deviation",
    "deviation_sd": "In s.d.",
}
_NOTE = f"Standard deviations are those of the round's own forecast errors. Rows above {FIGHTS:g} are marked."


def messages(results: RunView) -> Iterator[Text]:
    news = results.table(DEVIATIONS).dropna(subset="deviation_sd")
    if news.empty or news["deviation_sd"].abs().max() < 0.05:
        yield Text("Nothing published since the round departs noticeably from its projection.", "message")
        return
    row = news.loc[news["deviation_sd"].abs().idxmax()]
    size = row["deviation_sd"]
    unit = results.unit(row["variable"])
    actual, expected = (results.quantity(row["variable"], row[column]) for column in ("actual", "expected"))
    figures = f", at {actual} against {expected}{unit[1:] if unit.startswith('%') else ''}" if unit else ""
    text = (
        f"By quarter, the largest surprise is in {results.describe(row['variable'])}. "
        f"Its figure for {row['period']} "
        f"{'came out' if row['status'] == 'released' else 'is now expected'} {number(abs(size))} standard deviations "
        f"{'above' if size > 0 else 'below'} the round's projection{figures}."
    )
    if best := nearest_scenario(results.table(NEAREST)):
        text += (
            f" The news is nearest to the {best if best == 'baseline' else f'scenario {in_words(best)!r}'}."
        )
    elif len(results.table(NEAREST)) > 1:
        text += " The news does not yet single out a scenario."
    yield Text(text, "message")


def section(results: RunView) -> Section:
    if not results.has(DEVIATIONS):
        return Section("The news", ())
    news = results.table(DEVIATIONS)
    data = pd.DataFrame({"Variable": news["variable"].map(results.describe)})
    data["Unit"] = news["variable"].map(results.unit)
    data["Quarter"] = news["period"]
    data["Status"] = news["status"].str.capitalize()
    data[list(_FIGURES.values())] = news[list(_FIGURES)]
    title = "Releases and near-term forecasts against the round"
    flagged = where(data["In s.d."].abs() > FIGHTS)
    blocks: list[Block] = [Table("deviations", title, data, flagged=flagged, note=f"{_NOTE} {ROUNDED}")]
    if len(nearest := results.table(NEAREST).dropna()) > 1:
        distances = pd.DataFrame({"Path": nearest["scenario"].map(in_words), "Distance": nearest["distance"]})
        unit = "Root mean square of the deviations, in standard deviations"
        told = bool(nearest_scenario(results.table(NEAREST)))
        title = "Which path the news is nearest"
        note = "" if told else "The news does not tell them apart yet."
        blocks.append(Table("nearest", title, distances, unit, strong=(0,) if told else (), note=note))
    return Section("The news", blocks)
