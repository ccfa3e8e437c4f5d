"""A model against the data: the moments of both, and the smoothed shocks."""

import numpy as np
import pandas as pd

from ....messages.rounding import significant
from ....models.structural.diagnose.diagnosis import Diagnosis
from ....models.structural.diagnose.verdicts import LEVEL
from ...blocks import Band, Block, Chart, Fold, Section, Table, Text, where
from ...colours import EARLIER, NAVY, PALE
from ...wording import counted, listed
from .figures import THAT, THIS, Calibrations, digits_for, label, magnified, percent, taken_as

_TITLES = {
    "mean": "Means",
    "std": "Standard deviations",
    "autocorrelation": "Autocorrelations, at one quarter",
}
_COLUMNS = {"data": "Data", "model": "Model", "other": THAT, "low": "Samples, 5%", "high": "Samples, 95%"}
_FAULTS = {"p_bias": "bias", "p_persistence": "persistence", "p_size": "size", "p_outlier": "outlier"}
_OPEN_PAIRS, _PAIRS, _OPEN_CHARTS, _CHARTS = 10, 300, 4, 24


def moments(both: Calibrations) -> Section:
    this, fit = both.this, both.this.fit
    if fit.empty:
        return Section("Moments", [])
    text = (
        f"A short sample strays far from a model's moments. So we drew {this.count:,} samples like the data from the "
        "model, with the same gaps and scaled shocks, and show where 90% of them fall. A row is marked if the data "
        "lie further out than chance explains, given the number of rows."
    )
    blocks: list[Block] = [Text(text)]
    alike = _alike(both)
    for statistic, title in _TITLES.items():
        rows = fit.loc[statistic]
        if both.other and alike:
            rows = rows.assign(other=both.other.fit.loc[statistic].loc[alike, "model"])
        numbers = rows.filter(items=list(_COLUMNS)).rename(columns=_COLUMNS)
        if statistic != "autocorrelation":
            numbers = numbers.mul(percent(this.model, rows.index), axis=0)
        names = {"Variable": [label(this.model, name) for name in rows.index]}
        table = pd.DataFrame(names | {"Taken as": [taken_as(this, name) for name in rows.index]}, rows.index)
        digits = digits_for(numbers["Data"])
        flagged = where(rows["p"] <= LEVEL)
        blocks.append(Table(f"moments-{statistic}", title, table.join(numbers), "", digits, flagged=flagged))
    return Section("Moments", [*blocks, *_correlations(both, alike)])


def _alike(both: Calibrations) -> list[str]:
    """The variables whose moments mean the same in both."""
    this, other = both.this, both.other
    if not other or other.fit.empty:
        return []
    return [
        name
        for name in other.fit.loc["mean"].index.intersection(this.fit.loc["mean"].index)
        if taken_as(this, name) == taken_as(other, name)
    ]


def _correlations(both: Calibrations, alike: list[str]) -> list[Block]:
    pairs = both.this.correlations
    if both.other and alike:
        theirs = {frozenset((r.one, r.other)): r.model for r in both.other.correlations.itertuples()}
        keys = map(frozenset, zip(pairs["one"], pairs["other"], strict=True))
        pairs = pairs.assign(theirs=[theirs.get(key, np.nan) if key <= {*alike} else np.nan for key in keys])
    beyond = np.maximum(pairs["low"] - pairs["data"], pairs["data"] - pairs["high"])
    pairs = pairs.loc[beyond.sort_values(ascending=False).index[:_PAIRS]]
    names = pairs[["one", "other"]].set_axis(["Variable", "With"], axis=1)
    names = names.map(lambda name: label(both.this.model, name))
    numbers = pairs.drop(columns="other").rename(columns={"theirs": "other"}).filter(items=list(_COLUMNS))
    table = names.join(numbers.rename(columns=_COLUMNS))
    note = "The pairs that the model fits worst come first. One in ten lies outside its range by chance."
    first = Table("correlations", "Correlations", table[:_OPEN_PAIRS], "Each taken as above", note=note)
    rest = Table("correlations-more", "Correlations", table[_OPEN_PAIRS:])
    more = [Fold(counted(len(rest.data), "more pair"), [rest], bulky=True)] if len(rest.data) else []
    return [first, *more] if len(table) else []


def shocks(both: Calibrations) -> Section:
    this, tests = both.this, both.this.shocks
    if tests.empty:
        return Section("Smoothed shocks", [])
    text = (
        "These are the shocks that the model needs to explain the data. Even under a true model they are shrunken and "
        "autocorrelated, so each is held against what the model's own samples give. The p-values allow for the "
        f"number of tests: a true model gets a mark in at most {LEVEL:.0%} of samples."
    )
    blocks: list[Block] = [Text(text), _tests(this, "shocks", "Tests")]
    sized = zip(this.model.shocks, this.model.shock_std, strict=True)
    if untested := [name for name, size in sized if size and name not in tests.index]:
        blocks.append(Text(f"The data say too little to test {listed(untested, 12)}."))
    if both.other and len(both.other.shocks):
        blocks.append(_tests(both.other, "shocks-other", "Tests of the other calibration"))
    charts = [_path(both, name) for name in _ranked(tests).index[:_CHARTS]]
    blocks += charts[:_OPEN_CHARTS]
    if rest := charts[_OPEN_CHARTS:]:
        blocks.append(Fold(counted(len(rest), "more shock"), rest, bulky=True))
    return Section("Smoothed shocks", blocks)


def _ranked(tests: pd.DataFrame) -> pd.DataFrame:
    """Bias and persistence first, since they harm a forecast most."""
    harm = tests[["p_bias", "p_persistence"]].min(axis=1)
    any_ = tests[list(_FAULTS)].min(axis=1)
    return tests.loc[harm.where(harm <= LEVEL, 1 + any_).sort_values(kind="stable").index]


def _tests(diagnosis: Diagnosis, name: str, title: str) -> Table:
    tests = _ranked(diagnosis.shocks)
    model = diagnosis.model
    failed = tests[list(_FAULTS)] <= LEVEL
    columns = {
        "Shock": [label(model, shock) for shock in tests.index],
        "Stated size": [significant(model.shock_std[model.shocks.index(shock)], 3) for shock in tests.index],
        "Size found": tests["size"],
        "Mean": tests["mean_z"],
        "Autocorr.": tests["autocorrelation"],
        "Usual autocorr.": tests["usual_autocorrelation"],
        "Largest": tests["largest"],
        "In": tests["when"].astype(str),
        "Least p": tests[list(_FAULTS)].min(axis=1),
        "Fails on": [", ".join(_FAULTS[test] for test in row.index[row]) for _, row in failed.iterrows()],
    }
    note = (
        "Size found is a multiple of what the model's samples give. Mean and largest are in standard deviations of "
        "the smoothed shock. Outliers are trimmed for all but the largest."
    )
    return Table(name, title, pd.DataFrame(columns), flagged=where(failed.any(axis=1)), note=note)


def _path(both: Calibrations, shock: str) -> Chart:
    reach = 1.645 * both.this.expected_std[shock]
    data = pd.DataFrame({"Lower": -reach, "Upper": reach, "Zero": 0.0})
    lines = (THIS if both.other else "Smoothed shock", THAT)
    for heading, diagnosis in zip(lines, (both.this, both.other), strict=True):
        if diagnosis and diagnosis.history and shock in diagnosis.model.shocks:
            values = diagnosis.history.smoothed.shocks[:, diagnosis.model.shocks.index(shock), 0]
            data[heading] = pd.Series(values, diagnosis.history.data.index)
    unit, data = magnified(data, "Model units")
    return Chart(
        f"shock-{shock}",
        label(both.this.model, shock),
        unit,
        data.set_axis(data.index.astype(str)),
        marks={THAT: "dashed", "Zero": "thin"},
        paints={lines[0]: NAVY, THAT: EARLIER},
        bands=(Band("Where 90% should lie", "Lower", "Upper", PALE),),
    )
