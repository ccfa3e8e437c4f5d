"""How tunes on items, nodes and drivers reach the structural model.

They are laid on the months one entry at a time. What an entry does to a node's quarters raises the tune on T+1, and
after T+1 it adds to the held shocks. Each addition keeps the entry's group, so comparisons can name it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..models.judgment.layers import not_displaced
from ..models.judgment.tunes import Place, Tune, TunePart, Tunes
from ..models.near_term.outlook import PriceOutlook
from ..models.prices.months import STATUSES, TUNED, Months
from ..models.structural.model import StructuralModel
from ..models.structural.project.plan import Plan, instrument_of
from ..models.structural.solve.solution import Solution, solve
from ..project.location import SETTINGS
from ..project.settings import Settings
from .hand_over import LedVariable, carried_one_offs, led_variables, one_off
from .judged_months import judged_months

_NOTHING = 1e-10
_PASS_THROUGH = 6  # quarters after a driver's last tune in which it may still move prices


def with_price_judgment(
    settings: Settings,
    model: StructuralModel,
    prices: PriceOutlook,
    on_model: Sequence[Tune],
    counted: Tunes,
    new: Tunes,
    first: pd.Period,
) -> tuple[Tune, ...]:
    """The tunes ``on_model``, which hold the ``counted`` judgment on prices, with the ``new`` judgment too."""
    if not (new.components or new.drivers):
        return tuple(on_model)
    tunes, led, solution = list(on_model), led_variables(settings, prices), solve(model)
    before = judged_months(settings, prices, counted)
    for step in _steps(new, first):
        counted = Tunes((), counted.components + step.components, counted.drivers + step.drivers)
        after = judged_months(settings, prices, counted)
        for addition in _additions(settings, solution, prices, led, step, before, after, first):
            _add(tunes, addition, first)
        before = after
    return _with_tuned_nodes(tunes, led, prices, before, first, settings.round.horizon)


def _steps(tunes: Tunes, first: pd.Period) -> list[Tunes]:
    """Each entry's tunes, apart by the quarter in which they become known."""
    steps: dict[object, Tunes] = {}
    for kind in ("drivers", "components"):
        for tune in getattr(tunes, kind):
            step = steps.get(key := (tune.place, max(tune.known_from(first), first)), Tunes())
            steps[key] = step._replace(**{kind: (*getattr(step, kind), tune)})
    return list(steps.values())


def _additions(
    settings: Settings,
    solution: Solution,
    prices: PriceOutlook,
    led: Sequence[LedVariable],
    step: Tunes,
    before: Months,
    after: Months,
    first: pd.Period,
) -> Iterator[Tune]:
    """Tunes whose values are to be added: to the variables up to T+1, and to the held shocks."""
    entry, known = (tunes := (*step.components, *step.drivers))[0], max(tunes[0].known_from(first), first)
    end = tunes[-1].quarters[1]
    if step.drivers:
        end += _PASS_THROUGH
    elif not entry.period.freqstr.startswith("Q"):
        end += 1  # a step inside a quarter also raises the next one's mean
    horizon = first + settings.round.horizon - 1
    start = entry.quarters[0]

    def moved(change: pd.Series, quarters_led: int) -> Iterator[tuple[pd.Period, float]]:
        last = min(max(end, first + quarters_led - 1), horizon)
        return ((quarter, float(value)) for quarter, value in change.loc[start:last].dropna().items())

    def part(variable: str, shock: str, value: float) -> tuple[TunePart]:
        return (TunePart(entry.name, variable, shock, value, entry.group, entry.reason, entry.place),)

    longest = max((lead.quarters for lead in led), default=1)
    old, new = (carried_one_offs(settings, prices, months) for months in (before, after))
    given = [
        replace(one_off(settings, shock, quarter, value), anticipated=False, announced=known)
        for shock in new
        for quarter, value in moved(new[shock] - old[shock], longest)
    ]
    pins = [
        lead.tune(quarter, value, announced=known)
        for lead in led
        for quarter, value in moved(lead.path(prices, after) - lead.path(prices, before), lead.quarters)
    ]
    basket = prices.months.basket
    line = basket.lineage(entry.name) if step.components else [basket.root]
    above = next((basket.components[name].variable for name in line if basket.components[name].variable), "")
    yield from (replace(tune, parts=part(above or "", tune.name, tune.value)) for tune in given)
    for pin in pins:
        if pin.period <= first:
            yield replace(pin, parts=part(pin.name, pin.shock or "", pin.value))
    if not any(pin.period > first for pin in pins):
        return
    ahead = [tune for tune in (*given, *pins) if tune.period >= first]
    if known == first:  # the other tunes on T+1 hold against the news
        others = (
            name
            for name in settings.near_term
            if name not in {pin.name for pin in pins if pin.period == first}
        )
        ahead += [Tune(first, 0.0, name, settings.near_term[name].shock) for name in others]
    plan = Plan(solution, first, (max(tune.period for tune in ahead) - first).n + 1, ahead)
    at_rest = np.zeros((len(solution.states), 1))
    sizes = dict(zip(plan.instruments, plan.run(at_rest, plan.values, np.zeros(1))[1][:, 0], strict=True))
    for pin in pins:
        if pin.period > first:
            size = float(sizes[instrument_of(pin, first)])
            parts = part(pin.name, pin.shock or "", size)
            yield replace(pin, variable=None, value=size, reason="Monthly forecast", parts=parts)


def _add(tunes: list[Tune], addition: Tune, first: pd.Period) -> None:
    """To the near term's tune on that variable, unless judgment has replaced it, or to that held shock."""
    if abs(addition.value) < _NOTHING:
        return

    def takes_it(tune: Tune) -> bool:
        if tune.period != addition.period or tune.name != addition.name:
            return False
        if addition.variable:
            return tune.layer == "near_term"
        return tune.layer == "held" and (
            tune.period < first or tune.known_from(first) == addition.known_from(first)
        )

    for position, tune in enumerate(tunes):
        if takes_it(tune):
            parts = _joined(tune.parts, addition.parts[0]) if tune.period >= first else ()
            tunes[position] = replace(tune, value=tune.value + addition.value, parts=parts)
            return
    if not addition.variable and addition.period >= first:
        tunes.append(addition)


def _joined(parts: Sequence[TunePart], new: TunePart) -> tuple[TunePart, ...]:
    """One part for each entry."""
    same = sum(part.value for part in parts if part.place == new.place)
    return (*(part for part in parts if part.place != new.place), new._replace(value=new.value + same))


def _with_tuned_nodes(
    tunes: list[Tune],
    led: Sequence[LedVariable],
    prices: PriceOutlook,
    months: Months,
    first: pd.Period,
    horizon: int,
) -> tuple[Tune, ...]:
    """A quarter in which tunes leave no item of a node free must come out as tuned, whatever else acts on the model."""
    basket = months.basket
    for lead in led:
        items = basket.under[lead.node] & basket.in_basket
        if (items & ~basket.regulated).any():
            items &= ~basket.regulated
        cells = (months.fixed[:, items], months.status[:, items] == STATUSES.index(TUNED))
        fixed, by_tunes = (flags.reshape(len(months.quarters), -1) for flags in cells)
        path = lead.path(prices, months)[fixed.all(axis=1) & by_tunes.any(axis=1)]
        for quarter, value in path.loc[first + 1 : first + horizon - 1].items():
            place = Place(SETTINGS, f"near_term.{lead.variable}", layer="near_term")
            pin = replace(lead.tune(quarter, value, reason="Its months are all tuned"), place=place)
            kept = [tune for tune in tunes if tune.place != place or tune.period != quarter]
            tunes = [*not_displaced([pin], kept, first), *kept]
    return tuple(tunes)
