"""Paths and contributions as the report prints them."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import exprel

from ...models.structural.explain.contributions import Cause, Contributions
from ...project.printing import printed
from ...project.settings import Report, Style

WEDGE = Cause("seasonal", "Seasonal adjustment", "seasonal adjustment")
_ROUNDING = 1e-9


def with_wedge(paths: pd.DataFrame, wedge: pd.DataFrame | None) -> pd.DataFrame:
    """``paths`` with the office's annual rates of prices in place of the adjusted ones."""
    return paths if wedge is None else paths + wedge.reindex_like(paths).fillna(0.0)


def with_wedge_term(
    parts: Contributions, new: pd.DataFrame | None, old: pd.DataFrame | None = None
) -> Contributions:
    """``parts`` of the model's paths, with the term that takes them to the office's, given each run's wedge."""
    nothing = pd.DataFrame(0.0, parts.periods, list(parts.variables))
    term = (with_wedge(nothing, new) - with_wedge(nothing, old)).to_numpy()
    if np.abs(term).max(initial=0.0) <= _ROUNDING:
        return parts
    return replace(parts, causes=(*parts.causes, WEDGE), values=np.concatenate([parts.values, term[None]]))


def _slope(old: np.ndarray, new: np.ndarray, style: Style) -> np.ndarray:
    """Printed points for each model point between ``old`` and ``new``.

    Scaling every contribution by it shares the log approximation among them in proportion, so they add up
    to the difference in print.
    """
    if style == "as_is":
        return np.ones_like(new)
    return np.exp(old / 100) * exprel((new - old) / 100) / (1 if style == "percent_change" else 100)


def published(paths: pd.DataFrame, report: Report) -> pd.DataFrame:
    """Each variable as the report prints it."""
    return paths.apply(lambda path: printed(path, report.style(path.name)))


def in_print(parts: Contributions, old: pd.DataFrame, new: pd.DataFrame, report: Report) -> pd.DataFrame:
    """The contributions as rows, with ``printed`` beside ``value``. They add up to ``new`` less ``old`` in print.

    The wedge is no part of the model's paths, so it has only a printed effect.
    """
    before, after = (paths.loc[parts.periods] for paths in (old, new))
    slopes = [_slope(before[x].to_numpy(), after[x].to_numpy(), report.style(x)) for x in parts.variables]
    frame = parts.to_frame()
    return frame.assign(
        printed=frame["value"] * np.tile(np.ravel(slopes), len(parts.causes)),
        value=frame["value"].mask(frame["kind"] == WEDGE.kind, 0.0),
    )
