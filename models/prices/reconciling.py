"""Bring the months to the quarterly rates that the structural model projects.

Under each projected node, an item's change in a free month gains ``scale[i] z[q]``. ``scale`` is the size of the item's
own errors, and ``z`` is the same in all months of the quarter ``q``. A smoother ``z`` would have to begin before its
cause, so that a shock in January would move November.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from .months import Months

SCALES = (0.5, 2.0)  # times the median item's. Beyond these, air fares would take all of a change in policy
_CLOSE, _MOST_PASSES = 1e-10, 60
_REACH = 4 * np.array([1, 2, 3, 2, 1]) / 3  # on a quarter's rate, of the five months that end with it


def reconciled(
    untuned: Months,
    judge: Callable[[Months], Months],
    rates: Mapping[str, np.ndarray],
    std: np.ndarray,
) -> Months:
    """The months under judgment, with each node of ``rates`` at its unadjusted rates (quarters,), where not NaN.

    ``judge`` lays the tunes on months. It does so again after each change, so that they stay as they were written.
    """
    months = judge(untuned)
    deepest_first = sorted(rates, key=lambda name: -len(months.basket.lineage(name)))
    typical = np.median(std[months.basket.in_basket])
    scales = np.clip(std, SCALES[0] * typical, SCALES[1] * typical) + 1e-6
    rules, taken = {}, np.zeros(len(std), bool)
    for name in deepest_first:
        rules[name] = _Rule(months, name, rates[name], _free(months, name, taken) * scales)
        taken |= months.basket.under[name]

    additions = np.zeros_like(months.changes)
    for _ in range(_MOST_PASSES):
        gaps = {name: rule.gaps(months) for name, rule in rules.items()}
        if all(np.abs(gap).max(initial=0.0) < _CLOSE for gap in gaps.values()):
            break
        for name, rule in rules.items():
            additions = additions + rule.additions(gaps[name])
        months = judge(untuned.changed_by(additions))
    for name in deepest_first:
        months = _closed_apart(months, name, rates[name])
    return months


def within_rates(months: Months, effects: np.ndarray, rates: Mapping[str, np.ndarray]) -> np.ndarray:
    """The ``effects`` (periods, items), cut so that no node's level moves by more than these added rates move it.

    Otherwise the node's other items would have to move the opposite way.
    """
    moved, kept = months.changed_by(effects), np.zeros(effects.shape[1])
    for name in sorted(rates, key=lambda name: len(months.basket.lineage(name))):
        compared = ~np.isnan(rates[name])
        by_effects = np.nancumsum((moved.rates(name) - months.rates(name))[compared])
        clear = np.abs(by_effects) > np.abs(by_effects).max() / 4  # a ratio says little where they cancel
        ratios = np.cumsum(rates[name][compared])[clear] / by_effects[clear]
        kept[months.basket.under[name]] = np.clip(ratios.min(initial=1.0), 0.0, 1.0)
    return effects * kept


def _free(months: Months, name: str, taken: np.ndarray) -> np.ndarray:
    """The cells that may move. Regulated prices do only where the node has no others."""
    basket = months.basket
    items = basket.under[name] & basket.in_basket & ~taken
    if (items & ~basket.regulated).any() or (basket.under[name] & taken).any():
        items &= ~basket.regulated
    return ~months.fixed & items & ~months.is_published(name)[:, None]


class _Rule:
    """From one node's gaps to additions, at the shares that the months have now."""

    def __init__(self, months: Months, name: str, rates: np.ndarray, scales: np.ndarray) -> None:
        self.name, self.rates, self.scales = name, rates, scales
        count = len(months.periods)
        self.quarters = np.flatnonzero(scales.reshape(len(rates), -1).any(axis=1) & ~np.isnan(rates))
        reach = np.zeros((len(self.quarters), count))
        for row, quarter in enumerate(self.quarters):
            reach[row, 3 * quarter - 2 : 3 * quarter + 3] = _REACH
        slopes = reach * (months.shares(name) * scales).sum(axis=1)
        shapes = np.equal.outer(np.arange(count) // 3, self.quarters)  # (months, quarters)
        self.gain = shapes @ np.linalg.inv(slopes @ shapes)

    def gaps(self, months: Months) -> np.ndarray:
        return (self.rates - months.rates(self.name))[self.quarters]

    def additions(self, gaps: np.ndarray) -> np.ndarray:
        return self.scales * (self.gain @ gaps)[:, None]


def _closed_apart(months: Months, name: str, rates: np.ndarray) -> Months:
    """Where no item can move a node, its own index departs from them, as when the model has other weights."""
    if name not in months.apart:
        return months
    to_come = ~months.is_published(name).reshape(-1, 3)
    for quarter in np.flatnonzero(to_come.any(axis=1) & ~np.isnan(rates)):
        gap = rates[quarter] - months.rates(name)[quarter]
        if abs(gap) < _CLOSE:
            continue
        levels, first = months.levels(name).reshape(-1, 3)[quarter], to_come[quarter].argmax()
        moved = levels.sum() * np.exp(gap / 400) - levels[:first].sum()
        apart = months.apart[name].copy()
        apart[3 * quarter + first] += 100 * np.log(moved / levels[first:].sum())
        months = replace(months, apart=months.apart | {name: apart})
    return months
