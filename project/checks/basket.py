"""Are the price tree's weights there, and do they rebuild the published index?"""

import pandas as pd

from ...messages.findings import attempt, gathered, note, report
from ...messages.rounding import fixed
from ...models.components import PriceTree
from ...models.components.aggregation import check_aggregation, summary
from ...models.preparation import Prepared
from ..folder import Project
from ..inputs.basket import price_inputs
from ..location import SETTINGS


def check_basket(project: Project, prepared: Prepared, observations: pd.DataFrame, origin: pd.Period) -> None:
    """A fault in the tree itself, or a price index without data, is reported elsewhere."""
    settings = project.settings
    indices = {node.series for node in settings.components.values() if node.series}
    with gathered():
        sound = attempt(lambda: PriceTree(project.components))
    if not (sound and indices <= set(prepared.quarterly)):
        return
    prices = attempt(price_inputs, project, prepared, observations, origin)
    if not (prices and (tree := prices.tree)):
        return
    tolerance = settings.basket.tolerance
    if checked := attempt(check_aggregation, tree, prepared.quarterly, tolerance, place=SETTINGS):
        report(*checked.findings)
        for row in summary(checked.gaps).itertuples():
            if row.mean <= tolerance:
                note(
                    "The basket",
                    f"The leaves of '{row.component}' rebuild its published y/y rate to {fixed(row.mean, 3)} points "
                    f"on average from {row.first} to {row.last}, and to {fixed(row.largest, 3)} at worst.",
                )
