"""The components' paths: bottom-up from their determinants, or top-down under a projected headline.

Top-down, the forecast quarters are more rows for the smoother. It sees the drivers, the regulated prices
and every projected or tuned component, and finds the likeliest shocks to the free leaves.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...messages.errors import InputError, suggest
from ...messages.rounding import fixed
from ..judgment.tunes import Tune
from ..structural.filter.history import smooth
from .equations import Estimates
from .generated import Generated, generate, require_values, shock_of
from .repricing import exact_contributions
from .tree import PriceTree

_NOTICEABLE = 0.05  # percent of the price level


@dataclass(frozen=True)
class BottomUp:
    paths: pd.DataFrame  # (quarters, components): annualised log rates
    responses: np.ndarray  # (quarters, components, errors): to each standard normal error still to come

    @property
    def std(self) -> pd.DataFrame:
        """The standard deviation of each path's error, in the same units."""
        return pd.DataFrame(np.linalg.norm(self.responses, axis=2), self.paths.index, self.paths.columns)

    def draws(self, component: str, count: int, rng: np.random.Generator) -> np.ndarray:
        """Whole paths (count, quarters)."""
        responses = self.responses[:, self.paths.columns.get_loc(component)]
        return self.paths[component].to_numpy() + rng.normal(size=(count, responses.shape[1])) @ responses.T


@dataclass(frozen=True)
class TopDown:
    """Each is (quarters, components and drivers). ``paths = bottom_up + tuned + redistributed``."""

    paths: pd.DataFrame
    shocks: pd.DataFrame
    bottom_up: pd.DataFrame
    tuned: pd.DataFrame
    redistributed: pd.DataFrame
    repriced: dict[str, pd.DataFrame]  # by inner node: what its regulated leaves add beyond share times rate
    notes: tuple[str, ...]


class Settled(NamedTuple):
    """(quarters, leaves): the rates that the monthly forecast has decided, or NaN, and which of them were tuned."""

    rates: pd.DataFrame
    tuned: pd.DataFrame


def bottom_up(
    tree: PriceTree,
    levels: pd.DataFrame,
    drivers: pd.DataFrame,
    horizon: int,
    coefficients: Estimates | None = None,
) -> BottomUp:
    """Forecast from the determinants alone. Past its data, a driver follows an AR(1) and adds spread."""
    generated = generate(tree, levels, drivers, coefficients)
    quarters = pd.period_range(generated.past.index[-1] + 1, periods=horizon)
    given = _assumptions(generated, drivers, quarters)
    paths, _ = _smooth(generated, given, _flags(given))

    uncertain = _flags(given)
    uncertain[list(tree.leaves)] = True
    uncertain[list(tree.drivers)] = given[list(tree.drivers)].isna()
    steps, columns = np.nonzero(uncertain.to_numpy(bool))
    shocks = np.zeros((*given.shape, len(steps)))
    shocks[steps, columns, range(len(steps))] = generated.solution.model.shock_std[columns]
    return BottomUp(paths[list(tree.components)], _responses(generated, shocks)[:, : len(tree.components)])


def top_down(
    generated: Generated,
    drivers: pd.DataFrame,
    projected: pd.DataFrame,
    judgment: Sequence[Tune],
    settled: Settled | None = None,
) -> TopDown:
    """The paths that meet ``projected`` (quarters from T+1, components) and the tunes, in annualised log rates."""
    tree = generated.tree
    _check_projection(generated, projected)
    given = _assumptions(generated, drivers, projected.index)
    require_values(given[list(tree.drivers)], tree)
    if settled:
        given.update(settled.rates)
    given[list(projected)] = projected.astype(float)
    if relative := [tune for tune in judgment if tune.relative]:
        absolute = [tune for tune in judgment if not tune.relative]
        baseline = top_down(generated, drivers, projected, absolute).paths
        for tune in relative:
            _tunes_in_reach(tree, projected, [tune])
        judgment = added_to(baseline, absolute, [tune for tune in relative if tune.period in given.index])
    tunes = _tunes_in_reach(tree, projected, judgment)
    for (name, period), tune in tunes.items():
        given.loc[period, name] = tune.value

    aggregating = _flags(given)
    for node in tree.inner:
        aggregating[node] = given[node].notna() & _children_pinned(tree, node, given)
    for (name, period), tune in tunes.items():
        if aggregating.loc[period, name]:
            raise InputError(
                f"{tune.label}: nothing under '{name}' can move in {period}, since it is all regulated, "
                f"projected or tuned. Tune {' or '.join(tree.children[name])} instead, or drop a tune."
            )
    paths, shocks = _smooth(generated, given, aggregating)

    assumed, tuned = _flags(given), _flags(given)
    assumed[[*tree.drivers, *tree.regulated]] = True
    for name, period in tunes:
        for leaf in tree.leaves_of(name):
            holder = _nearest_given(tree.lineage(leaf), given, period)
            tuned.loc[period, leaf] |= holder == name and not assumed.loc[period, leaf]
    if settled:
        tuned[list(tree.leaves)] |= settled.tuned & ~assumed[list(tree.leaves)]
    effects = _responses(generated, np.dstack([shocks * tuned, shocks * ~(tuned | assumed)]))
    by_tunes, by_others = (pd.DataFrame(effects[:, :, i], given.index, given.columns) for i in range(2))
    unjudged, _ = _smooth(generated, given.where(assumed), _flags(given))
    notes = tuple(dict.fromkeys(_unabsorbed(tree, tunes.values(), given, aggregating)))
    notes += tuple(_understated(generated, paths))
    return TopDown(paths, shocks, unjudged, by_tunes, by_others, _repriced(generated, given), notes)


def added_to(baseline: pd.DataFrame, tunes: Sequence[Tune], relative: Sequence[Tune]) -> list[Tune]:
    """``tunes``, with the ``relative`` ones laid over them as additions to the ``baseline``'s rates."""
    added: dict[tuple[str, pd.Period], Tune] = {}
    for tune in relative:
        key = (tune.name, tune.period)
        base = added[key].value if key in added else float(baseline.loc[tune.period, tune.name])
        added[key] = replace(tune, value=base + tune.value, relative=False)
    return [*(tune for tune in tunes if (tune.name, tune.period) not in added), *added.values()]


def _repriced(generated: Generated, given: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """By inner node, what its regulated leaves add beyond share times rate.

    A leaf that the structural model projects is left to that model's own weights.
    """
    tree = generated.tree
    regulated = {name: tree.components[name] for name in tree.regulated}
    usual = {name: leaf.constant or 0.0 for name, leaf in regulated.items() if not leaf.variable}
    repriced = {}
    for node in tree.inner:
        leaves = [leaf for leaf in tree.leaves_of(node) if leaf in usual]
        excess = given[leaves] - np.array([usual[leaf] for leaf in leaves])
        shares = generated.shares[leaves] / generated.shares[node]
        repriced[node] = exact_contributions(excess, shares) - excess * shares
    return repriced


def _understated(generated: Generated, paths: pd.DataFrame) -> Iterator[str]:
    """A note on each large move in a leaf that the structural model weights itself, and that we cannot reprice."""
    for leaf in generated.tree.regulated:
        if not generated.tree.components[leaf].variable:
            continue
        share, change = generated.shares[leaf], paths[leaf] / 400
        missed = 100 * (np.log1p(share * np.expm1(change)) - share * change)
        if missed.max() > _NOTICEABLE:
            yield (
                f"'{leaf}' moves so far in {missed.idxmax()} that a fixed weight on its log change leaves "
                f"{fixed(missed.max(), 2)}% out of the price level. If the model weights it so, add that by a tune."
            )


def _unabsorbed(
    tree: PriceTree, tunes: Iterable[Tune], given: pd.DataFrame, aggregating: pd.DataFrame
) -> Iterator[str]:
    for tune in tunes:
        node = _nearest_given(tree.lineage(tune.name)[1:], given, tune.period)
        if aggregating.loc[tune.period, node]:
            yield (
                f"{tune.label}: nothing else under '{node}' is free to absorb it, so it shows in "
                f"aggregation. To move '{node}' itself, tune the structural model."
            )


def _nearest_given(lineage: Sequence[str], given: pd.DataFrame, period: pd.Period) -> str:
    return next(node for node in lineage if pd.notna(given.loc[period, node]))


def _assumptions(generated: Generated, drivers: pd.DataFrame, quarters: pd.PeriodIndex) -> pd.DataFrame:
    """The drivers' future and the regulated leaves' default rates. NaN is for the smoother to find."""
    tree = generated.tree
    given = drivers[list(tree.drivers)].reindex(index=quarters, columns=generated.past.columns).astype(float)
    for leaf in tree.regulated:
        given[leaf] = tree.components[leaf].constant or 0.0
    return given


def _flags(like: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(False, like.index, like.columns)


def _smooth(
    generated: Generated, given: pd.DataFrame, aggregating: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Paths and shocks. An inner node is exactly the index of its children, except where ``aggregating``."""
    tree, lags, shares = generated.tree, generated.tree.longest_lag, generated.shares
    added = {node: by_leaf.sum(axis=1) for node, by_leaf in _repriced(generated, given).items()}
    known = pd.DataFrame(0.0, given.index, given.columns)  # what a node's mean of its children misses of that
    for node in tree.inner:
        below = (
            added[child] * shares[child] / shares[node] for child in tree.children[node] if child in added
        )
        known[node] = added[node] - sum(below)
    exact = [
        Tune(period, value, shock=shock_of(node))
        for node in tree.inner
        for period, value in known.loc[~aggregating[node], node].items()
    ]
    data = pd.concat([generated.past.iloc[-lags:], given])
    smoothed = smooth(generated.solution, data, exact).smoothed
    paths, shocks = (values[lags:, : given.shape[1], 0] for values in (smoothed.x, smoothed.shocks))
    # The smoother reproduces what is given only to rounding, and no change should print as zero.
    return given.where(given.notna(), paths), shocks - known


def _responses(generated: Generated, shocks: np.ndarray) -> np.ndarray:
    """The effects (quarters, names, columns) of shocks of the same shape."""
    return generated.solution.from_rest(generated.solution.Q @ shocks)[:, : shocks.shape[1]]


def _children_pinned(tree: PriceTree, node: str, given: pd.DataFrame) -> np.ndarray:
    """By quarter: whether every leaf under the node is given, or lies under a lower node that is."""
    below = [tree.lineage(leaf)[: tree.lineage(leaf).index(node)] for leaf in tree.leaves_of(node)]
    return np.all([given[list(line)].notna().any(axis=1) for line in below], axis=0)


def _check_projection(generated: Generated, projected: pd.DataFrame) -> None:
    tree, first = generated.tree, generated.past.index[-1] + 1
    for name in projected:
        if name not in tree.components:
            raise InputError(f"The price tree has no component '{name}'. {suggest(name, tree.components)}")
    if tree.root not in projected:
        raise InputError(f"component '{tree.root}' is headline. Set variable to the model's rate.")
    whole = len(projected) and projected.index.equals(pd.period_range(first, periods=len(projected)))
    if not whole or not np.isfinite(projected.to_numpy(float)).all():
        raise InputError(f"The components' data end in {first - 1}, so project every quarter from {first}.")


def _tunes_in_reach(
    tree: PriceTree, projected: pd.DataFrame, judgment: Sequence[Tune]
) -> dict[tuple[str, pd.Period], Tune]:
    """Tunes by component and quarter. Those past the horizon wait for a later round."""
    tunes: dict[tuple[str, pd.Period], Tune] = {}
    for tune in judgment:
        name, key = tune.name, (tune.name, tune.period)
        if name not in tree.components:
            raise InputError(
                f"{tune.label}: the price tree has no component '{name}'. {suggest(name, tree.components)}"
            )
        if name in projected:
            raise InputError(
                f"{tune.label}: the structural model projects '{name}'. "
                f"Tune its variable '{tree.components[name].variable or name}' instead."
            )
        if tune.period < projected.index[0]:
            raise InputError(
                f"{tune.label}: '{name}' is already published for {tune.period}. "
                f"Start the tune in {projected.index[0]} or later."
            )
        if key in tunes:
            raise InputError(
                f"{tunes[key].label} and {tune.label} both set '{name}' in {tune.period}. Keep one."
            )
        tunes[key] = tune
    return {key: tune for key, tune in tunes.items() if tune.period <= projected.index[-1]}


def projected_rates(tree: PriceTree, paths: pd.DataFrame) -> pd.DataFrame:
    """From the structural model's ``paths``, those of the components that have a variable there."""
    projected = {name: node.variable for name, node in tree.components.items() if node.variable}
    return pd.DataFrame({name: paths[variable] for name, variable in projected.items()})


def as_estimated(
    tree: PriceTree, levels: pd.DataFrame, paths: pd.DataFrame, unfinished: Mapping[str, int]
) -> pd.DataFrame:
    """``levels``, with the structural model's estimate for the last ``unfinished`` quarters of what it projects.

    The monthly forecast of an index need not be what the model makes of its parts, and a run has one headline.
    """
    levels = levels.copy()
    for node in tree.components.values():
        if node.variable and node.series and (count := unfinished.get(node.series)):
            published = levels[node.series]
            rates = paths[node.variable].reindex(published.index[-count:])
            estimate = published.iloc[-count - 1] * np.exp(rates.cumsum() / 400)
            levels[node.series] = estimate.combine_first(published).where(published.notna())
    return levels
