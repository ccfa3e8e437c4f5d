"""Between rounds: the news against the projection."""

from collections.abc import Iterator

import pandas as pd

from ...results.monitor import DEVIATIONS, NEAREST, nearest_scenario
from ..blocks import Section, Table, Text
from ..wording import number, quantity
from .judgment import FIGHTS
from .scenarios import label
from .view import RunView


def messages(results: RunView) -> Iterator[Text]:
    news = results.table(DEVIATIONS).dropna(subset="deviation_sd")
    if news.empty or news["deviation_sd"].abs().max() < 0.05:
        yield Text("Nothing published since the round departs noticeably from its projection.", "message")
        return
    row = news.loc[news["deviation_sd"].abs().idxmax()]
    size, unit = row["deviation_sd"], results.unit(row["variable"])
    figures = (
        f", at {quantity(row['actual'], unit)} against {quantity(row['expected'], unit)}" if unit else ""
    )
    text = (
        f"The largest surprise: {results.describe(row['variable'])} in {row['period']} "
        f"{'came out' if row['status'] == 'released' else 'is now expected'} {number(abs(size))} standard deviations "
        f"{'above' if size > 0 else 'below'} the round's projection{figures}."
    )
    if best := nearest_scenario(results.table(NEAREST)):
        text += f" The news is nearest to the {best if best == 'baseline' else f'scenario {label(best)!r}'}."
    elif len(results.table(NEAREST)) > 1:
        text += " The news does not yet single out a scenario."
    yield Text(text, "message")


def section(results: RunView) -> Section:
    if not results.has(DEVIATIONS):
        return Section("The news", ())
    news = results.table(DEVIATIONS)
    data = pd.DataFrame(
        {
            "Variable": news["variable"].map(results.describe),
            "Unit": news["variable"].map(results.unit),
            "Quarter": news["period"],
            "Status": news["status"].str.capitalize(),
            "In the round": news["expected"],
            "Today": news["actual"],
            "Deviation": news["deviation"],
            "In s.d.": news["deviation_sd"],
        }
    )
    flagged = tuple((news["deviation_sd"].abs() > FIGHTS).to_numpy().nonzero()[0].tolist())
    note = (
        f"Standard deviations are those of the round's own forecast errors. Rows above {FIGHTS:g} are marked."
    )
    blocks = [
        Table(
            "deviations",
            "Releases and near-term forecasts against the round",
            data,
            flagged=flagged,
            note=note,
        )
    ]
    if len(nearest := results.table(NEAREST).dropna()) > 1:
        distances = pd.DataFrame({"Path": nearest["scenario"].map(label), "Distance": nearest["distance"]})
        blocks.append(
            Table(
                "nearest",
                "Which path the news is nearest",
                distances,
                "Root mean square of the deviations, in standard deviations",
                strong=(0,),
            )
        )
    return Section("The news", tuple(blocks))
