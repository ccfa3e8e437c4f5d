"""The weights behind the price tree, and how well they rebuild the published indices."""

from ...messages.findings import report
from ...models.components.aggregation import check_aggregation
from ...project.inputs.prepared import Inputs
from .schema import COMPONENT, PERIOD, Schema, Tables, number, text

COMPONENT_WEIGHTS = Schema(
    "component_weights",
    "The leaves' weights, as known at the cutoff",
    COMPONENT,
    text("period", "Their year, or their first month in force"),
    text("base", "The month at whose prices they hold"),
    number("weight", "% of headline"),
    text("code", "Their series in the warehouse; empty if they are in the settings"),
)
COMPONENT_AGGREGATION = Schema(
    "component_aggregation",
    "Each inner node's published index against its weighted leaves: by unadjusted month, else by quarter",
    COMPONENT,
    PERIOD,
    number("published", "Its own series, % y/y"),
    number("rebuilt", "The index of its leaves, % y/y"),
    number("gap", "Published less rebuilt, in points"),
    number("step_gap", "The same for the percent change on the period before"),
)


def basket_tables(inputs: Inputs, tolerance: float) -> Tables:
    """Also reports weights that are late or do not add up."""
    if (tree := inputs.tree) is None:
        return Tables()
    aggregation = check_aggregation(tree, inputs.prepared.quarterly, tolerance)
    report(*aggregation.findings)
    weights = [
        (leaf, str(period), str(base), weight, tree.components[leaf].weight_series or "")
        for leaf, by_period in tree.baskets.weights.items()
        for (period, weight), base in zip(by_period.items(), tree.baskets.bases, strict=True)
    ]
    filled = {
        COMPONENT_WEIGHTS: COMPONENT_WEIGHTS.rows(weights),
        COMPONENT_AGGREGATION: aggregation.gaps,
    }
    return Tables.of(filled)
