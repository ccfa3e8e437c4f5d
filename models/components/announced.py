"""Announced changes in regulated prices, as tunes on the structural model."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd

from ..judgment.tunes import Tune, TunePart, Tunes
from .repricing import exact_contributions
from .tree import PriceTree

_ROUNDING = 1e-12


def routed(tree: PriceTree | None, tunes: Tunes, by_months: pd.Period | None = None) -> Tunes:
    """A tune on a regulated leaf that the model projects itself sets the leaf's variable, through its shock.

    Where there is a monthly forecast, that is only for a whole quarter after ``by_months``, the round's own.
    """
    components = tree.components if tree else {}
    routes = {
        name: (leaf.variable, leaf.shock) for name, leaf in components.items() if leaf.variable and leaf.shock
    }

    def moved(tune: Tune) -> Tune:
        variable, shock = routes[tune.name]
        part = TunePart(tune.name, variable, shock, tune.value, tune.group, tune.reason, tune.place)
        return replace(tune, variable=variable, shock=shock, parts=(part,) if tune.relative else ())

    def is_routed(tune: Tune) -> bool:
        quarterly = tune.kind == "quarter"
        return tune.name in routes and quarterly and (by_months is None or tune.period > by_months)

    kept = tuple(tune for tune in tunes.components if not is_routed(tune))
    model = tunes.model + tuple(moved(tune) for tune in tunes.components if is_routed(tune))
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
    first = levels.index[-1] + 1
    passed: dict[object, Tune] = {}
    pins = {(tune.variable, tune.period): tune for tune in others if tune.layer == "near_term"}
    for tune, part in _effects(tree, levels, counted.components, announced):
        for carrier in _carriers(tune, part, pins.get((part.variable, tune.period))):
            key = (carrier.name, tune.period, carrier.known_from(first))
            parts = (*passed[key].parts, part) if key in passed else (part,)
            total = sum(carried.value for carried in parts)
            passed[key] = replace(carrier, value=total, relative=True, parts=parts)
    return tuple(passed.values())


def _carriers(tune: Tune, part: TunePart, pin: Tune | None) -> list[Tune]:
    """The tunes that take the part into the model. ``pin`` is the near-term tune on its node, if there is one."""
    on_shock = replace(tune, variable=None, shock=part.shock)
    if pin is None:
        return [on_shock]
    if pin.shock == part.shock:
        return [pin]
    return [pin, on_shock]


def _effects(
    tree: PriceTree, levels: pd.DataFrame, counted: Sequence[Tune], announced: Sequence[Tune]
) -> Iterator[tuple[Tune, TunePart]]:
    """What each tune adds in its quarter, and in later ones, where it changes the share behind a counted rise."""
    components, first = tree.components, levels.index[-1] + 1
    shocks = {name: leaf.shock for name, leaf in components.items() if leaf.shock and not leaf.variable}

    def in_order(tunes: Sequence[Tune]) -> list[Tune]:
        passable = [tune for tune in tunes if tune.name in shocks and tune.period >= first]
        return sorted(passable, key=lambda tune: (tune.period, tune.relative))

    counted, announced = in_order(counted), in_order(announced)
    if not announced:
        return
    quarters = pd.period_range(first, max(tune.period for tune in [*counted, *announced]))
    excess = pd.DataFrame(0.0, quarters, list(shocks))

    def enter(tune: Tune) -> None:
        if tune.relative:
            excess.loc[tune.period, tune.name] += tune.value
        else:
            excess.loc[tune.period, tune.name] = tune.value - (components[tune.name].constant or 0.0)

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
            part = TunePart(tune.name, variable, shock, value, tune.group, tune.reason, tune.place)
            yield replace(tune, period=period), part
