"""Figures that lie too far from the one before. With d the step from one figure to the next,

    surprise = d - expected d
    a jump:    |d| > floor  and  |surprise| > max(floor, k * spread)

The expected step is the last year's median, or that of the same season in the last three years, whichever has
missed by less. The spread is the ninth decile of those misses. New figures are held to a low floor, and
history, which has its wars and devaluations, to a high one.
"""

from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from .figures import SeriesFigures

Likeness = Literal["units", "inverse", "sign", "zero", "other"]

# Floors for an index, in 100 times the log, by frequency. Prices fall less readily than they rise.
_NEW_RISE = {"D": 25.0, "M": 4.0, "Q": 5.0}
_NEW_FALL = {"D": 25.0, "M": 2.0, "Q": 5.0}
_NEW_ITEM = {"item": 10.0, "regulated": 25.0}
_GROSS = 160.0  # a factor of five
_OLD_RISE = {"D": _GROSS, "M": _GROSS, "Q": 10.0}  # by month, a devaluation or a new tariff is a rise
_OLD_FALL = {"D": _GROSS, "M": 5.0, "Q": 10.0}
# Under high inflation the floor rises, by six times what the drift exceeds 5% a year by.
_PER_DRIFT, _CALM_DRIFT = 6, 5.0

# For a level, in points.
_LEAST_SLIP, _NEW_STEP, _OLD_STEP, _STEADY = 0.15, 0.4, 1.5, 0.5

_SPREADS_NEW, _SPREADS_OLD = 5, 8
_SPREADS_REVISED = 3  # an event does not come to light years later
_YEARS_BEFORE, _YEARS_AROUND = 10, 3  # that give the spread for a new figure, and for an old one
_PANDEMIC = np.datetime64("2020-01-01"), np.datetime64("2021-09-30")
_POWERS_OF_TEN = 10.0 ** np.array([-6, -3, -2, -1, 1, 2, 3, 6])


class Jump(NamedTuple):
    """Positions in the series. ``last`` is the jump's last figure if later ones come back, and else None."""

    first: int
    last: int | None
    likeness: Likeness
    new: bool


def find_jumps(figures: SeriesFigures, before: SeriesFigures | None = None) -> list[Jump]:
    """The last quarter's figures are new. So are steps unlike those of ``before``, a vintage that was trusted."""
    new = _new_steps(figures, before)
    revised = new & (figures.days <= before.days[-1]) & ~_newest(figures) if before else np.zeros_like(new)
    test = _Test(figures, revised)
    jumps: list[Jump] = []
    for position in test.candidates(new):
        if not test.jumps(position, new[position]):
            continue
        if (start := test.undone(position, [jump.first for jump in jumps])) is None:
            jumps.append(Jump(position, None, test.likeness(position), bool(new[position])))
        else:
            jumps = [jump._replace(last=position - 1) if jump.first == start else jump for jump in jumps]
    return jumps


def _new_steps(figures: SeriesFigures, before: SeriesFigures | None) -> np.ndarray:
    days, newest = figures.days, _newest(figures)
    if before is None:
        return newest
    here, there = figures.shared_with(before)
    known = np.zeros(len(days), bool)
    # An ordinary revision leaves a great step much as it was.
    known[here] = np.abs(figures.steps[here] - before.steps[there]) <= np.abs(figures.steps[here]) / 2
    known |= days <= before.days[0]  # a longer history is history still
    known[here[:1]] = True
    return newest | ~(known | _in_pandemic(days) & (days > before.days[-1]))


def _newest(figures: SeriesFigures) -> np.ndarray:
    return figures.days > figures.days[-1] - np.timedelta64(85, "D")


def _in_pandemic(days: np.ndarray) -> np.ndarray:
    return (days >= _PANDEMIC[0]) & (days <= _PANDEMIC[1])


class _Test:
    def __init__(self, figures: SeriesFigures, revised: np.ndarray) -> None:
        self.figures, self.steps, self.values, self.revised = figures, figures.steps, figures.values, revised
        gaps = np.diff(figures.ordinals, prepend=figures.ordinals[0] - 1)
        self.gaps = np.ones(len(gaps)) if figures.frequency == "D" else gaps

    def candidates(self, new: np.ndarray) -> list[int]:
        """Most series have no step above its floor, and so need no statistics."""
        if self.figures.nature == "level":
            previous = np.roll(self.values, 1)
            alike = (self.values * previous > 0) & (
                np.abs(self.steps) < 4 * np.minimum(np.abs(self.values), np.abs(previous))
            )
            floors = np.where(new, _LEAST_SLIP, np.where(alike, np.inf, _OLD_STEP))
        else:
            floors = np.where(new, self._floors(new=True) / 2, self._floors(new=False))
        return np.flatnonzero(np.abs(self.steps) > floors).tolist()

    def jumps(self, position: int, new: bool) -> bool:
        surprise, spread, drift = self._surprise(position, new)
        spreads = _SPREADS_REVISED if self.revised[position] else _SPREADS_NEW if new else _SPREADS_OLD
        if self.figures.nature == "level":
            return self._level_jumps(position, new, surprise, spread)
        floor = self._floors(new)[position] / (2 if self.revised[position] else 1)
        excess = max(abs(drift) - _CALM_DRIFT / self.figures.per_year, 0)
        limit = max(floor + _PER_DRIFT * excess, spreads * spread) if floor < _GROSS else floor
        if new and self.likeness(position) == "inverse":  # near parity, that is a small step
            limit = max(floor, 2 * spread)
        return bool(min(abs(self.steps[position]), surprise) > limit * self.gaps[position])

    def undone(self, position: int, jumps: list[int]) -> int | None:
        """The earlier jump, if any, from which this step comes back. In the last year it need not be in ``jumps``."""
        path, step = self.figures.path, self.steps[position]
        recent = range(max(position - min(self.figures.per_year, 12), 1), position)
        for start in sorted({*jumps, *recent}, reverse=True):
            first = self.steps[start]
            back = first * step < 0 and abs(path[position] - path[start - 1]) < max(abs(first), abs(step)) / 2
            if back and (start in jumps or self.jumps(start, new=True)):
                return start
        return None

    def likeness(self, position: int) -> Likeness:
        """The slip whose repair would bring the figure close to the one before."""
        value, previous = self.values[position], self.values[position - 1]
        if value == 0:
            return "zero"
        near = abs(previous) / 4
        if self.figures.changes:
            return "other"
        if np.abs(value * _POWERS_OF_TEN - previous).min() <= near:
            return "units"
        if value * previous < 0 and abs(value + previous) <= max(near, 0.25):  # give or take a quarter point
            return "sign"
        inverted = self.figures.nature != "level" and abs(1 / value - previous) < abs(value - previous) / 4
        return "inverse" if inverted else "other"

    def _level_jumps(self, position: int, new: bool, surprise: float, spread: float) -> bool:
        """A rate moves by points near zero and by proportions far from it, as its inverse hyperbolic sine does."""
        previous, value = self.values[position - 1 : position + 1]
        bend = max(2.0, np.median(np.abs(self.values[max(position - 24, 0) : position])) / 2)
        move = abs(np.arcsinh(value / bend) - np.arcsinh(previous / bend))
        repairable = self.likeness(position) in ("units", "sign")
        if not new:
            return bool(surprise > _SPREADS_OLD * spread and (repairable or move > 2))
        # A steady series does not move to within a tenth of its last figure, with the decimal mark moved, by chance.
        if np.abs(value * _POWERS_OF_TEN - previous).min() < abs(previous) / 10 and spread <= _STEADY:
            return True
        if abs(value - previous) < _NEW_STEP:
            return False
        vanishes = abs(value) < abs(previous) / 50
        # A list of decisions leaves out the many days on which the rate stood still.
        decisions = self.figures.frequency == "D" and np.median(np.diff(self.figures.ordinals)) > 7
        floor = max(5.0, abs(previous) / 2 if abs(previous) < 100 else 0)  # above 100, it is no rate
        return bool(
            ((repairable or vanishes) and (decisions or surprise >= 2 * spread))
            or (move > 0.8 and surprise > 3 * spread)
            or surprise > max(floor, _SPREADS_OLD * spread)
        )

    def _floors(self, new: bool) -> np.ndarray:
        nature, frequency = self.figures.nature, self.figures.frequency
        if new:
            floors = np.where(self.steps > 0, _NEW_RISE[frequency], _NEW_FALL[frequency])
            return np.maximum(floors, _NEW_ITEM.get(nature, 0))
        floors = np.where(self.steps > 0, _OLD_RISE[frequency], _OLD_FALL[frequency])
        return np.where(_in_pandemic(self.figures.days) | (nature != "index"), _GROSS, floors)

    def _surprise(self, position: int, new: bool) -> tuple[float, float, float]:
        """The size of the step's surprise, the spread of its neighbours', and the drift of the year before."""
        year = self.figures.per_year
        before, after = (_YEARS_BEFORE * year, 0) if new else (_YEARS_AROUND * year, _YEARS_AROUND * year)
        others = np.r_[
            max(position - before, 1) : position, position + 1 : min(position + after, len(self.steps))
        ]
        pandemic = _in_pandemic(self.figures.days)
        if not pandemic[position]:
            others = others[~pandemic[others]]
        choices = []
        for expected in self._expected:
            misses = np.abs(self.steps - self.gaps * expected)
            seen = misses[others]
            spread = np.quantile(seen, 0.9, method="lower") if len(seen) else 0.0
            # In the midst of a crisis, the last few steps say more than the decade.
            lately = np.median(misses[max(position - 6, 1) : position]) if position > 4 else 0.0
            choices.append((max(spread, lately), misses[position]))
        spread, surprise = min(choices)
        return surprise, spread, self._expected[0][position]

    @cached_property
    def _expected(self) -> list[np.ndarray]:
        """From the steps before each: by their drift, and by their season where there is one."""
        steps, year = pd.Series(self.steps / self.gaps, self.figures.ordinals), self.figures.per_year
        drift = steps.rolling(max(year, 8), min_periods=3).median().shift().fillna(0).to_numpy()
        if self.figures.frequency == "D":
            return [drift]
        seasons = pd.DataFrame(
            {years: steps.reindex(steps.index - years * year).to_numpy() for years in (1, 2, 3)}
        )
        seasonal = seasons.median(axis=1).where(seasons.count(axis=1) != 2, seasons[1]).to_numpy()
        return [drift, np.where(np.isnan(seasonal), drift, seasonal)]
