"""Factors of the panel known at an origin: ``X = F L' + e``, with ``F'F / T = I``."""

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import lru_cache
from hashlib import sha256

import numpy as np
import pandas as pd

from ...messages.errors import InputError
from ..factor_options import USUAL_FACTORS, FactorOptions
from ..known import Known
from .number import CRITERIA
from .panel import Panel, build_panel
from .principal import aggregation, complete, decompose

WHOLE_PANEL = "all"


@dataclass(frozen=True)
class Factors:
    """Factors are named ``F1``, ``F2``, ... or, by sector, ``prices F1``, ..."""

    scores: pd.DataFrame  # month x factor (quarters, if no series is monthly), with unit mean square
    quarterly: pd.DataFrame  # quarter x factor: means over whole quarters before the origin
    variance: pd.DataFrame  # leading components x (sector, eigenvalue, share, cumulative, kept)
    loadings: pd.DataFrame  # series x factor; NaN on another sector's factors
    r2: pd.DataFrame  # series x factor, over the series' observed values
    criteria: pd.DataFrame  # sector x (ic1, ic2, abc, onatski); <NA> where one has no answer
    outliers: pd.DataFrame  # series, period, value (transformed): what was blanked
    left_out: pd.DataFrame  # series, reason


def extract_factors(
    known: Known,
    options: FactorOptions = USUAL_FACTORS,
    exclude: Collection[str] = (),
    or_fewer: bool = False,
) -> Factors:
    """Factors of ``known.panel`` without the series in ``exclude``.

    With ``or_fewer``, a sector too small for the number of factors gives what it has.
    """
    names = [name for name in known.panel if name not in exclude]
    trend = options.input == "trend_cycle" and bool(names)
    panel = build_panel(known, names, trend_cycle=trend, start=options.start, ranges=options.outlier_ranges)
    if panel.values.shape[1] < 2:
        raise InputError(
            f"Factors at {known.origin}: {panel.values.shape[1]} of the panel's {len(names)} series can be "
            "used, and two are needed. Add series to the panel, or start it earlier."
            + "".join(f" '{name}': {reason}." for name, reason in panel.left_out.to_numpy()[:3])
        )
    sectors: dict[str, list[str]] = {}
    for name in panel.values:
        sectors.setdefault(known.panel[name] if options.by_sector else WHOLE_PANEL, []).append(name)
    parts = [
        _sector_factors(panel, sector, members, options, or_fewer) for sector, members in sectors.items()
    ]
    scores, variance, loadings, r2, criteria = zip(*parts, strict=True)
    joined = pd.concat(scores, axis=1).reindex(panel.values.index)
    return Factors(
        scores=joined,
        quarterly=_whole_quarters(joined).loc[: known.origin - 1],
        variance=pd.concat(variance),
        loadings=pd.concat(loadings).rename_axis("series"),
        r2=pd.concat(r2).rename_axis("series"),
        criteria=pd.DataFrame(list(criteria), pd.Index(list(sectors), name="sector"), dtype="Int64"),
        outliers=panel.outliers,
        left_out=panel.left_out,
    )


def panel_factors(known: Known, number: int | None, exclude: Collection[str] = ()) -> pd.DataFrame:
    """A model's factors under the project's settings, in whole quarters before the origin.

    They are the ``number`` that explain most of the panel, whatever their sector, or else all that the settings keep.
    """
    if number is None:
        return extract_factors(known, known.factors, exclude, or_fewer=True).quarterly
    options = known.factors.model_copy(update={"number": number})
    extracted = extract_factors(known, options, exclude, or_fewer=options.by_sector)
    leading = extracted.variance.loc[extracted.variance["kept"], "eigenvalue"].nlargest(number).index
    if len(leading) < number:
        raise InputError(f"Factors: the panel's sectors give {len(leading)}, not {number}. Ask for fewer.")
    return extracted.quarterly[leading]


@dataclass(frozen=True)
class _Block:
    """One sector's numbers, compared by content, so that the models at an origin share one EM run."""

    digest: bytes
    values: np.ndarray = field(compare=False)
    weights: dict[int, np.ndarray] = field(compare=False)


def _sector_factors(
    panel: Panel, sector: str, names: list[str], options: FactorOptions, or_fewer: bool
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame, pd.DataFrame, dict[str, int | None]]:
    """One sector's scores, variance table, loadings, R2 and each criterion's choice."""
    where = f"Factors of sector '{sector}'" if options.by_sector else "Factors"
    frame = panel.values[names]
    frame = frame.loc[: frame.last_valid_index()]
    if not any(name in panel.weights for name in names):
        frame = frame.loc[frame.first_valid_index() :]
    values = frame.to_numpy()
    weights = {column: panel.weights[name] for column, name in enumerate(names) if name in panel.weights}
    layout = repr((values.shape, {column: len(weight) for column, weight in weights.items()}))
    block = _Block(sha256(layout.encode() + values.tobytes()).digest(), values, weights)
    # As k nears the number of series the residual vanishes, and every criterion would choose the most.
    most = min(options.most, min(values.shape) // 2)
    criterion = options.number if isinstance(options.number, str) else "ic2"
    filled, choices = _complete_and_count(block, criterion, most)

    number = options.number if isinstance(options.number, int) else choices[criterion]
    if number is None:
        raise InputError(
            f"{where}: criterion '{criterion}' has no answer on these {len(names)} series. "
            "Set number to another criterion or to a whole number."
        )
    if or_fewer:
        number = min(number, int(np.linalg.matrix_rank(filled.T @ filled, rtol=1e-10, hermitian=True)))
    eigenvalues, vectors = decompose(filled, number)
    rank = int((eigenvalues > 1e-10 * eigenvalues[0]).sum())
    if number > rank:
        raise InputError(f"{where}: {len(names)} series give at most {rank}, not {number}. Ask for fewer.")
    prefix = f"{sector} " if options.by_sector else ""
    shown = min(max(options.most, number), rank)
    labels = pd.Index([f"{prefix}F{k + 1}" for k in range(shown)], name="factor")
    shares = eigenvalues[:shown] / eigenvalues.sum()
    variance = pd.DataFrame({"sector": sector, "eigenvalue": eigenvalues[:shown], "share": shares}, labels)
    scale = np.sqrt(eigenvalues[:number])
    scores = filled @ vectors / scale
    return (
        pd.DataFrame(scores, frame.index, labels[:number]),
        variance.assign(cumulative=shares.cumsum(), kept=np.arange(shown) < number),
        pd.DataFrame(vectors * scale, names, labels[:number]),
        pd.DataFrame(_r2(block, scores), names, labels[:number]),
        choices,
    )


@lru_cache(maxsize=16)
def _complete_and_count(block: _Block, criterion: str, most: int) -> tuple[np.ndarray, dict[str, int | None]]:
    """Fill with ``most`` factors, then with the number that ``criterion`` finds, until that settles."""
    rank, tried = most, set()
    while rank not in tried:
        tried.add(rank)
        filled = complete(block.values, block.weights, rank)
        rank = most and (CRITERIA[criterion](filled, most) or 1)
    # A sector of one series is its own factor.
    return filled, {name: count(filled, most) if most else 1 for name, count in CRITERIA.items()}


def _r2(block: _Block, scores: np.ndarray) -> np.ndarray:
    """Squared correlations (N, k), over observed values only: the filled ones fit by construction."""
    r2 = np.empty((block.values.shape[1], scores.shape[1]))
    for column, series in enumerate(block.values.T):
        if column in block.weights:
            rows, A = aggregation(series, block.weights[column])
            factors = A @ scores
        else:
            rows = np.flatnonzero(~np.isnan(series))
            factors = scores[rows]
        x, factors = series[rows] - series[rows].mean(), factors - factors.mean(axis=0)
        r2[column] = (x @ factors) ** 2 / (x @ x * (factors**2).sum(axis=0))
    return r2


def _whole_quarters(scores: pd.DataFrame) -> pd.DataFrame:
    if scores.index.dtype != "period[M]":
        return scores
    means = scores.rolling(3).mean().iloc[2:]
    means = means[means.index.month % 3 == 0]
    return means.set_axis(means.index.asfreq("Q"))
