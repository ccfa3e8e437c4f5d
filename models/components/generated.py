"""The price tree as a linear model for the structural engine. Every name has one shock ``e``.

free leaf        r = its estimated equation + e
regulated leaf   r = e
inner node       r = weighted mean of its children + e,  where e is its aggregation and its repricing
driver           x = c + rho x(-1) + e,  which matters only where its future is not given
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...messages.errors import InputError
from ..structural.model import Equation, StructuralModel
from ..structural.solve.solution import Solution, solve
from .equations import CONSTANT, MAX_PERSISTENCE, Estimates, estimate, observed
from .tree import PriceTree

_SMALLEST_STD = 1e-3  # a series that has never moved must still be able to take a value


@dataclass(frozen=True)
class Generated:
    """Variables and shocks both follow the columns of ``past``: the components, then the drivers."""

    tree: PriceTree
    estimates: Estimates
    past: pd.DataFrame  # rates and drivers, to T
    shares: pd.Series  # of every component in headline, held over the forecast
    solution: Solution


def generate(
    tree: PriceTree, levels: pd.DataFrame, drivers: pd.DataFrame, estimates: Estimates | None
) -> Generated:
    """The solved model, on ``estimates`` or else on new ones, with shares held at their latest values."""
    past = observed(tree, levels, drivers)
    require_values(past.reindex(pd.period_range(end=past.index[-1], periods=tree.longest_lag + 4)), tree)
    estimates = estimates or estimate(tree, levels, drivers)
    latest = tree.shares(levels).iloc[-1]
    shares = pd.Series({name: latest[tree.leaves_of(name)].sum() for name in tree.components})

    equations, sizes = [], []
    for name in past:
        terms, constant, std = _right_side(name, tree, estimates, past, shares)
        equations.append(Equation({(name, 0): -1.0, (shock_of(name), 0): 1.0, **terms}, constant, name))
        sizes.append(max(std, _SMALLEST_STD))
    shocks = tuple(map(shock_of, past))
    model = StructuralModel(
        tuple(past), shocks, tuple(equations), np.diag(sizes) ** 2, source="the price tree"
    )
    return Generated(tree, estimates, past, shares, solve(model))


def shock_of(name: str) -> str:
    return f"shock to {name}"


def require_values(table: pd.DataFrame, tree: PriceTree) -> None:
    """Refuse a gap in a table of the components' rates and the drivers."""
    for name in table.columns[table.isna().any()]:
        period = table[name].isna().idxmax()
        if name in tree.drivers:
            raise InputError(f"The driver '{name}' has no value for {period}. Supply its data or an outlook.")
        raise InputError(
            f"component '{name}' has no rate for {period}. Ingest its series up to the end of history."
        )


def _right_side(
    name: str, tree: PriceTree, estimates: Estimates, past: pd.DataFrame, shares: pd.Series
) -> tuple[dict[tuple[str, int], float], float, float]:
    """The terms, the constant and the size of the shock."""
    if name in tree.drivers:
        mean, gap = past[name].mean(), past[name] - past[name].mean()
        rho = (gap * gap.shift()).sum() / max((gap**2).sum(), _SMALLEST_STD**2)
        rho = float(np.clip(rho, -MAX_PERSISTENCE, MAX_PERSISTENCE))
        return {(name, -1): rho}, (1 - rho) * mean, (gap - rho * gap.shift()).std()
    if name in tree.inner:
        terms = {(child, 0): shares[child] / shares[name] for child in tree.children[name]}
        return terms, 0.0, 1.0  # any size will do: an aggregation is either zero or fully determined
    component = tree.components[name]
    if component.regulated:
        return {}, 0.0, float(np.sqrt(((past[name] - (component.constant or 0.0)) ** 2).mean()))
    values = estimates.of(name)
    terms = {(term.name, -term.lag): values[term.label] for term in component.determinants}
    return terms, values[CONSTANT], estimates.fit.set_index("component").loc[name, "std"]
