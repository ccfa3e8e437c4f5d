"""A user's own model, named by its import path."""

from copy import deepcopy
from importlib import import_module
from typing import Any, Literal

import numpy as np
from pydantic import field_validator

from ...messages.errors import InputError, suggest
from ...validation.options import Described
from ..density import Density, checked
from ..known import Known
from .interface import Forecaster


class Plugin(Described):
    """A model of your own, written in Python."""

    kind: Literal["plugin"] = "plugin"
    path: str  #: The class, or function that returns a model, as "package.module:Name".
    options: dict[str, Any] = {}  #: The keyword arguments to call it with.

    @field_validator("path")
    @classmethod
    def _is_import_path(cls, path: str) -> str:
        module, _, name = path.partition(":")
        if not all(part.isidentifier() for part in [*module.split("."), name]):
            raise ValueError("write it as 'package.module:Name'")
        return path

    @property
    def package(self) -> str:
        return self.path.partition(":")[0].partition(".")[0]

    def forecast(self, known: Known, target: str, horizon: int, rng: np.random.Generator) -> Density:
        density = self.load().forecast(known.trimmed(), target, horizon, rng)
        try:
            return checked(density, horizon)
        except InputError as error:
            raise InputError(f"Plugin '{self.path}': {error}") from error

    def load(self) -> Forecaster:
        """A new instance, so that nothing carries over between origins. This runs the user's code."""
        module_name, _, name = self.path.partition(":")
        where = f"Plugin '{self.path}'"
        try:
            module = import_module(module_name)
        except ModuleNotFoundError as error:
            raise InputError(
                f"{where}: there is no module '{error.name}'. Install it, or put its folder on PYTHONPATH."
            ) from error
        except Exception as error:
            raise InputError(f"{where}: importing '{module_name}' raised {error!r}. Correct it.") from error
        if not hasattr(module, name):
            public = [one for one in vars(module) if not one.startswith("_")]
            raise InputError(f"{where}: '{module_name}' has no '{name}'. {suggest(name, public)}")
        try:
            model = getattr(module, name)(**deepcopy(self.options))
        except Exception as error:
            raise InputError(f"{where}: calling '{name}' raised {error!r}. Check its options.") from error
        if not callable(getattr(model, "forecast", None)):
            raise InputError(f"{where}: the model needs a method forecast(known, target, horizon, rng).")
        return model
