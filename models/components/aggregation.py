"""How well the weighted leaves rebuild the indices that the office publishes for the nodes above them."""

from copy import copy
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
import pandas as pd

from ...messages.findings import Finding
from ...messages.rounding import fixed
from .options import Link
from .tree import PriceTree

YEARS_KEPT, YEARS_JUDGED = 12, 3
COLUMNS = ["component", "period", "published", "rebuilt", "gap", "step_gap"]
_SUBJECT = "The basket"
_ROUNDING = 0.001  # points a period, within which no link is better than another


@dataclass(frozen=True)
class Aggregation:
    """``gaps`` has ``COLUMNS``: both y/y rates, their difference, and that of the changes on the period before."""

    gaps: pd.DataFrame
    findings: tuple[Finding, ...]


def check_aggregation(tree: PriceTree, quarterly: pd.DataFrame, tolerance: float) -> Aggregation:
    """On the months as published, since separately adjusted series need not add up. Failing those, on quarters."""
    needed = [tree.components[name].series for name in (tree.root, *tree.leaves)]
    levels = tree.unadjusted if all(series in tree.unadjusted for series in needed) else quarterly
    gaps, baskets = _gaps(tree, levels), tree.baskets
    findings = list(baskets.findings)
    last = tree.aggregate(levels).index[-1]
    if tree.published_weights and baskets.overdue(last.asfreq("M", "end")):
        text = (
            f"Prices run to {last}, but the latest weights known are those of {baskets.weights.index[-1]}. "
            "They stand in, moved with prices."
        )
        findings.append(Finding("note", _SUBJECT, text, "Ingest newer ones if they are out."))
    for row in summary(gaps).itertuples():
        if row.mean > tolerance:
            late = baskets.bases[0] > pd.Period(row.first).asfreq("M", "end") - 12
            cure = (
                f"The weights begin only in {baskets.weights.index[0]}, so add earlier ones."
                if late
                else "Check their weights and series, and that none is left out."
            )
            text = (
                f"The leaves of '{row.component}' miss its published y/y rate by {fixed(row.mean, 2)} points on "
                f"average from {row.first} to {row.last}, and by {fixed(row.largest, 2)} in {row.worst}."
            )
            findings.append(Finding("warning", _SUBJECT, text, cure))
    if levels is tree.unadjusted and baskets.by_year:
        findings += [Finding("note", _SUBJECT, text) for text in _better_link(tree, gaps)]
    return Aggregation(gaps, tuple(findings))


def summary(gaps: pd.DataFrame) -> pd.DataFrame:
    """A row for each node: the absolute y/y gaps of its last ``YEARS_JUDGED`` years."""
    rows = []
    for node, node_gaps in _latest(gaps).dropna(subset="gap").groupby("component", sort=False):
        size = node_gaps.set_index("period")["gap"].abs()
        rows.append((node, size.index[0], size.index[-1], size.mean(), size.max(), size.idxmax()))
    return pd.DataFrame(rows, columns=["component", "first", "last", "mean", "largest", "worst"])


def _gaps(tree: PriceTree, levels: pd.DataFrame) -> pd.DataFrame:
    built, year = tree.aggregate(levels), _periods_a_year(levels.index[0])
    tables = []
    for node in tree.inner:
        if tree.components[node].series not in levels:
            continue
        both = pd.DataFrame({"published": tree.column(node, levels), "rebuilt": built[node]})
        yearly, step = (100 * (both / both.shift(lag) - 1) for lag in (year, 1))
        table = yearly.assign(
            component=node,
            period=both.index.astype(str),
            gap=yearly["published"] - yearly["rebuilt"],
            step_gap=step["published"] - step["rebuilt"],
        )
        tables.append(table.dropna(subset="step_gap").tail(YEARS_KEPT * year))
    return pd.concat(tables, ignore_index=True)[COLUMNS] if tables else pd.DataFrame(columns=COLUMNS)


def _latest(gaps: pd.DataFrame) -> pd.DataFrame:
    if gaps.empty:
        return gaps
    return gaps.groupby("component").tail(YEARS_JUDGED * _periods_a_year(pd.Period(gaps["period"].iloc[0])))


def _periods_a_year(period: pd.Period) -> int:
    return 12 if period.freqstr == "M" else 4


def _better_link(tree: PriceTree, gaps: pd.DataFrame) -> list[str]:
    """A note if another link would more than halve the gaps. Those of a wrong link stay within the tolerance."""

    def miss(table: pd.DataFrame) -> float:
        return float(_latest(table[table["component"] == tree.root])["step_gap"].abs().mean())

    def under(link: Link) -> float:
        other = copy(tree)
        other.given = replace(tree.baskets, link=link)
        return miss(_gaps(other, tree.unadjusted))

    missed = miss(gaps)
    if np.isnan(missed) or missed < _ROUNDING:
        return []
    least, link = min((under(link), link) for link in get_args(Link) if link != tree.baskets.link)
    note = (
        f"The leaves miss the published monthly change of '{tree.root}' by {fixed(missed, 4)} points on average, "
        f'but by only {fixed(least, 4)} with link = "{link}" under [basket]. Check how the office links its index.'
    )
    return [note] if least < missed / 2 else []
