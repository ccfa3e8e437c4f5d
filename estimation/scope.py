"""What can be checked of an estimation before there are data."""

from datetime import date

import pandas as pd

from ..messages.errors import InputError
from ..models.structural.estimate.options import EstimationOptions
from ..models.structural.estimate.parameters import parameters_to_estimate
from ..models.structural.estimate.properties import PropertyPriors
from ..project.checks.references import require_sound, round_cutoff
from ..project.files import validate
from ..project.folder import Project
from ..project.location import SETTINGS


def require_estimable(project: Project) -> None:
    model, options = project.model(), project.settings.estimation
    parameters_to_estimate(model, options, SETTINGS)
    PropertyPriors(options.property, model, pd.PeriodIndex([], freq="Q"), SETTINGS)


def estimation_options(project: Project, draws: int | None) -> EstimationOptions:
    """The project's, with the ``draws`` that a command asks for."""
    if draws is None:
        return project.settings.estimation
    asked = validate({"draws": draws}, "the command", EstimationOptions)
    return project.settings.estimation.model_copy(update={"draws": asked.draws})


def estimation_cutoff(project: Project, as_of: date | None, draws: int | None) -> date:
    """The day on which the data close, once the project's files have passed the checks."""
    if as_of and as_of > project.today():
        raise InputError(f"The cutoff {as_of} is still to come. Choose today or earlier.")
    as_of = as_of or project.today()
    require_sound(project, pd.Period(as_of, "Q"))
    round_cutoff(project, pd.Period(as_of, "Q"), as_of)
    estimation_options(project, draws)
    require_estimable(project)
    return as_of
