"""Lay newer tunes over older ones."""

from collections.abc import Sequence

import pandas as pd

from ...messages import findings
from .tunes import Bound, Tune, Tunes


def not_displaced(tunes: Sequence[Tune], newer: Sequence[Tune], first: pd.Period) -> list[Tune]:
    """A tune gives way, period by period, to a newer one that sets the same variable or uses the same shock."""

    def displaces(new: Tune, old: Tune) -> bool:
        if "held" in (new.layer, old.layer):
            return False
        if new.period.freq != old.period.freq:  # a month, a quarter or a year of one price
            overlap = (
                new.period.start_time <= old.period.end_time and old.period.start_time <= new.period.end_time
            )
            return new.name == old.name and overlap
        if new.period != old.period or (new.scale is None) != (old.scale is None):
            return False
        if new.quarters[0] < first or (new.variable and new.variable == old.variable):
            return new.name == old.name
        if new.shock is None or new.shock != old.shock:
            return False
        # Two given values of one shock add up if their modes differ. A freed shock would undo the other.
        replaces = new.variable is None and not new.relative
        return replaces or old.variable is not None or new.known_from(first) == old.known_from(first)

    return [old for old in tunes if not any(displaces(new, old) for new in newer)]


def layered(lower: Tunes, upper: Tunes, first: pd.Period) -> Tunes:
    """Lay ``upper`` over ``lower``.

    A relative tune displaces nothing yet: the projection first needs the path that it adds to.
    """
    combined = []
    for below, above in zip(lower, upper, strict=True):
        absolute = [tune for tune in above if not tune.relative]
        combined.append((*not_displaced(below, absolute, first), *above))
    return Tunes(*combined)


def latest_bounds(*layers: Sequence[Bound]) -> tuple[Bound, ...]:
    """A layer's bounds on a variable replace those of the layers before it. One without limits only lifts them."""
    kept: list[Bound] = []
    for layer in layers:
        replaced = {bound.variable for bound in layer}
        kept = [bound for bound in kept if bound.variable not in replaced] + list(layer)
    return tuple(bound for bound in kept if (bound.lower, bound.upper) != (None, None))


def warn_of_released(lower: Sequence[Tune], upper: Sequence[Tune]) -> None:
    """Warn where a tune in ``upper`` sets a shock that one in ``lower`` had freed.

    The older tune then lapses, which can matter more than the shock's new value.
    """
    pins = {(tune.shock, tune.period): tune for tune in lower if tune.variable and tune.shock}
    for tune in upper:
        if tune.variable is None and not tune.relative and (pin := pins.get((tune.name, tune.period))):
            findings.warn(
                tune.label,
                f"It sets '{tune.shock}' in {tune.period}, so {pin.label} no longer sets '{pin.variable}' there.",
                "To add to it instead, write relative = true.",
            )
