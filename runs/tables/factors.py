"""The panel's principal components."""

import pandas as pd

from ...messages.errors import located
from ...models.factors import FactorOptions, extract_factors
from ...models.known import Known
from ...project.location import SETTINGS
from .frames import long
from .schema import PERIOD, SERIES, Column, Schema, Tables, number, text

_FACTOR, _SECTOR = text("factor", "Such as F1"), text("sector", "The part of the panel")
FACTORS = Schema("factors", "The factors", _FACTOR, PERIOD, number("value", "Standardised"))
FACTOR_VARIANCE = Schema(
    "factor_variance",
    "What each principal component explains",
    _FACTOR,
    _SECTOR,
    number("eigenvalue", "Of the standardised panel"),
    number("share", "Of the variance, from 0 to 1"),
    number("cumulative", "With those before it"),
    Column("kept", bool, "Whether it is used"),
)
FACTOR_LOADINGS = Schema(
    "factor_loadings",
    "Each series on each factor",
    SERIES,
    _FACTOR,
    number("loading", "Of the standardised series"),
    number("r2", "On this factor alone"),
    _SECTOR,
)
FACTOR_CRITERIA = Schema(
    "factor_criteria",
    "The number of factors by each criterion; missing where it has no answer",
    _SECTOR,
    number("ic1", "Bai and Ng's first"),
    number("ic2", "Bai and Ng's second"),
    number("abc", "Alessi, Barigozzi and Capasso's"),
    number("onatski", "Onatski's"),
)
FACTOR_SCREENING = Schema(
    "factor_screening", "Outliers, and series that were left out", SERIES, PERIOD, text("reason", "Why")
)


def factor_tables(known: Known, options: FactorOptions) -> Tables:
    """Principal components, how much of the panel they explain, and what was screened out."""
    with located(SETTINGS):
        factors = extract_factors(known, options)
    fit = pd.DataFrame({"loading": factors.loadings.stack(), "r2": factors.r2.stack()}).dropna()
    fit = fit.rename_axis(["series", "factor"]).reset_index()
    outliers = factors.outliers.assign(reason="outlier").drop(columns="value")
    filled = {
        FACTORS: long(factors.scores, "factor"),
        FACTOR_VARIANCE: factors.variance.reset_index(),
        FACTOR_LOADINGS: fit.assign(sector=fit["series"].map(known.panel)),
        FACTOR_CRITERIA: factors.criteria.astype(float).reset_index(),
        FACTOR_SCREENING: pd.concat([outliers, factors.left_out.assign(period="")]).astype(str),
    }
    return Tables.of(filled)
