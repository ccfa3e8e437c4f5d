"""Tell an ordinary revision from a new base, a change of units and a likely error."""

import numpy as np
import pandas as pd

from ...messages.rounding import fixed, significant
from ...models.slips.restatements import FEWEST, common_factor, is_power_of_ten


def doubts(before: pd.DataFrame, now: pd.DataFrame, limit: float) -> dict[str, str]:
    """The series of which one delivery moves a long stretch far more than usual, likely errors first."""
    earlier = dict(iter(before.groupby("series")))
    ranked = []
    for name, rows in now.groupby("series"):
        if name in earlier and (doubt := _doubt(*_shared(earlier[name], rows), limit)):
            ranked.append((not doubt[0], str(name), f"'{name}' {doubt[1]}"))
    return {name: text for _, name, text in sorted(ranked)}


def _doubt(periods: np.ndarray, old: np.ndarray, new: np.ndarray, limit: float) -> tuple[bool, str] | None:
    """Whether it needs mending, and what it is."""
    if (count := np.count_nonzero(changed := old != new)) < FEWEST:
        return None
    first, last = np.flatnonzero(changed)[[0, -1]]
    before, after = _comparable(old, new)
    steps = np.abs(np.diff(before))
    usual = np.median(steps[steps > 0]) if steps.any() else 0.0
    size, most = np.median(np.abs(after - before)[changed]), count > len(old) / 2
    factor = common_factor(old[changed], new[changed]) if count > (last - first) / 2 else None
    extent = f"{count} of its {len(old)} figures, from {periods[first]} to {periods[last]},"
    if factor and is_power_of_ten(factor):
        return (
            True,
            f"has {extent} multiplied by {significant(factor, 4)}. "
            "That looks like an error of units or of the decimal mark.",
        )
    # A new base leaves the movements as they were, which another series at another level would not.
    alike = np.median(np.abs(np.diff((after - before)[changed]))) <= usual / 2
    if factor and alike and (most or size > limit * usual):
        note = f"seems to have been rebased: {extent} are {significant(factor, 4)} times what they were."
        if old[:first].any() or old[last + 1 :].any():
            return (
                True,
                f"{note} The others stay as they were, which makes a break. Is part of its history left out?",
            )
        return False, f"{note} Its growth rates stand."
    if most and size > limit * usual:
        return (
            True,
            f"has {extent} revised by {_size(size, usual)}, and not by one factor. That looks like an error.",
        )
    return None


def _shared(before: pd.DataFrame, now: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    periods, i, j = np.intersect1d(
        *(rows["period"].to_numpy(str) for rows in (before, now)), return_indices=True
    )
    return periods, before["value"].to_numpy()[i], now["value"].to_numpy()[j]


def _comparable(old: np.ndarray, new: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return (np.log(old), np.log(new)) if (old > 0).all() and (new > 0).all() else (old, new)


def _size(moved: float, usual: float) -> str:
    return f"{fixed(moved / usual, 0)} times its usual change" if usual else "more than it has ever moved"
