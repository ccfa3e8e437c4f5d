"""A preview: the forecast under today's files, and what moved it against a stored round."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..errors import listing
from ..findings import Finding
from ..models.judgment.tunes import Tune
from ..models.structural.project.forecast import Projection
from ..project.folder import ProjectFiles
from ..project.location import SETTINGS
from ..warehouse.register import Entry
from .forecast import variable_paths, variables_table
from .frames import long
from .runs import NamedForecast

UNMOVED = 1e-9
_KEY = ["kind", "group", "input", "input_period", "reason"]
_ANY = "*"
_OF_TUNES = ("history_tune", "prediction_tune", "lapsed_tune", "bound")


@dataclass(frozen=True)
class Preview:
    """``causes`` add up to ``new`` less ``old``. They are None if nothing moved, or the two cannot be compared."""

    run: Entry
    project: ProjectFiles
    projection: Projection
    old: pd.DataFrame  # the forecast table's variables as printed, by quarter
    new: pd.DataFrame
    moved: bool  # whether any variable did, in a quarter that both have
    causes: pd.DataFrame | None  # the columns of ``CAUSES``, and ``edit``: what a row stems from, and where
    outdated: str  # why a round would see other data, if it would
    findings: tuple[Finding, ...]
    typed: tuple[str, ...] = ()  # a line for each tune, with the values that were read

    @property
    def notices(self) -> tuple[str, ...]:
        return tuple(map(str, self.findings))

    @property
    def first(self) -> pd.Period:
        return pd.Period(self.run.name, "Q")

    @property
    def forecast(self) -> pd.DataFrame:
        """The table ``FORECAST``, as a round would store it."""
        return long(variable_paths(self.projection))

    @property
    def variables(self) -> pd.DataFrame:
        return variables_table(self.projection, self.project.settings.report)

    @property
    def difference(self) -> pd.DataFrame:
        """From the last quarter of history, for the variables and quarters that both have."""
        shared = [name for name in self.new if name in self.old]
        return (self.new[shared] - self.old[shared]).loc[self.first - 1 :].dropna(how="all")

    @property
    def against(self) -> str:
        return f"run {self.run.id}" + (f" ({self.run.title})" if self.run.label else "")

    @property
    def unmoved(self) -> str:
        """A sentence, if there is no change to show."""
        if not self.moved:
            return f"Nothing moved against {self.against}."
        if self.difference.empty:
            return f"No variable of the forecast table is in {self.against}."
        if not (self.difference.abs() > UNMOVED).any(axis=None):
            return f"The forecast table is as in {self.against}, though other variables or earlier quarters moved."
        return ""

    @property
    def reasons(self) -> list[str]:
        """What was written of each tune and bound that moved the forecast table."""
        if self.causes is None:
            return []
        rows = self.causes[(self.causes["printed"].abs() > UNMOVED) & (self.causes["reason"] != "")]
        return sorted(set(rows["edit"] + ": " + rows["reason"]))

    def by_edit(self, variable: str, most: int) -> pd.DataFrame:
        """The edits that moved the variable, the largest first, and their total. Columns are quarters."""
        if self.causes is None:
            return pd.DataFrame()
        rows, quarters = self.causes[self.causes["variable"] == variable], self.difference.index.astype(str)
        parts = rows.groupby(["edit", "period"])["printed"].sum().unstack().reindex(columns=quarters)
        size = parts.abs().max(axis=1).sort_values(ascending=False, kind="stable")
        moving = parts.loc[size.index[size > UNMOVED]]
        if moving.empty:
            return pd.DataFrame()
        count = most if len(moving) <= most else most - 1
        sums = {"Other causes": moving.iloc[count:].sum()} if count < len(moving) else {}
        return pd.concat([moving.iloc[:count], pd.DataFrame(sums | {"Total": parts.sum()}).T])


def has_moved(old: pd.DataFrame, new: pd.DataFrame) -> bool:
    before, after = old.align(new, "inner")
    return before.empty or not np.allclose(before, after, rtol=1e-12, atol=UNMOVED, equal_nan=True)


def with_edits(
    causes: pd.DataFrame, old: NamedForecast, new: NamedForecast, then: ProjectFiles, now: ProjectFiles
) -> pd.DataFrame:
    """Name each cause as a forecaster knows it. All the quarters of one ``[[tune]]`` get one name."""
    written = {**dict(_written(old, "was ")), **dict(_written(new, ""))}

    def edit(kind: str, group: str, name: str, period: str, reason: str) -> str:
        if kind in _OF_TUNES:
            keys = [(group, reason, own, *when) for when in ([period], []) for own in (name, _ANY)]
            return next((written[key] for key in keys if key in written), f"{group}: {name}")
        if kind in ("revision", "release"):
            return f"The data for {name}"
        if (kind, name) == ("model", "model"):
            return _model_edits(old, new, then, now)
        return name.capitalize() if kind == "model" else group

    inputs = causes[_KEY].drop_duplicates()
    named = inputs.assign(edit=pd.array([edit(*row) for row in inputs.itertuples(index=False)], "str"))
    return causes.merge(named, on=_KEY)


def with_unit(label: str, unit: str) -> str:
    """A model's own label often holds the unit already."""
    return label if not unit or unit in re.split(r"[\s(),]+", label) else f"{label}, {unit}"


def _written(forecast: NamedForecast, tense: str) -> Iterator[tuple[tuple[str, ...], str]]:
    """Each tune's name, under the group, reason, input and period that its causes may give."""
    run = forecast.projection
    prices = {(own.name, own.group, own.reason): own for own in forecast.tunes.components}
    for tune in (*run.plan.tunes, *run.all_tunes):
        carried = [prices.get((part.component, part.group, part.reason), tune) for part in tune.parts]
        mixed = tense and tune.shock is None and tune.period >= run.first  # dropped, it goes by any shock
        for own in [tune, *carried]:
            for name in filter(None, [tune.shock, tune.variable, _ANY if mixed else None]):
                yield (own.group, own.reason, name), _named(own, tense)
                yield (own.group, own.reason, name, str(tune.period)), _named(own, tense)


def _named(tune: Tune, tense: str) -> str:
    if tune.layer == "bound":
        return f"Bound ({tense}{tune.label})"
    place = "near term" if tune.layer == "near_term" else tune.label.removeprefix("judgment/")
    return f"{tune.name} ({tense}{place})"


def _model_edits(old: NamedForecast, new: NamedForecast, then: ProjectFiles, now: ProjectFiles) -> str:
    """The comparison has one term for all of these."""

    def values(forecast: NamedForecast) -> Mapping[str, float]:
        model = forecast.projection.model
        sizes = zip(model.shocks, model.shock_std, strict=True)
        return {**model.parameters, **{f"stderr {shock}": size for shock, size in sizes}}

    def spreads(forecast: NamedForecast) -> Mapping[object, float | None]:
        tunes = forecast.projection.all_tunes
        return {(t.name, t.period, t.scale is None): t.std if t.scale is None else t.scale for t in tunes}

    before, after = values(old), values(new)
    edits = [
        f"{name} {before[name]:.4g} to {value:.4g}"
        for name, value in after.items()
        if name in before and not np.isclose(before[name], value, rtol=1e-12, atol=0, equal_nan=True)
    ]
    was, is_now = spreads(old), spreads(new)
    for forecast, other, tense in ((new, was, ""), (old, is_now, "was ")):
        for tune in forecast.projection.all_tunes:
            key = (tune.name, tune.period, tune.scale is None)
            if tune.scale is None and not tense and other.get(key, tune.std) != tune.std:
                edits.append(f"std of {_named(tune, tense)}")
            elif tune.scale is not None and (key not in other if tense else other.get(key) != tune.scale):
                edits.append(f"scale of {_named(tune, tense)}")
    files = [name for name, text in now.model_files().items() if then.files.get(name) != text]
    place = f" ({listing(files, 2)})" if files else ""
    if not edits and not files:
        return f"The model ({SETTINGS})"
    return (listing(list(dict.fromkeys(edits)), 3) or "The model") + place
