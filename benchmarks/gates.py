"""How often the gates stop a round on data as they were published.

    python benchmarks/gates.py [DATA]

DATA (by default ROUNDCAST_TEST_DATA) holds the publishers' files. Each round is held against the one before it.
Every stop goes to stderr.
"""

import os
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
from economies import Case, cases

from roundcast.forecast.inputs import prepare
from roundcast.messages.findings import gathered
from roundcast.project.checks.figures import unlike_their_parts
from roundcast.project.checks.gates import stops_at
from roundcast.project.inputs import dataset


def stopped_rounds(case: Case) -> Iterator[pd.Period]:
    project, before = case.project, None
    cutoffs = list(map(project.cutoff, case.rounds))
    vintages = project.location.warehouse.read_many(dataset.codes_to_read(project, project.series), cutoffs)
    for quarter, cutoff, vintage in zip(case.rounds, cutoffs, vintages, strict=True):
        with gathered():
            data = dataset.dataset_of(project, project.series, vintage, cutoff)
            stops = list(map(str, stops_at(project, data, before)))
            if project.settings.components:
                nodes = [node.series for node in project.settings.components.values() if node.series]
                plain = {name: project.series[name].model_copy(update={"adjust": "none"}) for name in nodes}
                prices = dataset.dataset_of(project, plain, vintage, cutoff)
                inputs = prepare(project, prices, quarter)
                stops += [f"{suspect.code}: {suspect.text}" for suspect in unlike_their_parts(inputs)]
        before = vintage
        for stop in stops:
            print(case.name, quarter, stop, file=sys.stderr)
        if stops:
            yield quarter


def main(data: Path) -> None:
    with TemporaryDirectory() as scratch:
        for case in cases(data, Path(scratch), vintages=True):
            stopped, calm = list(stopped_rounds(case)), case.rounds[case.rounds.year != 2020]
            outside = sum(quarter.year != 2020 for quarter in stopped)
            result = f"{outside} of {len(calm)} stop outside 2020, and {len(stopped) - outside} of 4 in it"
            print(f"rounds from {case.rounds[0]} to {case.rounds[-1]} | {case.name} | {result}", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1] if sys.argv[1:] else os.environ["ROUNDCAST_TEST_DATA"]))
