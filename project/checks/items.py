"""Has the basket all that it needs at this cutoff: weights, its items' prices, and its drivers?"""

from collections.abc import Collection, Iterable

import pandas as pd

from ...messages.errors import listing, suggest
from ...messages.findings import note, stop, warn
from ...messages.rounding import fixed
from ...models.components.hierarchy import children_of
from ...models.prices.basket import Basket
from ...warehouse.store import Warehouse
from ..folder import Project
from ..inputs.basket import has_weights, weight_codes
from ..inputs.prepared import Inputs
from ..location import SETTINGS

_SUBJECT = "The basket"
_MOST_BEHIND = 50  # percent of the basket whose prices may trail headline's by over a month
_DATING = (
    "If they were published by then, give them a vintage column, or backdate = true in their [[source]] before "
    "the first ingest."
)


def check_items(project: Project, inputs: Inputs, warehouse: Warehouse) -> None:
    """What the warehouse has never held is a slip in a name, and stops. What comes only later is done without."""
    observations, basket = inputs.data.vintage.observations, inputs.basket
    drivers = [name for name in project.settings.basket.drivers.series if name not in inputs.series]
    weights = [] if has_weights(project, observations) else weight_codes(project)
    alone = bool(project.items and basket and not basket.nodes)
    stored = set(warehouse.catalogue()["series"]) if drivers or weights or project.items else set()
    for name in drivers:
        _report_driver(project, name, stored)
    if project.items and basket is None:
        text = "the items need a monthly headline, but it or another declared index comes only by quarter."
        stop(f"{SETTINGS}, basket.items", text, "Name monthly series under [components].")
    elif weights or alone:
        what, codes = ("weights", weights) if weights else ("items' prices", sorted(project.items))
        _report_headline_alone(what, codes, stored, inputs)
    elif project.items and basket:
        _report_unpriced(project, basket, stored)
        _report_unknown_series(project, basket, stored)


def _report_driver(project: Project, name: str, stored: Collection[str]) -> None:
    options = project.series[name]
    if options.inputs() or (options.code or name) in stored:
        warn(_SUBJECT, f"The driver '{name}' has no data at this cutoff, so nothing passes through from it.")
    else:
        code = options.code or name
        stop(
            f"{SETTINGS}, basket.drivers",
            f"there are no data for '{code}'.",
            f"Ingest them. {suggest(code, stored)}",
        )


def _report_headline_alone(what: str, codes: list[str], stored: Collection[str], inputs: Inputs) -> None:
    if any(code in stored for code in codes):
        text = f"No {what} are known as of {inputs.data.as_of}, so headline is forecast alone, without components."
        warn(_SUBJECT, text, _DATING)
    else:
        cure = "Ingest them, or correct their names: 'roundcast data list' shows those stored."
        stop(f"{SETTINGS}, components", f"there are no {what}: {_quoted(codes)}.", cure)


def _report_unpriced(project: Project, basket: Basket, stored: Collection[str]) -> None:
    """Of the items that have a weight in headline's last month."""
    month, sets = basket.last_published, basket.weights
    weights = sets.weights.iloc[sets.in_force(pd.PeriodIndex([month]))[0]]
    weights = weights[weights > 0].sort_values(ascending=False)
    recent = basket.levels.loc[month - 1 :].reindex(columns=weights.index)
    behind = weights[recent.isna().all()]
    if behind.empty:
        return
    if behind.sum() > _MOST_BEHIND:
        text = f"headline runs to {month}, but {fixed(behind.sum(), 0)}% of the basket has no price after {month - 2}."
        cure = 'Ingest the items\' latest prices, choose an earlier --as-of, or set stale = "warn" under [gates].'
        (stop if "stale" in project.settings.gates.stopping else warn)(
            str(project.settings.basket.items), text, cure
        )
        return
    forecast = {item for item, counts in zip(basket.items, basket.in_basket, strict=True) if counts}

    def described(items: Iterable[str]) -> str:
        ends = {
            item: basket.levels[item].last_valid_index() if item in basket.levels else None for item in items
        }
        return listing(
            [f"'{item}' ({f'to {end}' if end else 'none at all'})" for item, end in ends.items()], 5
        )

    if late := [item for item in behind.index if item in forecast]:
        note(
            _SUBJECT,
            f"The prices of these items are late, and are forecast from their last: {described(late)}.",
        )
    if ended := [item for item in behind.index if item not in forecast]:
        unknown = [item for item in ended if item in project.item_codes and item not in stored]
        hint = (
            suggest(unknown[0], set(stored) - project.item_codes - set(weight_codes(project)))
            if unknown
            else ""
        )
        warn(
            _SUBJECT,
            f"{fixed(behind[ended].sum(), 1)}% of the basket has a weight but no recent price: {described(ended)}. "
            "It is left out, and so moves with the rest.",
            f"Ingest the prices, or end the weights. {hint}".strip(),
        )


def _report_unknown_series(project: Project, basket: Basket, stored: Collection[str]) -> None:
    source, parents = str(project.settings.basket.items), children_of(basket.components)
    items = {name: node for name, node in basket.components.items() if name not in parents}
    if unweighted := [
        node.weight_series or "" for node in items.values() if node.weight_series not in stored
    ]:
        unused = set(stored) - set(weight_codes(project))
        cure = f"Ingest them, or correct their names. {suggest(unweighted[0], unused)}"
        warn(source, f"there are no weights {_quoted(unweighted)}, so their items do not count.", cure)
    announced = (node.announced_series for node in items.values())
    if unannounced := [code for code in announced if code and code not in stored]:
        note(
            source,
            f"nothing has ever been ingested for {_quoted(unannounced)}, so nothing is announced there.",
        )


def _quoted(codes: Iterable[str]) -> str:
    return listing([f"'{code}'" for code in codes], 5)
