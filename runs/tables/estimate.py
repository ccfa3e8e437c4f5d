"""An estimate of the structural model, as tables."""

from math import ceil

import numpy as np
import pandas as pd

from ...messages.findings import warn
from ...models.structural.diagnose.curves import prior_curves
from ...models.structural.estimate.estimation import ModelEstimate
from ...project.adopted import adopted_files
from ...project.folder import Project
from ...project.inputs.history import TunedHistory
from .forecast import DATA
from .frames import long
from .schema import Column, Schema, Tables, number, text
from .tunes import TUNES, tune_rows

KEPT_DRAWS = 2_000  # of all chains together
_PARAMETER = text("parameter", "A parameter, or a shock's size such as `stderr e_y`")
_PRIOR = (number("prior_mean", "The prior's mean"), number("prior_std", "Its standard deviation"))
_CALIBRATED = number("calibrated", "Under the project's values before the estimate")
_OF_DRAWS = {
    "mean": "The mean of the draws, if there are any",
    "sd": "Their standard deviation",
    "q05": "Their 5% quantile",
    "median": "Their median",
    "q95": "Their 95% quantile",
    "rhat": "R-hat, which is near 1 if the chains agree",
    "ess": "The effective number of draws",
}
ESTIMATES = Schema(
    "estimates",
    "Each estimated parameter",
    _PARAMETER,
    number("mode", "The posterior's mode"),
    number("std", "From the curvature there"),
    text("prior", "The prior's shape"),
    *_PRIOR,
    _CALIBRATED,
    *(Column(name, float, meaning, optional=True) for name, meaning in _OF_DRAWS.items()),
    text("note", "Such as that it sits on a bound"),
)
FIT = Schema(
    "fit",
    "The fit at the mode",
    text("first", "The sample's first quarter"),
    text("last", "Its last"),
    number("log_likelihood", "Of the data and the tunes on history"),
    number("log_prior", "Of the parameters and the model's properties"),
    number("log_posterior", "Their sum"),
    number("laplace", "The Laplace approximation of the log marginal density, if the priors allow one"),
    number("accepted", "The share of the chains' moves that were accepted"),
)
PROPERTIES = Schema(
    "properties",
    "Each property of the model that has a prior",
    text("property", "In words"),
    *_PRIOR,
    _CALIBRATED,
    number("mode", "At the posterior's mode"),
)
PARAMETER_VALUES = Schema(
    "parameter_values",
    "The mode, as `adopt` writes it",
    text("name", "As in a parameter file, such as `std_e_y`"),
    number("value", "The value"),
)
PRIOR_CURVES = Schema(
    "prior_curves",
    "Each prior's density",
    _PARAMETER,
    number("value", "Of the parameter"),
    number("density", "Of the prior there"),
)
DRAWS = Schema(
    "draws",
    f"Draws from the posterior, evenly thinned to about {KEPT_DRAWS:,}",
    _PARAMETER,
    Column("chain", int, "From 1"),
    Column("draw", int, "Its place in the chain, from 1"),
    number("value", "Of the parameter"),
)


def estimate_tables(estimate: ModelEstimate, given: TunedHistory) -> Tables:
    for notice in estimate.notices:
        warn("The estimate", notice)
    fit = [*map(str, estimate.sample), *(estimate.fit.get(column.name, np.nan) for column in FIT.columns[2:])]
    filled = {
        ESTIMATES: estimate.table,
        FIT: FIT.rows([fit]),
        PROPERTIES: estimate.properties,
        PARAMETER_VALUES: PARAMETER_VALUES.rows(estimate.values.items()),
        PRIOR_CURVES: prior_curves(estimate.table, estimate.priors),
        DRAWS: _thinned(estimate),
        DATA: long(given.data),
        TUNES: tune_rows(given.tunes).assign(largest_shock="", size_sd=np.nan),
    }
    return Tables.of(filled)


def report_later_estimates(project: Project, tables: Tables) -> None:
    last = pd.Period(tables[FIT].loc[0, "last"])
    for name, end in adopted_files(project).items():
        if end > last:
            warn(name, f"It was estimated on later data, to {end}. This estimate starts from its values.")


def _thinned(estimate: ModelEstimate) -> pd.DataFrame:
    if estimate.draws is None:
        return DRAWS.rows()
    chains, length, _ = estimate.draws.shape
    kept = np.arange(0, length, ceil(chains * length / KEPT_DRAWS))
    levels = [estimate.table["parameter"], np.arange(chains) + 1, kept + 1]
    index = pd.MultiIndex.from_product(levels, names=["parameter", "chain", "draw"])
    return index.to_frame(index=False).assign(value=estimate.draws[:, kept].transpose(2, 0, 1).ravel())
