"""The forecasts that the sliders start from."""

from typing import NamedTuple

import pandas as pd

from ...models.judgment.tunes import Tune, Tunes
from ...models.structural.project.forecast import Projection
from ...project.judgment.entries import Scenario
from ..forecast import Forecast
from ..scenario import scenario_of


class Switch(NamedTuple):
    """A forecast that the sliders start from, and how it leaves the baseline, which itself has no name."""

    name: str
    projection: Projection
    paths: pd.DataFrame  # with the office's annual rates
    scenario: Scenario = Scenario()
    written: Tunes = Tunes()  # the scenario's own tunes
    model_tunes: tuple[Tune, ...] = ()  # those on the model, with what its quarterly prices pass on
    following: tuple[Tune, ...] = ()  # what its tunes on drivers add to the model's variables

    @classmethod
    def of(cls, scenario: Forecast) -> "Switch":
        conditions = scenario.conditions
        [file] = conditions.files
        return cls(
            scenario.name,
            scenario.projection,
            scenario.official_paths,
            scenario_of(scenario),
            file.tunes,
            conditions.over_baseline,
            conditions.following,
        )
