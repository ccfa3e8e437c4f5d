"""What a model implies without any data: its responses, its steady state and the sources of its variance."""

import numpy as np
import pandas as pd

from ....messages.errors import InputError
from ....messages.rounding import fixed, significant
from ....models.structural.diagnose.diagnosis import Diagnosis
from ....models.structural.diagnose.moments import LONG_RUN, destination
from ....models.structural.solve.approximation import steady_of
from ...blocks import Block, Chart, Fold, Section, Table, Text, distinct
from ...colours import EARLIER, NAVY, OTHER, PALE, nth
from ...wording import counted, listed, peak
from .figures import THAT, THIS, Calibrations, digits_for, label, magnified, percent, taken_as

_CHARTS = 96  # of responses; the remaining shocks get their tables only
_STEPS = (1, 2, 4, 8, 12, 20)
_NAMED = 6  # shocks in one chart of shares
_LONG = 30  # rows, beyond which a table is folded


def responses(both: Calibrations, first: str | None) -> Section:
    """The responses to each shock. All are folded but those to ``first``, by default the weightiest shock."""
    model = both.this.model
    charted = list(both.charted)
    weight = both.this.shares.loc["8"].loc[charted].sum().sort_values(ascending=False, kind="stable")
    moving = [name for name in weight.index if both.this.responses.loc[name].to_numpy().any()]
    moving.sort(key=lambda name: name != first)
    text = "Each is a surprise of one standard deviation, in deviations from the steady state."
    if np.count_nonzero(model.covariance - np.diag(np.diag(model.covariance))):
        text += " Correlated shocks are orthogonalised in their declared order."
    text += " The shocks are in order of their weight in the charted variables"
    text += ", and the last may have a table only." if len(moving) * len(charted) > _CHARTS else "."
    blocks: list[Block] = [Text(text)]
    room = _CHARTS
    for shock in moving:
        size = model.shock_std[model.shocks.index(shock)]
        title = f"{label(model, shock)}, of size {significant(size, 3)}"
        paths = _moved(both.this, shock)
        other = _moved(both.other, shock) if both.other and shock in both.other.model.shocks else paths[[]]
        shown = [name for name in charted if name in paths or name in other]
        charts = [_response(both, shock, name) for name in shown if len(shown) <= room]
        room -= len(charts)
        table = _response_table(both.this, shock, paths)
        if shock == moving[0]:
            blocks += [Text(title, "message"), *charts, Fold("All its responses", [table], True)]
        else:
            blocks.append(Fold(title, [*charts, table], bulky=True))
    return Section("Responses", blocks if moving else [])


def _moved(diagnosis: Diagnosis, shock: str) -> pd.DataFrame:
    paths = diagnosis.responses.loc[shock]
    size = paths.abs().max()
    return (paths * percent(diagnosis.model, paths.columns)).loc[:, size > 1e-8 * size.max()]


def _response(both: Calibrations, shock: str, name: str) -> Chart:
    model, paths = both.this.model, {}
    for heading, diagnosis in ((THIS, both.this), (THAT, both.other)):
        if diagnosis and shock in diagnosis.model.shocks and name in diagnosis.model.variables:
            paths[heading] = diagnosis.responses.loc[shock, name] * percent(diagnosis.model, [name])[0]
    unit, data = magnified(pd.DataFrame(paths), "Percent" if name in model.logs else "Model units")
    return Chart(
        f"response-{shock}-{name}",
        label(model, name),
        f"{unit}, by quarter",
        data,
        marks={THIS: "bold", THAT: "dashed"},
        limits=(min(data.min().min(), 0.0), max(data.max().max(), 0.0)),
        paints={THIS: NAVY, THAT: EARLIER},
        axis="numbers",
    )


def _response_table(diagnosis: Diagnosis, shock: str, paths: pd.DataFrame) -> Table:
    when = pd.Series({name: peak(paths[name]) for name in paths})
    table = paths.loc[list(_STEPS)].T.rename(columns=lambda step: f"Q{step}")
    table = table.assign(Peak=[paths.at[step, name] for name, step in when.items()], **{"In quarter": when})
    table.insert(0, "Variable", [label(diagnosis.model, name) for name in paths])
    unit = "Model units; log variables in percent" if diagnosis.model.logs else "Model units"
    title = f"Every response to {label(diagnosis.model, shock)}"
    return Table(f"responses-{shock}", title, table, unit, digits_for(table["Peak"]))


def steady_state(both: Calibrations) -> Section:
    model = both.this.model
    moments = both.this.moments
    names = list(both.this.model.variables)
    table = pd.DataFrame({"Variable": [label(model, name) for name in names]}, names)
    blocks: list[Block] = []
    for prefix, diagnosis in (("", both.this), (f"{THAT}: ", both.other)):
        try:
            table = table.join(_steady(diagnosis).add_prefix(prefix)) if diagnosis else table
        except InputError as error:
            blocks.append(Text(f"{prefix}{error}", "warning"))
    std = moments.std.where(moments.std > 0)
    table["Moments of"] = [taken_as(both.this, name) for name in names]
    table["Std"] = moments.std * percent(model, names)
    table["Autocorrelation"] = moments.lagged / std**2
    note = "Growth is the change in a quarter" + (", for a log variable in percent." if model.logs else ".")
    if moments.order.any():
        shown = "where the end of the data leads" if both.this.history else "one choice of many"
        note += (
            f" A variable whose moments are not of its level has a unit root: its steady state is {shown}."
        )
    digits = max(digits_for(table["Std"]), 4 if model.logs else 2)  # a gross rate needs four
    whole = Table("steady", "Steady state, and the swings around it", table, digits=digits, note=note)
    if len(table) > _LONG:
        few = Table(
            "steady-charted",
            "The charted variables",
            table.loc[list(both.charted)].dropna(axis=1, how="all"),
            digits=digits,
            note=note,
        )
        return Section("Steady state", [*blocks, few, Fold(f"All {len(table)} variables", [whole])])
    return Section("Steady state", [*blocks, whole])


def _steady(diagnosis: Diagnosis) -> pd.DataFrame:
    model = diagnosis.model
    steady = steady_of(diagnosis.model)
    order = diagnosis.moments.order
    table = pd.DataFrame({"Level": steady.level, "Growth": steady.growth}).loc[list(model.variables)]
    if diagnosis.history:
        table.loc[order != 0] = destination(diagnosis.history)[order != 0]
    growing = table["Growth"].abs() > 1e-6
    table.loc[list(model.logs)] = (np.exp(table.loc[list(model.logs)]) - [0.0, 1.0]) * [1.0, 100.0]
    table = table.assign(Level=table["Level"].mask(growing), Growth=table["Growth"].where(growing))
    return table.dropna(axis=1, how="all")


def variances(both: Calibrations) -> Section:
    this = both.this
    text = "The shocks' shares in the variance of a forecast error, by quarters ahead."
    if this.shares.isna().to_numpy().all():
        return Section("Variance decomposition", [])
    named = this.shares.loc[pd.IndexSlice[:, list(both.charted)], :].groupby(level=1).max().sum()
    paints = {name: nth(place) for place, name in enumerate(named.sort_values(ascending=False).index)}
    blocks: list[Block] = [Text(f"{text} The long run exists only for a variable without a unit root.")]
    for name in both.charted:
        for heading, one in ((THIS, this), (THAT, both.other)):
            if one and name in one.model.variables and len(data := _shares(one, name)):
                title = label(one.model, name) + (f": {heading.lower()} calibration" if both.other else "")
                # Beyond the colours there are, a chart chooses its own.
                known = {shock: paints[shock] for shock in data if shock in list(paints)[:18]} | {OTHER: PALE}
                words = dict(zip(data, distinct(map(one.model.describe, data)), strict=True))
                data = data.rename(columns=words)
                known = {words.get(shock, shock): paint for shock, paint in known.items()}
                chart = f"shares-{heading}-{name}"
                blocks.append(Chart(chart, title, "Percent", data, "stack", {}, known, axis="columns"))
    table = pd.DataFrame({"Variable": [label(this.model, name) for name in this.model.variables]})
    shares = this.shares.rename(columns=this.model.describe)
    for horizon in ("1", "8", LONG_RUN):
        heading = horizon if horizon == LONG_RUN else f"{counted(int(horizon), 'quarter')} ahead"
        table[heading] = [_largest(row) for _, row in shares.loc[horizon].iterrows()]
    table["Long run of"] = [taken_as(this, name) for name in this.model.variables]
    whole = Table("shares", "The largest shares", table, "Percent")
    return Section("Variance decomposition", [*blocks, Fold("Every variable", [whole], bulky=True)])


def _shares(diagnosis: Diagnosis, name: str) -> pd.DataFrame:
    shares = diagnosis.shares.xs(name, level=1).dropna()
    shares = shares.drop(index=LONG_RUN, errors="ignore") if diagnosis.moments.order[name] else shares
    most = shares.max()
    shown = shares[most[most >= 1].nlargest(_NAMED).index].rename(index={LONG_RUN: "\N{INFINITY}"})
    rest = shares.drop(columns=shown.columns).sum(axis=1).to_numpy()
    return shown.assign(**{distinct([*shown, OTHER])[-1]: rest})


def _largest(shares: pd.Series) -> str:
    largest = sorted(((share, name) for name, share in shares.items() if share >= 5), reverse=True)[:3]
    return "; ".join(f"{name} {fixed(share, 0)}" for share, name in largest)


def remarks(diagnosis: Diagnosis) -> list[str]:
    """What a reader must know of the model to read the page."""
    model, order = diagnosis.model, diagnosis.moments.order
    sentences = []
    if off := [name for name, size in zip(model.shocks, model.shock_std, strict=True) if not size]:
        sentences.append(f"Shocks of size zero are left out: {listed(off)}.")
    if len(trending := order.index[order != 0]):
        count = counted(len(trending), "variable has", "variables have")
        sentences.append(f"{count} a unit root, so moments are of differences: {listed(list(trending))}.")
    if model.exact and model.exact.nonlinear:
        sentences.append("The model is nonlinear. This page is of its first-order approximation.")
    return sentences
