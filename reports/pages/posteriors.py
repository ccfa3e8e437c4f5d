"""Priors against posteriors, from plain tables: those of a fresh estimate, or of a stored one."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..blocks import Band, Block, Chart, Fold, Section, Table, Text, where
from ..colours import EARLIER, NAVY, PALE
from ..wording import counted, in_words, listed, number
from .names import estimated, model_property

_FAR = 2.0  # prior standard deviations
_UNINFORMED = 0.9  # the posterior's standard deviation as a share of the prior's
_OPEN, _DRAWN, _POINTS = 6, 48, 121
_SHAPES = {"inv_gamma": "Inverse gamma", "inv_gamma2": "Inverse gamma, type 2"}
_HEADINGS = {
    "parameter": "Parameter",
    "name": "Name",
    "property": "Property",
    "prior": "Prior",
    "prior_mean": "Prior mean",
    "prior_std": "Prior std",
    "calibrated": "Calibrated",
    "mode": "Mode",
    "std": "Std",
    "q05": "5%",
    "median": "Median",
    "q95": "95%",
    "rhat": "R-hat",
    "note": "Note",
}


def section(
    parameters: pd.DataFrame,
    draws: pd.DataFrame | None = None,
    curves: pd.DataFrame | None = None,
    properties: pd.DataFrame | None = None,
    descriptions: Mapping[str, str] = {},
) -> Section:
    """``parameters`` and ``properties`` are an estimate's tables, and ``draws`` has a column for each parameter.

    ``curves`` is what ``prior_curves`` gives. Without it only the posteriors are drawn. ``descriptions`` are
    the model's.
    """
    parameters = parameters.reset_index(drop=True)
    distance = _distance(parameters)
    flagged = where((distance > _FAR) | (parameters["note"].fillna("") != ""))
    note = f"Marked: a mode over {_FAR:g} prior standard deviations from the prior's mean, or with a note."
    table = Table(
        "posteriors",
        "Parameters",
        _shown(described(parameters, descriptions)),
        digits=3,
        flagged=flagged,
        note=note,
    )
    blocks: list[Block] = [
        *(Text(sentence, "message") for sentence in messages(parameters, descriptions)),
        table,
    ]
    if properties is not None and len(properties):
        far = where(_distance(properties) > _FAR)
        properties = properties.assign(
            property=[model_property(x, descriptions) for x in properties["property"]]
        )
        blocks.append(
            Table("properties", "Priors on the model's properties", _shown(properties), flagged=far)
        )
    ranked = parameters.loc[distance.sort_values(ascending=False, kind="stable").index]
    ranked = ranked.loc[[_has_spread(row, draws) for _, row in ranked.iterrows()]]
    charts = [_chart(row, draws, curves, descriptions) for _, row in ranked.head(_DRAWN).iterrows()]
    blocks += charts[:_OPEN]
    if rest := charts[_OPEN:]:
        blocks.append(Fold(f"{counted(len(rest), 'more parameter')}, nearer their priors", rest, bulky=True))
    return Section("Priors and posteriors", blocks)


def described(parameters: pd.DataFrame, descriptions: Mapping[str, str]) -> pd.DataFrame:
    """In words, with a column ``name`` for the names that those stand for."""
    names = parameters["parameter"]
    words = names.map(lambda name: estimated(name, descriptions))
    shapes = parameters.filter(["prior"]).map(lambda shape: _SHAPES.get(shape) or in_words(shape))
    return parameters.assign(parameter=words, name=names.where(words != names, ""), **shapes)


def messages(parameters: pd.DataFrame, descriptions: Mapping[str, str]) -> list[str]:
    """Where the data overrule the priors, and where they add nothing to them."""
    words = [estimated(name, descriptions) for name in parameters["parameter"]]
    parameters = parameters.assign(parameter=words)
    distance = _distance(parameters)
    far = parameters[distance > _FAR]
    moves = [f"{r.parameter} ({number(r.prior_mean, 2)} to {number(r.mode, 2)})" for r in far.itertuples()]
    silent = parameters[(parameters["std"] > _UNINFORMED * parameters["prior_std"]) & (distance < 0.5)]
    sentences = [f"The data pull these far from their priors: {listed(moves)}."] if moves else []
    if len(silent):
        sentences.append(f"The data add little to these priors: {listed(list(silent['parameter']))}.")
    return sentences


def _distance(table: pd.DataFrame) -> pd.Series:
    return ((table["mode"] - table["prior_mean"]) / table["prior_std"]).astype(float).abs()


def _shown(table: pd.DataFrame) -> pd.DataFrame:
    return table.filter(items=list(_HEADINGS)).dropna(axis=1, how="all").rename(columns=_HEADINGS)


def _drawn(row: pd.Series, draws: pd.DataFrame | None) -> np.ndarray:
    """The parameter's draws, if they moved at all."""
    known = draws is not None and row["parameter"] in draws and draws[row["parameter"]].nunique() > 1
    return draws[row["parameter"]].to_numpy(float) if draws is not None and known else np.zeros(0)


def _has_spread(row: pd.Series, draws: pd.DataFrame | None) -> bool:
    return bool(len(_drawn(row, draws)) or 0 < row["std"] < np.inf)


def _chart(
    row: pd.Series, draws: pd.DataFrame | None, curves: pd.DataFrame | None, descriptions: Mapping[str, str]
) -> Chart:
    name = row["parameter"]
    sample = _drawn(row, draws)
    prior = pd.DataFrame() if curves is None else curves[curves["parameter"] == name]
    bulk = np.quantile(sample, [0.001, 0.999]) if len(sample) else row["mode"] + row["std"] * np.r_[-3.5, 3.5]
    low, high = (prior["value"].min(), prior["value"].max()) if len(prior) else bulk
    # Points of its own keep a narrow posterior from falling between those of a wide prior.
    near = np.mean(bulk) + np.ptp(bulk) * np.linspace(-1, 1, _POINTS)
    x = np.union1d(np.linspace(low, high, _POINTS), near.clip(low, high))
    centres = np.quantile(sample, np.linspace(0, 1, 1002)[1:-1]) if len(sample) else np.array([row["mode"]])
    effective = np.nanmin([len(sample), row.get("ess", np.nan), 1000])
    width = 1.06 * sample.std() * effective**-0.2 if len(sample) else row["std"]
    density = np.exp(-0.5 * ((x[:, None] - centres) / width) ** 2).mean(axis=1) / (width * np.sqrt(2 * np.pi))
    data = pd.DataFrame({"Posterior": density}, x)
    if len(prior):
        data = data.assign(Zero=0.0, Prior=np.interp(x, prior["value"], prior["density"]))
    if low <= row["calibrated"] <= high:
        data.loc[x[np.abs(x - row["calibrated"]).argmin()], "Calibrated value"] = 0.0
    return Chart(
        f"posterior_{row.name}",
        estimated(name, descriptions),
        "Density, from the draws" if len(sample) else "Density, as a normal around the mode",
        data,
        marks={"Posterior": "bold", "Calibrated value": "dots"},
        paints={"Posterior": NAVY, "Calibrated value": EARLIER},
        bands=(Band("Prior", "Zero", "Prior", PALE),) if len(prior) else (),
        axis="numbers",
    )
