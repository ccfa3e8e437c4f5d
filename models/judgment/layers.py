"""Lay newer tunes over older ones."""

from collections.abc import Sequence

import pandas as pd

from ... import findings
from .tunes import Bound, Tune, Tunes


def not_displaced(tunes: Sequence[Tune], newer: Sequence[Tune], first: pd.Period) -> list[Tune]:
    """A tune gives way, period by period, to a newer one that sets the same variable or uses the same shock."""

    def displaces(new: Tune, old: Tune) -> bool:
        if new.period != old.period or (new.scale is None) != (old.scale is None):
            return False
        if new.period < first or (new.variable and new.variable == old.variable):
            return new.name == old.name
        if new.shock is None or new.shock != old.shock:
            return False
        # Two given values of one shock add up if their modes differ. A freed shock would undo the other.
        replaces = new.variable is None and not new.relative
        return replaces or old.variable is not None or new.known_from(first) == old.known_from(first)

    return [old for old in tunes if not any(displaces(new, old) for new in newer)]


def layered(lower: Tunes, upper: Tunes, first: pd.Period) -> Tunes:
    """A relative tune displaces nothing yet: the projection first needs the path that it adds to."""
    absolute = ([tune for tune in above if not tune.relative] for above in upper)
    kinds = zip(lower, absolute, upper, strict=True)
    return Tunes(*((*not_displaced(below, newer, first), *above) for below, newer, above in kinds))


def latest_bounds(*layers: Sequence[Bound]) -> tuple[Bound, ...]:
    """A layer's bounds on a variable replace those of the layers before it. One without limits only lifts them."""
    kept: list[Bound] = []
    for layer in layers:
        kept = [old for old in kept if all(old.variable != new.variable for new in layer)] + list(layer)
    return tuple(bound for bound in kept if (bound.lower, bound.upper) != (None, None))


def warn_of_released(lower: Sequence[Tune], upper: Sequence[Tune]) -> None:
    """Setting a shock undoes whatever it had been doing for another tune, which can outweigh the new value."""
    pins = {(tune.shock, tune.period): tune for tune in lower if tune.variable and tune.shock}
    for tune in upper:
        if tune.variable is None and not tune.relative and (pin := pins.get((tune.name, tune.period))):
            findings.warn(
                tune.label,
                f"It sets '{tune.shock}' in {tune.period}, so {pin.label} no longer sets '{pin.variable}' there.",
                "To add to it instead, write relative = true.",
            )
