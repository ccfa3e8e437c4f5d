"""What the sliders do to one forecast, and the tunes with which a scenario file does the same."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...messages.errors import InputError
from ...models.components import PriceTree
from ...models.components.announced import passed_to_model
from ...models.judgment.layers import not_displaced
from ...models.judgment.tunes import Tune, Tunes
from ...models.structural.project.forecast import Projection, first_order, overlay
from ...models.structural.project.levers import Handle, pull
from ...models.structural.project.plan import Instrument, instrument_of
from ...project.judgment.entries import Scenario
from ..forecast import Forecast
from ..scenario import scenario_of
from .sliders import Slider

_TRIAL_RISE = 0.1  # of a tariff, at which its effects are taken
_AGREES = 1e-8


class Switch(NamedTuple):
    """A forecast that the sliders start from, and how it leaves the baseline, which itself has no name."""

    name: str
    projection: Projection
    paths: pd.DataFrame  # with the office's annual rates
    scenario: Scenario = Scenario()
    written: Tunes = Tunes()  # the scenario's own tunes
    model_tunes: tuple[Tune, ...] = ()  # those on the model, with what its prices pass on

    @classmethod
    def of(cls, scenario: Forecast) -> "Switch":
        [file], on_model = scenario.conditions.files, scenario.conditions.over_baseline
        return cls(
            scenario.name,
            scenario.projection,
            scenario.official_paths,
            scenario_of(scenario),
            file.tunes,
            on_model,
        )


@dataclass(frozen=True)
class WhatIfBaseline:
    """The baseline, and what carries a tariff into its model."""

    forecast: Forecast
    tree: PriceTree | None
    levels: pd.DataFrame
    # Most switches ask for the same.
    _passed: dict[object, dict[Instrument, float]] = field(default_factory=dict)

    def passed(self, *announced: Tune) -> dict[Instrument, float]:
        """The shocks, by instrument, that a scenario with these tunes on components gives the model."""
        if not announced:
            return {}
        if announced not in self._passed:
            run, counted = self.forecast.projection, self.forecast.conditions.tunes
            tunes = passed_to_model(self.tree, self.levels, counted, announced, run.tunes)
            on_shocks = [tune for tune in tunes if not tune.variable]
            self._passed[announced] = {instrument_of(tune, run.first): tune.value for tune in on_shocks}
        return self._passed[announced]


class Working(NamedTuple):
    """A slider that works on the forecast. A setting ``x`` counts as ``100 log(1 + k x / 100) / k`` units."""

    number: int
    slider: Slider
    k: float
    tariff: Tune | None = None  # what a tariff adds to: the scenario's own tune in its quarter, or a zero
    compound: bool = False  # whether it also changes the weight of a later rise


class Moved(NamedTuple):
    """Columns follow ``moves``. Each handle's tune has its full value, which a file gives less its baseline."""

    moves: list[Working]
    paths: np.ndarray  # (horizon, variables, columns)
    handles: list[Handle]
    baselines: list[float]
    inexact: bool


def move(base: WhatIfBaseline, switch: Switch, sliders: Sequence[Slider], approximate: bool) -> Moved:
    """What each slider does to the switch's forecast.

    The sliders' tunes are tried out together. Unless the forecast is ``approximate``, they must give its paths.
    """
    run = switch.projection
    levers, tariffs, pushes = [], [], []
    for number, slider in enumerate(sliders):
        if not slider.tariff:
            levers.append(_working(run, number, slider))
        elif with_shocks := _tariff(base, switch, number, slider):
            tariffs.append(with_shocks[0])
            pushes.append(with_shocks[1])
    pulled = pull(run, [working.slider.lever for working in levers], pushes)
    moves = [*levers, *tariffs]
    kept = [column for column in range(len(moves)) if column not in pulled.stuck]
    moves = [moves[column] for column in kept]
    gains = np.array([1.0 if working.tariff else working.slider.gain for working in moves])
    paths = pulled.paths[:, :, kept] * gains

    def tried(handles: Sequence[Handle]) -> Moved:
        scaled = [
            Handle(kept.index(handle.column), _in_file(switch, handle.tune), handle.slopes[kept] * gains)
            for handle in handles
        ]
        return _tried(base.forecast.projection, switch, Moved(moves, paths, scaled, [], False), approximate)

    start = min((slider.lever.periods[0] for slider in sliders), default=run.first)
    if all(tune.paired for tune in run.tunes if tune.variable and tune.period >= start):
        with suppress(InputError):  # as where two sliders set one thing, by its level and by its change
            if not (moved := tried(pulled.pinned)).inexact:
                return moved
    return tried(pulled.shifted)


def _working(run: Projection, number: int, slider: Slider) -> Working:
    """A rate in logs moves by the setting's printed points in its first quarter, and in proportion after it."""
    if not slider.log_rate:
        return Working(number, slider, float(slider.percent))
    k = float(np.exp(-run.value_of(slider.name, slider.lever.periods[0]) / 100))
    return Working(number, slider._replace(gain=k), k)


def displaces(handle: Handle, tune: Tune, first: pd.Period) -> bool:
    """Whether a scenario's own tune must make way for a slider's, as one file cannot hold both."""
    same = tune.period == handle.tune.period
    return same and not not_displaced([tune], [replace(handle.tune, relative=True)], first)


def _in_file(switch: Switch, tune: Tune) -> Tune:
    """A slider's tune as the scenario file has it.

    It is relative, unless it stands in for a value that the scenario gives a shock, which also clears the baseline's.
    """
    first = switch.projection.first
    on_shocks = [written for written in switch.written.model if not written.variable]
    given = {instrument_of(written, first) for written in on_shocks if not written.relative}
    clears = not tune.variable and instrument_of(tune, first) in given
    return replace(tune, relative=not clears)


def _tariff(
    base: WhatIfBaseline, switch: Switch, number: int, slider: Slider
) -> tuple[Working, dict[Instrument, float]] | None:
    """A tariff's slider and its shocks for one unit. None if it needs no shock, or one that a tune uses."""
    assert slider.tariff
    run, prices = switch.projection, switch.written.components
    same = (tune for tune in prices if (tune.name, tune.period) == (slider.name, slider.lever.periods[0]))
    tariff = next(same, slider.tariff)
    rise = replace(tariff, value=tariff.value + 400 * np.log1p(_TRIAL_RISE))
    before, after = base.passed(*prices), base.passed(*(tune for tune in prices if tune != tariff), rise)
    effects = {key: after.get(key, 0.0) - before.get(key, 0.0) for key in before | after}
    shocks = {key: value for key, value in effects.items() if abs(value) > 1e-10}
    users = [*switch.written.model, *(tune for tune in run.tunes if tune.variable)]
    used = {instrument_of(tune, run.first)[:2] for tune in users}
    at_once = instrument_of(replace(rise, shock=slider.lever.shock), run.first)
    if at_once not in shocks or any(key[:2] in used for key in shocks):
        return None
    k = float(np.expm1(shocks[at_once] / 400) / _TRIAL_RISE)
    units = shocks[at_once] / 4 / k
    per_unit = {key: value / units for key, value in shocks.items()}
    return Working(number, slider, k, tariff, compound=len(shocks) > 1), per_unit


def _trial_setting(working: Working) -> float:
    """Each slider gets a different one, so that errors do not cancel."""
    return 0.0 if working.tariff else working.slider.most / (2 + working.number)


def _tried(baseline: Projection, switch: Switch, moved: Moved, approximate: bool) -> Moved:
    """Run the file that sets every slider but the tariffs, as a scenario would, without its bounds."""
    run, handles = switch.projection, moved.handles
    if not handles:
        return moved
    model, first = run.model, run.first
    kept = [
        tune for tune in switch.model_tunes if not any(displaces(handle, tune, first) for handle in handles)
    ]
    tunes = overlay(baseline, [*kept, *(replace(handle.tune, value=0.0) for handle in handles)])
    others = tunes[: -len(handles)]
    baselines = [tune.value for tune in tunes[-len(handles) :]]
    units = np.array([_trial_setting(working) for working in moved.moves])

    def at_units(handle: Handle) -> Tune:
        tune, change = handle.tune, handle.slopes @ units
        value = tune.value * np.exp(change) if tune.variable in model.logs else tune.value + change
        return replace(tune, value=float(value), relative=False)

    real = first_order(run.history, [*others, *map(at_units, handles)], run.horizon, run.solution)
    ahead = slice(len(run.history.data), len(run.periods))
    reported = model.exact.reported if model.exact else {}
    rows = [row for row, name in enumerate(model.variables) if name not in reported]
    expected = run.x[ahead, rows] + moved.paths[:, rows] @ units
    agrees = approximate or np.allclose(real.x[ahead, rows], expected, _AGREES, _AGREES)
    return moved._replace(baselines=baselines, inexact=not agrees)
