"""The price tree's weights, and how well they rebuild the published indices."""

from ...models.components.aggregation import summary
from ...runs.tables.basket import COMPONENT_AGGREGATION, COMPONENT_WEIGHTS
from ..blocks import Fold, Table
from .view import RunView

_SETS_SHOWN = 6


def folds(results: RunView) -> list[Fold]:
    """Only a round holds these tables."""
    if not results.has(COMPONENT_WEIGHTS):
        return []
    tables = [table for table in (_aggregation(results), _weights(results)) if len(table.data)]
    return [Fold("The weights, and how well they add up", tables, bulky=True)]


def _aggregation(results: RunView) -> Table:
    gaps = summary(results.table(COMPONENT_AGGREGATION))
    gaps["component"] = gaps["component"].map(results.components)
    return Table(
        "component_aggregation",
        "The published index less its weighted components",
        gaps.set_axis(["Index", "From", "To", "Mean", "Largest", "Largest in"], axis=1),
        "Absolute gap, points of the y/y rate",
        digits=3,
        flagged=tuple(gaps.index[gaps["mean"] > results.settings.basket.tolerance]),
        note="Monthly indices are compared before seasonal adjustment.",
    )


def _weights(results: RunView) -> Table:
    weights = results.grid(COMPONENT_WEIGHTS, "component", "weight").tail(_SETS_SHOWN)
    data = weights.T.rename(index=results.components).reset_index(names="Component")
    return Table("component_weights", "Weights known at the cutoff", data, "% of headline")
