"""Are the price tree's weights there, and do they rebuild the published index?"""

from datetime import date

import pandas as pd

from ...findings import report
from ...models.components import PriceTree
from ...models.components.aggregation import check_aggregation, summary
from ...models.preparation import Prepared
from ...rounding import fixed
from ..inputs.basket import price_tree
from ..location import SETTINGS
from ..settings import Settings
from .findings import Findings


def check_basket(
    settings: Settings, prepared: Prepared, observations: pd.DataFrame, cutoff: date, found: Findings
) -> None:
    """A fault in the tree itself, or a price index without data, is reported elsewhere."""
    indices = {node.series for node in settings.components.values() if node.series}
    if not indices <= set(prepared.quarterly) or not Findings().attempt(PriceTree, settings.components):
        return
    if not (tree := found.attempt(price_tree, settings, prepared, observations, cutoff)):
        return
    tolerance = settings.basket.tolerance
    if checked := found.attempt(check_aggregation, tree, prepared.quarterly, tolerance, place=SETTINGS):
        report(*checked.findings)
        found.notes += [
            f"The leaves of '{row.component}' rebuild its published y/y rate to {fixed(row.mean, 3)} points on "
            f"average from {row.first} to {row.last}, and to {fixed(row.largest, 3)} at worst."
            for row in summary(checked.gaps).itertuples()
            if row.mean <= tolerance
        ]
