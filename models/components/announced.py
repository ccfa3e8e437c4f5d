"""Announced changes in regulated prices, as tunes on the structural model."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd

from ..judgment.tunes import Tune, TunePart, Tunes
from .repricing import exact_contributions
from .tree import PriceTree

_ROUNDING = 1e-12


def routed(tree: PriceTree | None, tunes: Tunes) -> Tunes:
    """A tune on a regulated leaf that the model projects itself sets the leaf's variable, through its shock."""
    components = tree.components if tree else {}
    routes = {name: (c.variable, c.shock) for name, c in components.items() if c.variable and c.shock}

    def moved(tune: Tune) -> Tune:
        variable, shock = routes[tune.name]
        part = TunePart(tune.name, variable, shock, tune.value, tune.group, tune.reason, tune.place)
        return replace(tune, variable=variable, shock=shock, parts=(part,) if tune.relative else ())

    kept = tuple(tune for tune in tunes.components if tune.name not in routes)
    model = tunes.model + tuple(moved(tune) for tune in tunes.components if tune.name in routes)
    return tunes._replace(model=model, components=kept)


def passed_to_model(
    tree: PriceTree | None,
    levels: pd.DataFrame,
    counted: Tunes,
    announced: Sequence[Tune],
    others: Sequence[Tune],
) -> tuple[Tune, ...]:
    """Relative tunes that carry announced changes in regulated prices into the structural model.

    Each gives the leaf's shock what the change does to the nearest node that the model projects, beyond what the
    model has ``counted`` already. Where the near-term forecast sets that node, it is raised by as much.
    """
    if tree is None:
        return ()
    first, passed = levels.index[-1] + 1, dict[object, Tune]()
    pins = {(tune.variable, tune.period): tune for tune in others if tune.layer == "near_term"}
    for tune, part in _effects(tree, levels, counted.components, announced):
        own, pin = replace(tune, variable=None, shock=part.shock), pins.get((part.variable, tune.period))
        for carrier in [own] if pin is None else [pin] if pin.shock == own.shock else [pin, own]:
            key = (carrier.name, tune.period, carrier.known_from(first))
            parts = (*(passed[key].parts if key in passed else ()), part)
            passed[key] = replace(carrier, value=sum(p.value for p in parts), relative=True, parts=parts)
    return tuple(passed.values())


def _effects(
    tree: PriceTree, levels: pd.DataFrame, counted: Sequence[Tune], announced: Sequence[Tune]
) -> Iterator[tuple[Tune, TunePart]]:
    """What each tune adds in its quarter, and in later ones, where it changes the share behind a counted rise."""
    components, first = tree.components, levels.index[-1] + 1
    shocks = {leaf: c.shock for leaf, c in components.items() if c.shock and not c.variable}
    counted, announced = (
        sorted(
            (t for t in own if t.name in shocks and t.period >= first), key=lambda t: (t.period, t.relative)
        )
        for own in (counted, announced)
    )
    if not announced:
        return
    quarters = pd.period_range(first, max(tune.period for tune in [*counted, *announced]))
    excess = pd.DataFrame(0.0, quarters, list(shocks))

    def enter(tune: Tune) -> None:
        base = (
            excess.loc[tune.period, tune.name] if tune.relative else -(components[tune.name].constant or 0.0)
        )
        excess.loc[tune.period, tune.name] = base + tune.value

    for tune in counted:
        enter(tune)
    for tune in announced:
        if tune.layer == "near_term":
            continue
        node = next(name for name in tree.lineage(tune.name) if components[name].variable)
        shares = pd.Series({leaf: tree.share(leaf, node, levels, first) for leaf in shocks})
        before = exact_contributions(excess, shares).sum(axis=1)
        enter(tune)
        effect = exact_contributions(excess, shares).sum(axis=1) - before
        for period, value in effect[effect.abs() > _ROUNDING].items():
            variable, shock = str(components[node].variable), shocks[tune.name]
            yield (
                replace(tune, period=period),
                TunePart(tune.name, variable, shock, value, tune.group, tune.reason, tune.place),
            )
