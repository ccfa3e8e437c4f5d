"""The estimates that an evaluation's origins used."""

from collections.abc import Iterator

import pandas as pd

from ....runs.tables.evaluation import ESTIMATES_BY_ORIGIN, ESTIMATIONS
from ...blocks import Block, Fold, Section, Table, Text
from ...wording import counted
from ..view import RunView

_SHOWN = 8  # estimations side by side


def caveats(results: RunView) -> Iterator[Text]:
    if len(runs := results.table(ESTIMATIONS)):
        yield Text(
            f"The structural model was estimated at {len(runs)} of the origins, each time on that origin's data. "
            "The others used the latest estimate before them."
        )


def section(results: RunView) -> Section:
    rows = results.table(ESTIMATES_BY_ORIGIN)
    runs = results.table(ESTIMATIONS)
    blocks = list[Block]()
    if len(rows):
        modes = rows.pivot(index="parameter", columns="origin", values="mode").loc[rows["parameter"].unique()]
        count = modes.shape[1]
        shown = modes.iloc[:, sorted({round(i * (count - 1) / (_SHOWN - 1)) for i in range(_SHOWN)})]
        note = ""
        if count > _SHOWN:
            note = f"The table estimates_by_origin has all {count}, with standard deviations."
        data = shown.rename_axis(index="Parameter", columns=None).reset_index()
        blocks.append(Table("estimates_by_origin", "Posterior modes, by origin", data, digits=3, note=note))
    if len(noted := runs[runs["failure"] + runs["notices"] != ""]):
        data = pd.DataFrame({"Origin": noted["origin"], "Notice": noted["failure"] + noted["notices"]})
        title = f"Notices from {counted(len(noted), 'estimation')}"
        blocks.append(Fold(title, (Table("estimation_notices", title, data),), bulky=True))
    return Section("Estimates", blocks)
