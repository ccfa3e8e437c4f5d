"""What a new vintage did to a series as a whole."""

from typing import Literal, NamedTuple

import numpy as np

from .figures import SeriesFigures

FEWEST = 4  # periods that two vintages must share
_FEWEST_TO_CORRELATE = 12

Change = Literal["units", "base", "direction", "replaced", "revised"]


class Restatement(NamedTuple):
    """``size`` is the factor of new units or a new base, and else the revision in usual steps."""

    change: Change
    position: int  # of the figure that shows it
    was: float
    size: float


def find_restatement(figures: SeriesFigures, before: SeriesFigures, limit: float) -> Restatement | None:
    """None for an ordinary revision: one that moves no step by ``limit`` times the steps' standard deviation."""
    here, there = figures.shared_with(before)
    old, new = before.values[there], figures.values[here]
    changed = old != new
    if len(old) < FEWEST or not changed.any():
        return None
    old_path, new_path = before.path[there], figures.path[here]
    usual, moved = np.diff(old_path).std(), np.abs(np.diff(new_path - old_path))
    # Zeros, as of a rate on its floor, stay what they are in any units.
    if changed.sum() > np.count_nonzero(old) / 2 and (
        change := _whole(figures, old, new, old_path, new_path)
    ):
        last = np.flatnonzero(changed)[-1]
        return Restatement(change, here[last], old[last], common_factor(old, new) or 0.0)
    # Steps, not levels: a benchmark revision shifts the level for good without being implausible.
    if moved.max() > limit * usual > 0:
        at = moved.argmax() + 1
        at -= not changed[at]
        return Restatement("revised", here[at], old[at], moved.max() / usual)
    return None


def _whole(
    figures: SeriesFigures, old: np.ndarray, new: np.ndarray, old_path: np.ndarray, new_path: np.ndarray
) -> Change | None:
    old_steps, new_steps = np.diff(old_path), np.diff(new_path)
    factor = common_factor(old, new)
    if factor and is_power_of_ten(factor):
        return "units"
    if len(old) >= _FEWEST_TO_CORRELATE and old_steps.std() and new_steps.std():
        if np.corrcoef(old_steps, new_steps)[0, 1] < -0.9:
            return "direction"
        # By ranks, so that one great step, as of the pandemic or of a single slip, does not decide it.
        if np.corrcoef(old_steps.argsort().argsort(), new_steps.argsort().argsort())[0, 1] < 0.4:
            return "replaced"
    if factor and figures.nature != "level" and not figures.changes:
        return "base"
    return "units" if factor and not 0.8 < factor < 1.25 else None


def common_factor(old: np.ndarray, new: np.ndarray) -> float | None:
    """The factor, over 2% from one, by which most figures have been multiplied."""
    ratios = new[old != 0] / old[old != 0]
    factor = float(np.median(ratios)) if len(ratios) else 1.0
    shifted = factor > 0 and abs(factor - 1) > 0.02
    return factor if shifted and np.median(np.abs(ratios / factor - 1)) < abs(np.log(factor)) / 4 else None


def is_power_of_ten(factor: float) -> bool:
    return abs(factor - 1) > 0.5 and abs(np.log10(factor) - round(np.log10(factor))) < 0.01
