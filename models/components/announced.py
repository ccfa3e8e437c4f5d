"""Announced changes in regulated prices, as tunes on the structural model."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from ..judgment.tunes import Tune, Tunes
from .tree import PriceTree


def routed(tree: PriceTree | None, tunes: Tunes) -> Tunes:
    """A tune on a regulated leaf that the model projects itself sets the leaf's variable, through its shock."""
    leaves = {name: c for name, c in (tree.components if tree else {}).items() if c.variable and c.shock}
    moved = tuple(
        replace(tune, variable=leaves[tune.name].variable, shock=leaves[tune.name].shock)
        for tune in tunes.components
        if tune.name in leaves
    )
    kept = tuple(tune for tune in tunes.components if tune.name not in leaves)
    return tunes._replace(model=tunes.model + moved, components=kept)


def passed_to_model(
    tree: PriceTree | None,
    levels: pd.DataFrame,
    counted: Tunes,
    announced: Sequence[Tune],
    others: Sequence[Tune],
) -> tuple[Tune, ...]:
    """Relative tunes that carry announced changes in regulated prices into the structural model.

    Each is the leaf's share in the nearest node that the model projects, times the change that the model has
    not ``counted`` yet. Where the near-term forecast sets that node, it is raised instead of the leaf's shock.
    """
    if not (tree and announced):
        return ()
    components, passed = tree.components, dict[object, Tune]()
    before = {(tune.name, tune.period): tune.value for tune in counted.components}
    pins = {(tune.variable, tune.period): tune for tune in others if tune.layer == "near_term"}
    for tune in announced:
        leaf = components[tune.name]
        change = tune.value - before.get((tune.name, tune.period), leaf.constant or 0.0)
        if not (leaf.shock and change) or tune.period <= levels.index[-1]:
            continue
        node = next(name for name in tree.lineage(tune.name) if components[name].variable)
        own = replace(tune, variable=None, shock=leaf.shock)
        carrier = pins.get((components[node].variable, tune.period), own)
        key = (carrier.name, tune.period, carrier.known_from(levels.index[-1] + 1))
        value = tree.share(tune.name, node, levels, tune.period) * change
        earlier = passed[key].value if key in passed else 0.0
        passed[key] = replace(carrier, value=value + earlier, relative=True)
    return tuple(passed.values())
