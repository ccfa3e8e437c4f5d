"""The sliders of a round's page, derived from the project's outlooks, judgment and policy rate."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...models.components import Component
from ...models.judgment.tunes import Place, Tune, Tunes
from ...models.structural.project.forecast import Projection
from ...models.structural.project.levers import Lever
from ...models.structural.solve.responses import surprises
from ...project.settings import Report, Settings, Shown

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


class Working(NamedTuple):
    """A slider that works on the forecast. A setting ``x`` counts as ``100 log(1 + k x / 100) / k`` units.

    A tariff has one of these for each ``power`` of its units.
    """

    number: int
    slider: Slider
    k: float
    tariff: Tune | None = None  # what a tariff adds to: the scenario's own tune in its quarter, or a zero
    power: int = 1


def sliders_of(
    settings: Settings,
    components: Mapping[str, Component],
    run: Projection,
    judged: Sequence[Tunes],
    policy_shock: str | None,
) -> list[Slider]:
    """The page's sliders, with the policy rate's last. No two share a variable or a shock.

    ``judged`` holds the round's tunes, then each scenario's.
    """
    start, end = run.first, run.periods[-1]
    if any(tune.layer == "near_term" for tune in run.tunes):
        start += 1
    if start > end:
        return []
    model, rate = run.model, settings.report.rate
    ahead = [_within(tunes, start, end) for tunes in judged]
    prices = list(_prices(components, ahead))
    used = {name for slider in prices for name in (slider.lever.variable, slider.lever.shock)}
    spreads = _spreads(run)

    sliders = []
    for variable, shock in _candidates(settings, ahead, policy_shock):
        if variable not in model.variables or shock not in model.shocks or used & {variable, shock}:
            continue
        used |= {variable, shock}
        last = end if variable in settings.model.exogenous else start + YEAR - 1
        if variable != rate:
            last = max([last, *(tune.period for tune in ahead[0].model if tune.variable == variable)])
        lever = Lever(variable, shock, tuple(pd.period_range(start, min(last, end))))
        sliders.append(_slider(settings, run, lever, spreads[variable]))
    sliders = [*sliders, *prices][:MOST_SLIDERS]
    return sorted(sliders, key=lambda slider: slider.name == rate and not slider.component)


def _within(tunes: Tunes, start: pd.Period, end: pd.Period) -> Tunes:
    """What people have tuned in these quarters."""

    def counts(tune: Tune) -> bool:
        return tune.layer in ("judgment", "scenario") and start <= tune.quarters[0] <= end

    return Tunes(*(tuple(filter(counts, kind)) for kind in tunes))


def _candidates(
    settings: Settings, ahead: Sequence[Tunes], policy_shock: str | None
) -> Iterator[tuple[str, str | None]]:
    """Variables with their shocks: the policy rate, the outlooks, quoted prices, and whatever is tuned."""
    rate = settings.report.rate
    paired = [tune for tunes in ahead for tune in tunes.model if tune.variable and tune.shock]
    yield rate, policy_shock or next((tune.shock for tune in paired if tune.variable == rate), None)
    yield from settings.model.exogenous.items()
    for name, near_term in settings.near_term.items():
        if (near_term.method, near_term.transform) == ("latest", "log"):
            yield name, near_term.shock
    for tune in paired:
        yield tune.name, tune.shock


def _slider(settings: Settings, run: Projection, lever: Lever, spread: float) -> Slider:
    """A slider whose range is the next round figure above two standard deviations of a forecast a year ahead."""
    name = lever.variable
    bindings = (settings.model.observe.get(name), settings.near_term.get(name))
    logged = any(binding and binding.transform == "log" for binding in bindings)
    if logged or settings.report.style(name) == "level" or name in run.model.logs:
        gain = 0.01 if name in run.model.logs else 1.0
        return Slider(name, lever, True, _WIDE if 2 * spread / gain > _NARROW else _NARROW, gain=gain)
    in_points = _in_points(settings.report, name, run.model.describe(name))
    reach = 2 * spread if spread > 1e-9 else 2.0
    if in_points:
        reach = max(reach, 2.0)
    power = int(np.floor(np.log10(reach)))
    round_figures = [float(f"{digits}e{power}") for digits in (1, 2, 5, 10)]
    most = next(figure for figure in round_figures if figure >= reach)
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


def _prices(components: Mapping[str, Component], ahead: Sequence[Tunes]) -> Iterator[Slider]:
    """One for each announced price that reaches the model, in the first quarter in which it is tuned."""
    for name, leaf in components.items():
        if not leaf.shock:
            continue
        tuned = [_on_price(tunes, name, leaf) for tunes in ahead]
        if not any(tuned):
            continue
        earliest = min(next(filter(None, tuned)), key=lambda tune: tune.quarters[0])
        earliest = replace(earliest, period=earliest.quarters[0])
        tariff = None
        if not leaf.variable:
            tariff = replace(earliest, value=0.0, relative=True, place=Place("a slider", layer="scenario"))
        lever = Lever(leaf.variable or "", leaf.shock, (earliest.period,))
        yield Slider(name, lever, percent=True, most=_NARROW, gain=4.0, component=True, tariff=tariff)


def _on_price(tunes: Tunes, name: str, leaf: Component) -> list[Tune]:
    """The judgment on a regulated leaf, which is among the model's tunes if the model projects the leaf."""
    if leaf.variable:
        return [tune for tune in tunes.model if (tune.variable, tune.shock) == (leaf.variable, leaf.shock)]
    return [tune for tune in tunes.components if tune.name == name]
