"""The page of a stored estimate."""

import pandas as pd

from ...runs.facts import EstimateFacts
from ...runs.tables.estimate import DRAWS, ESTIMATES, FIT, PRIOR_CURVES, PROPERTIES
from ...runs.tables.tunes import TUNES
from ..blocks import Block, Section, Table, Text
from ..wording import ROUNDED, counted, day
from . import data, posteriors
from .view import RunView

_FIT = {
    "log_likelihood": "Log likelihood",
    "log_prior": "Log prior",
    "log_posterior": "Log posterior",
    "laplace": "Laplace approximation",
}


def sections(results: RunView) -> list[Section]:
    parameters, rows = results.table(ESTIMATES), results.table(DRAWS)
    draws = rows.pivot(index=["chain", "draw"], columns="parameter", values="value") if len(rows) else None
    curves, properties = results.table(PRIOR_CURVES), results.table(PROPERTIES)
    densities = posteriors.section(
        parameters, draws, curves, properties, results.project.model().descriptions
    )
    return [Section("Summary", summary(results)), densities, data.section(results)]


def summary(results: RunView) -> list[Block]:
    run = results.run
    fit = results.table(FIT)
    tunes = results.table(TUNES)["label"].nunique()
    first, last = fit.loc[0, ["first", "last"]]
    chains = results.table(DRAWS)["chain"].nunique()
    text = (
        f"This estimates {counted(len(results.table(ESTIMATES)), 'parameter')} on {first} to {last}, as known "
        f"on {run.as_of and day(run.as_of)}, with {counted(tunes, 'tune') if tunes else 'no tunes'} on history."
    )
    if chains:
        draws = run.facts_as(EstimateFacts).draws
        text += f" The posterior was sampled by {counted(chains, 'chain')} of {draws:,} draws."
    command = "\N{LEFT SINGLE QUOTATION MARK}roundcast adopt\N{RIGHT SINGLE QUOTATION MARK}"
    note = "The last approximates the log marginal density. Compare it only between models of the same data."
    if fit["laplace"].hasnans:
        note = "A Laplace approximation needs a prior and a std for every parameter, and no priors on properties."
    shown = pd.DataFrame({"Measure": list(_FIT.values()), "Value": fit.loc[0, list(_FIT)].to_numpy(float)})
    return [
        Text(text, "message"),
        Text(f"Rounds use these values only after {command} has made them the project's."),
        Table(
            "fit",
            "The fit at the mode",
            shown.dropna(),
            note=f"{note} {ROUNDED}",
        ),
    ]
