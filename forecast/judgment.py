"""A round's judgment: standing judgment, the near term, and the round's own file."""

from dataclasses import dataclass, replace

import pandas as pd

from ..models.judgment.tunes import Tunes
from ..models.near_term.outlook import Outlook
from ..models.structural.project.forecast import Projection
from ..models.timeseries.suite import SuiteResult
from ..project.checks.fit import report_shock_sizes
from ..project.folder import Project
from ..project.inputs.assembly import Conditions, assemble
from ..project.inputs.near_term import first_quarter_tunes
from ..project.inputs.prepared import Inputs
from ..project.judgment.review import report_idle
from ..runs.earlier import stored_rounds
from ..tasks.stage import stage
from .hand_over import hand_over
from .large_shocks import report_large_shocks
from .price_drivers import following_tunes
from .price_judgment import with_price_judgment
from .tuned_nodes import with_tuned_nodes
from .year_tunes import with_year_tunes


@dataclass(frozen=True)
class RoundJudgment:
    """Without a ``quarter`` it is standing judgment alone, as at an evaluation's origin."""

    quarter: pd.Period | None = None
    latest_round: pd.Period | None = None  # the project's; if given, entries without effect are reported

    @classmethod
    def of(cls, project: Project, quarter: pd.Period) -> "RoundJudgment":
        """The judgment of the round ``quarter``, reviewed as for a round in progress."""
        return cls(quarter, max([quarter, *(pd.Period(run.name, "Q") for run in stored_rounds(project))]))

    def impose(self, project: Project, inputs: Inputs, months: Outlook, suite: SuiteResult) -> Conditions:
        return _conditions(project, inputs, self.quarter, months, suite)

    def review(self, project: Project, conditions: Conditions, projection: Projection) -> None:
        last, horizon = projection.history.end, projection.horizon
        if self.latest_round:
            for file in conditions.files:
                report_idle(file, conditions.tunes, last, horizon, latest_history=self.latest_round - 1)
        report_large_shocks(projection, conditions.files, project.settings)
        report_shock_sizes(projection.history)


@dataclass(frozen=True)
class CarriedJudgment:
    """A stored round's judgment on newer data. Where it stood in for a figure that is out now, it gives way."""

    quarter: pd.Period

    def impose(self, project: Project, inputs: Inputs, months: Outlook, suite: SuiteResult) -> Conditions:
        return _conditions(project, inputs, self.quarter, months, suite, giving_way=True)

    def review(self, project: Project, conditions: Conditions, projection: Projection) -> None:
        """Nothing to report: the judgment was reviewed in its round, and can no longer be changed."""


def _conditions(
    project: Project,
    inputs: Inputs,
    quarter: pd.Period | None,
    months: Outlook,
    suite: SuiteResult,
    giving_way: bool = False,
) -> Conditions:
    near_term, conditions = _gather(project, inputs, quarter, months, suite, giving_way)
    if months.prices is None:
        return with_year_tunes(project, inputs, months, conditions)
    conditions = hand_over(project, months.prices, near_term, conditions)
    settings, prices, tunes = project.settings, months.prices, conditions.tunes
    on_model = (*tunes.model, *following_tunes(settings, prices, Tunes(), tunes))
    on_model = with_price_judgment(settings, project.model(), prices, on_model, Tunes(), tunes, inputs.origin)
    conditions = with_tuned_nodes(project, prices, replace(conditions, tunes=tunes._replace(model=on_model)))
    return with_year_tunes(project, inputs, months, conditions)


@stage("judgment", cached=False)
def _gather(
    project: Project,
    inputs: Inputs,
    quarter: pd.Period | None,
    months: Outlook,
    suite: SuiteResult,
    giving_way: bool,
) -> tuple[Tunes, Conditions]:
    """The near term's tunes, and all the layers together."""
    near_term = first_quarter_tunes(project.settings, inputs, months, suite)
    conditions = assemble(project, inputs, quarter, near_term, suite)
    if giving_way:
        released = set(conditions.data.stack().dropna().index)
        kept = (
            tune
            for tune in conditions.tunes.model
            if tune.std or (tune.period, tune.variable) not in released
        )
        conditions = replace(conditions, tunes=conditions.tunes._replace(model=tuple(kept)))
    return near_term, conditions
