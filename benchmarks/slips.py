"""Seeded slips in real data: each must stop the round, or leave its forecast right.

    python benchmarks/slips.py [DATA [COUNT [SEED]]]

A slip is made in one series of a round's file, which is ingested after that of the round before. A forecast is
right if inflation and the rate stay within ``TOLERANCE`` of the sound file's in every quarter. Misses go to stderr.
"""

import os
import sys
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from economies import Case, cases

from roundcast.forecast.forecast import forecast
from roundcast.forecast.inputs import prepare
from roundcast.forecast.judgment import RoundJudgment
from roundcast.messages.errors import InputError
from roundcast.messages.findings import gathered, of_severity
from roundcast.models.timeseries.suite import SuiteResult
from roundcast.project.checks import gates
from roundcast.project.checks.figures import gated_figures
from roundcast.project.inputs import dataset
from roundcast.warehouse.readers.table import DataTable
from roundcast.warehouse.store import Warehouse

TOLERANCE = 0.1  # percentage points
Random = np.random.Generator


def scaled(series: pd.Series, start: int, end: int | None, factor: float) -> pd.Series:
    slipped = series.copy()
    slipped.iloc[start:end] *= factor
    return slipped


def a_year(series: pd.Series) -> int:
    return {"D": 260, "M": 12, "Q": 4}[pd.Period(series.index[0]).freqstr[0]]


def new_base(series: pd.Series, random: Random) -> float:
    """As offices rebase: a year that is five or ten years on from the last base becomes 100."""
    year, apart = a_year(series), random.choice([5, 10])
    earlier = series.iloc[-(apart + 1) * year :][:year]
    return earlier.mean() / series.iloc[-year:].mean()


def older_figure(series: pd.Series, random: Random) -> pd.Series:
    position = -int(random.integers(2, min(5 * a_year(series), len(series))))
    return scaled(series, position, position + 1, random.choice([10, 0.1]))


def months_to_come(series: pd.Series, random: Random) -> pd.Series:
    last = pd.Period(series.index[-1])
    ahead = pd.period_range(last + 1, periods=a_year(series)).astype(str)
    return pd.concat([series, pd.Series(0.0, ahead)])


def newest(series: pd.Series, change: Callable[[float], float]) -> pd.Series:
    return pd.concat([series[:-1], series[-1:].map(change)])


Slip = Callable[[pd.Series, Random], pd.Series]
ANY: dict[str, Slip] = {
    "decimal place, newest figure": lambda s, r: scaled(s, -1, None, r.choice([10, 0.1, 100])),
    "decimal place, older figure": older_figure,
    "units, latest figures": lambda s, r: scaled(
        s, -int(r.integers(1, 7)), None, r.choice([1000, 0.001, 0.01])
    ),
    "units, whole series": lambda s, r: s * r.choice([10, 1000, 0.01]),
    "zero for a blank": lambda s, r: newest(s, lambda _: 0.0),
    "zeros in the future": months_to_come,
}
INDICES: dict[str, Slip] = {
    "base, newest figure": lambda s, r: scaled(s, -1, None, new_base(s, r)),
    "base, break in the history": lambda s, r: scaled(
        s, -int(r.integers(2, 3 * a_year(s))), None, new_base(s, r)
    ),
    "base, file starts two years back": lambda s, r: s.iloc[-2 * a_year(s) :] * new_base(s, r),
}
QUOTES: dict[str, Slip] = {
    "direction, newest figure": lambda s, r: newest(s, lambda value: 1 / value),
    "direction, whole series": lambda s, r: 1 / s,
}
RATES: dict[str, Slip] = {
    "direction, newest figure": lambda s, r: newest(s, lambda value: -value),
    "direction, whole series": lambda s, r: -s,
}


def ingest(warehouse: Warehouse, rows: pd.DataFrame, day: date) -> None:
    frame = rows[["series", "period", "value"]].astype({"series": "category", "period": "category"})
    frame["vintage"] = pd.Series(pd.NaT, frame.index, "datetime64[s]")
    warehouse.ingest([DataTable(frame, f"{day}.csv", str(day), "long")], vintage=day)


def projected(case: Case, data: dataset.Dataset, quarter: pd.Period, warehouse: Warehouse) -> pd.DataFrame:
    inputs = prepare(case.project, data, quarter)
    gates.check_inputs(case.project, inputs, warehouse)
    result = forecast(case.project, inputs, RoundJudgment.of(case.project, quarter), SuiteResult({}, {}))
    report = case.project.settings.report
    return result.paths.loc[quarter:, [report.inflation, report.rate]]


def trial(case: Case, random: Random, scratch: Path) -> tuple[str, str]:
    """The kind of slip, and whether the round stopped, was right or was wrong."""
    project, rounds = case.project, case.rounds[case.rounds.year != 2020]
    quarter = rounds[random.integers(len(rounds))]
    cutoff, wanted = project.cutoff(quarter), dataset.projection_series(project, quarter)
    codes, stored = dataset.codes_to_read(project, wanted), project.location.warehouse
    before, sound = stored.read_many(codes, [cutoff - timedelta(92), cutoff])
    outlooks = dataset.outlook_series(project, quarter)
    clean = dataset.dataset_of(project, wanted, sound, cutoff, outlooks)
    figures = {
        name: series for name, series in gated_figures(project, clean).items() if len(series.values) > 20
    }
    name = random.choice(sorted(figures))
    is_rate = figures[name].nature == "level" or figures[name].changes
    slips = ANY | (QUOTES if name in case.quotes else RATES if is_rate else INDICES)
    kind, code, rows = random.choice(list(slips)), wanted[name].code or name, sound.observations
    series = slips[kind](rows[rows["series"] == code].set_index("period")["value"], random)

    warehouse = Warehouse(scratch / "warehouse.duckdb")
    ingest(warehouse, before.observations, cutoff - timedelta(92))
    slipped = series.rename("value").rename_axis("period").reset_index().assign(series=code)
    ingest(warehouse, pd.concat([rows[rows["series"] != code], slipped]), cutoff)
    vintage = replace(warehouse.read(codes, cutoff), transforms=sound.transforms)
    with gathered() as findings:
        data = dataset.dataset_of(project, wanted, vintage, cutoff, outlooks)
        gates.check_figures(project, data, warehouse)
        if of_severity(findings, "stop"):
            return kind, "stopped"
        try:
            paths = projected(case, data, quarter, warehouse)
        except InputError:  # such as a rate below its floor
            projected(case, clean, quarter, stored)  # raises if the slip is not the cause
            return kind, "stopped"
    if any(stop.subject.startswith("Series") for stop in of_severity(findings, "stop")):
        return kind, "stopped"
    error = (paths - projected(case, clean, quarter, stored)).abs().max(axis=None)
    if error > TOLERANCE:
        was = rows[rows["series"] == code]["value"].to_numpy()
        print(
            case.name, quarter, name, kind, was[-2:], series.to_numpy()[-2:], f"{error:.2f}", file=sys.stderr
        )
    return kind, "wrong" if error > TOLERANCE else "right"


def main(data: Path, count: int = 1400, seed: int = 5) -> None:
    outcomes, random = Counter[tuple[str, str]](), np.random.default_rng(seed)
    with TemporaryDirectory() as folder, gathered():
        economies = list(cases(data, Path(folder), vintages=False))
        for number in range(count):
            with TemporaryDirectory() as scratch, gathered():
                outcomes[trial(economies[number % len(economies)], random, Path(scratch))] += 1
    table = (
        pd.Series(outcomes).unstack(fill_value=0).reindex(columns=["stopped", "right", "wrong"], fill_value=0)
    )
    table.loc["all"] = table.sum()
    for kind, (stopped, right, wrong) in table.iterrows():
        print(
            f"slips: {kind} | {stopped + right + wrong} seeded | {stopped} stop, {right} right, {wrong} wrong"
        )


if __name__ == "__main__":
    main(Path(sys.argv[1] if sys.argv[1:] else os.environ["ROUNDCAST_TEST_DATA"]), *map(int, sys.argv[2:]))
