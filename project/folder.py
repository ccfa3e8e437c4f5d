"""A project's files: read from its folder, or from the lineage of a run."""

from collections.abc import Mapping
from datetime import date, datetime, timedelta
from functools import cached_property
from pathlib import Path
from zoneinfo import ZoneInfo

import pandas as pd

from ..errors import InputError
from ..models.languages import ModelReader, load
from ..models.languages.files import Files
from ..models.preparation import SeriesOptions
from ..models.structural.model import LinearModel
from ..textfiles import read_text
from ..warehouse.sources.queries import hidden_in_settings
from .commentary import COMMENTARY_FILE, Commentary, commentary_file, parse_commentary, read_prose
from .files import Schema, parse_toml
from .judgment.entries import Judgment, Scenario
from .location import SETTINGS, Location
from .settings import Settings
from .settings.legend import read_legend

STANDING = "judgment/standing.toml"


class ProjectFiles:
    """``files`` keeps the text of each file once read, so a run sees one version of it and can store that.

    A project made from ``stored`` files never looks at the folder's.
    """

    def __init__(self, folder: Path | str, stored: Mapping[str, str] | None = None) -> None:
        self.location = Location.of(folder)
        self.files = dict(stored or {})
        self._stored = stored is not None
        self._for_model = Files(None if self._stored else self.location.root, self.files)
        self._models: dict[object, LinearModel] = {}

    @cached_property
    def settings(self) -> Settings:
        return self._parsed(SETTINGS, Settings)

    def model(self, parameters: Mapping[str, float] | None = None) -> LinearModel:
        """The structural model under the project's parameters, then these."""
        values = {**self.settings.model.parameters, **(parameters or {})}
        try:
            return self._model_with(values)
        except InputError as error:
            if parameters or not values or not self._loads():
                raise
            raise InputError(f"{SETTINGS}, model.parameters: with these values, {error}") from error

    def _model_with(self, values: Mapping[str, float]) -> LinearModel:
        chosen, key = self.settings.model, tuple(values.items())
        if key not in self._models:
            self._models[key] = load(
                self._for_model, chosen.file, chosen.file, values, chosen.parameter_files
            )
        return self._models[key]

    def model_files(self) -> dict[str, str]:
        """The model's file, and all that it and its parameters draw on."""
        self.model()
        return {name: self.files[name] for name in self._for_model.used}

    def model_reader(self) -> ModelReader:
        chosen = self.settings.model
        return ModelReader(
            self.model_files(), chosen.file, chosen.file, dict(chosen.parameters), chosen.parameter_files
        )

    def judgment(self, name: str) -> Judgment:
        """A judgment file, which need not exist."""
        return self._parsed(name, Judgment) if self.has(name) else Judgment()

    def commentary(self, quarter: pd.Period | str) -> Commentary:
        """The team's paragraphs for a round, which need not exist."""
        name = commentary_file(quarter)
        return parse_commentary(self.text(name), name) if self.has(name) else Commentary()

    def scenario_files(self) -> list[str]:
        paths = map(Path, self.files) if self._stored else self.location.root.glob("scenarios/*.toml")
        return sorted(f"scenarios/{path.name}" for path in paths if path.parent.name == "scenarios")

    def scenario(self, name: str) -> Scenario:
        return self._parsed(name, Scenario)

    def tunes(self, name: str) -> Judgment:
        """A judgment file or a scenario, as its folder says."""
        return self.scenario(name) if name.startswith("scenarios/") else self.judgment(name)

    def round_files(self, quarter: pd.Period) -> list[str]:
        """The files of tunes that a round reads."""
        return [STANDING, judgment_file(quarter), *self.scenario_files()]

    @cached_property
    def panel(self) -> dict[str, str]:
        """The factor panel's series, each with its sector."""
        return {name: sector for name, (_, sector) in self._legend.items()} | self.settings.panel.series

    @cached_property
    def series(self) -> dict[str, SeriesOptions]:
        """Every series to prepare. A ``[series]`` table overrides the legend's row of the same name."""
        return {name: options for name, (options, _) in self._legend.items()} | self.settings.series

    def today(self) -> date:
        return datetime.now(ZoneInfo(self.settings.schedule.timezone)).date()

    def cutoff(self, quarter: pd.Period) -> date:
        """The project's cutoff day in ``quarter``, or today if that is earlier."""
        day = quarter.start_time.date() + timedelta(self.settings.round.cutoff_day - 1)
        return min(day, quarter.end_time.date(), self.today())

    def text(self, name: str) -> str:
        if name not in self.files:
            if self._stored:
                raise InputError(f"{name} was not stored with this run. Run the round again.")
            read = read_prose if COMMENTARY_FILE.fullmatch(name) else read_text
            text = read(self.location.root / name)
            self.files[name] = hidden_in_settings(text) if name == SETTINGS else text
        return self.files[name]

    def has(self, name: str) -> bool:
        return name in self.files or (not self._stored and (self.location.root / name).exists())

    def _parsed(self, name: str, schema: type[Schema]) -> Schema:
        text = self.text(name)
        try:
            return parse_toml(text, name, schema)
        except InputError as error:
            if not self._stored:
                raise
            raise InputError(
                f"{error}\nThat is the copy of {name} stored with the run, so nothing can be built on the run. "
                "Correct the project's file, and run the round again."
            ) from None

    @cached_property
    def _legend(self) -> dict[str, tuple[SeriesOptions, str]]:
        panel = self.settings.panel
        defaults = {"start": panel.start, "credit": panel.credit}
        return read_legend(self.text(panel.legend), panel.legend, defaults) if panel.legend else {}

    def _loads(self) -> bool:
        try:
            self._model_with({})
        except InputError:
            return False
        return True


def judgment_file(quarter: pd.Period | str) -> str:
    return f"judgment/{quarter}.toml"
