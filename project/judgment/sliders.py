"""The sliders of a round's page, derived from the project's outlooks, judgment and policy rate."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...models.judgment.tunes import Place, Tune, Tunes
from ...models.structural.project.forecast import Projection
from ...models.structural.project.levers import Lever
from ...models.structural.solve.responses import surprises
from ..settings import Report, Settings, Shown

MOST_SLIDERS = 16
YEAR = 4
QUARTER_POINT = 0.25
_NARROW, _WIDE = 20.0, 50.0  # ranges in percent


class Slider(NamedTuple):
    """It runs from ``-most`` to ``most``, in percent or else in the model's units.

    ``gain`` is what one point, or one of 100 times the log, is in the units of the lever's variable.
    """

    name: str  # of a variable, or of a component
    lever: Lever
    percent: bool
    most: float
    step: float = 1.0
    gain: float = 1.0
    component: bool = False
    tariff: Tune | None = None  # for a price that the model lacks; the lever then has no variable
    log_rate: bool = False  # the model has it in logs, and the setting is in printed points


def sliders_of(
    settings: Settings, run: Projection, judged: Sequence[Tunes], policy_shock: str | None
) -> list[Slider]:
    """``judged`` holds the round's tunes, then each scenario's. No two sliders share a variable or a shock."""
    start, end = run.first + int(any(tune.layer == "near_term" for tune in run.tunes)), run.periods[-1]
    if start > end:
        return []
    model, rate = run.model, settings.report.rate
    ahead = [Tunes(*(tuple(t for t in own if start <= t.period <= end) for own in tunes)) for tunes in judged]
    paired = [tune for tunes in ahead for tune in tunes.model if tune.variable and tune.shock]
    prices = list(_prices(settings, ahead))

    wanted = [(rate, policy_shock or next((t.shock for t in paired if t.variable == rate), None))]
    wanted += settings.model.exogenous.items()
    quoted = settings.near_term.items()
    wanted += [(name, own.shock) for name, own in quoted if (own.method, own.transform) == ("latest", "log")]
    wanted += [(tune.name, tune.shock) for tune in paired]
    used, spreads, found = {name for own in prices for name in own.lever[:2]}, _spreads(run), []
    for variable, shock in wanted:
        if variable not in model.variables or shock not in model.shocks or used & {variable, shock}:
            continue
        used |= {variable, shock}
        last = max([start + YEAR - 1, *(t.period for t in ahead[0].model if t.variable == variable != rate)])
        periods = pd.period_range(start, end if variable in settings.model.exogenous else min(last, end))
        found.append(_slider(settings, run, Lever(variable, shock, tuple(periods)), spreads[variable]))
    found = [*found, *prices][:MOST_SLIDERS]
    return sorted(found, key=lambda own: own.name == rate and not own.component)


def _slider(settings: Settings, run: Projection, lever: Lever, spread: float) -> Slider:
    """Its range is the next round figure above two standard deviations of a forecast a year ahead."""
    name = lever.variable
    bindings = (settings.model.observe.get(name), settings.near_term.get(name))
    logged = settings.report.style(name) == "level" or any(own and own.transform == "log" for own in bindings)
    if logged or name in run.model.logs:
        gain = 0.01 if name in run.model.logs else 1.0
        return Slider(name, lever, True, _WIDE if 2 * spread / gain > _NARROW else _NARROW, gain=gain)
    in_points = _in_points(settings.report, name, run.model.describe(name))
    reach = max(2 * spread, 2.0 * in_points) if spread > 1e-9 else 2.0
    power = int(np.floor(np.log10(reach)))
    most = next(own for m in (1, 2, 5, 10) if (own := float(f"{m}e{power}")) >= reach)
    quarters = name == settings.report.rate or (in_points and most <= 10)
    log_rate = name == settings.report.rate and settings.report.style(name) == "percent_change"
    return Slider(name, lever, False, most, QUARTER_POINT if quarters else most / 10, log_rate=log_rate)


def _in_points(report: Report, name: str, label: str) -> bool:
    """Whether a variable is in percent. A model's own label often holds the unit."""
    shown = report.variables.get(name, Shown())
    known = name in (report.rate, report.inflation, report.target) or shown.print == "percent_change"
    return known or (shown.unit.startswith("%") if shown.unit else "%" in (shown.description or label))


def _spreads(run: Projection) -> dict[str, float]:
    spreads = np.sqrt((surprises(run.solution, YEAR) ** 2).sum(axis=(0, 2)))
    return dict(zip(run.model.variables, spreads, strict=True))


def _prices(settings: Settings, ahead: Sequence[Tunes]) -> Iterator[Slider]:
    """One for each announced price that reaches the model, in the first quarter in which it is tuned."""
    for name, leaf in settings.components.items():
        if not leaf.shock:
            continue
        if leaf.variable:
            tuned = [
                [t for t in own.model if (t.variable, t.shock) == (leaf.variable, leaf.shock)]
                for own in ahead
            ]
        else:
            tuned = [
                [t for t in own.components if t.name == name and t.layer != "near_term"] for own in ahead
            ]
        if not any(tuned):
            continue
        tune = min(next(filter(None, tuned)), key=lambda own: own.period)
        tariff = replace(tune, value=0.0, relative=True, place=Place("a slider", layer="scenario"))
        lever = Lever(leaf.variable or "", leaf.shock, (tune.period,))
        yield Slider(name, lever, True, _NARROW, 1.0, 4.0, True, None if leaf.variable else tariff)
