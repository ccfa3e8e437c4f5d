"""Parameter files that hold estimates. A comment in each gives its sample, which an evaluation needs to know."""

import re
from collections.abc import Mapping

import pandas as pd

from .folder import Project

_SAMPLE = re.compile(
    r"^[#%].*\bestimated\b.*?\b\d{4}Q[1-4] to (\d{4}Q[1-4])", re.IGNORECASE | re.MULTILINE | re.ASCII
)


def adopted_files(project: Project) -> dict[str, pd.Period]:
    """The project's parameter files that say they were estimated, each with the last quarter of its sample."""
    names = (name for name in project.settings.model.parameter_files if not name.lower().endswith(".mat"))
    matches = ((name, _SAMPLE.search(project.text(name))) for name in names)
    return {name: pd.Period(match[1], "Q") for name, match in matches if match}


def seen_beyond(project: Project, origin: pd.Period) -> dict[str, pd.Period]:
    """Those of them whose sample holds a quarter that is forecast from ``origin``."""
    return {name: last for name, last in adopted_files(project).items() if last >= origin}


def as_calibrated(project: Project) -> Project:
    """The project without those files."""
    adopted = adopted_files(project)
    kept = tuple(name for name in project.settings.model.parameter_files if name not in adopted)
    return project.with_model_settings(parameter_file=kept)


def with_values(project: Project, values: Mapping[str, float]) -> Project:
    """The project with these values over all others."""
    return project.with_model_settings(parameters={**project.settings.model.parameters, **values})
