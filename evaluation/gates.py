"""The gates in an evaluation, which lists a doubtful figure and goes on."""

from ..messages.errors import located
from ..messages.findings import Finding, gathered, of_severity, warn
from ..models.preparation import adjust_all
from ..project.checks.freshness import freshness, report_freshness
from ..project.checks.gates import check_figures, stops_at
from ..project.folder import Project
from ..project.inputs.dataset import Dataset, required_series
from ..project.inputs.transforms import require_transforms, stated_transforms
from ..project.location import SETTINGS
from ..warehouse.history import Vintage


def check_today(project: Project, data: Dataset) -> None:
    """Warn of doubtful figures, which spoil some outturns. Stop on a rate taken in logs, which spoils every score."""
    unadjusted = {
        name: options.model_copy(update={"adjust": "none"}) for name, options in data.series.items()
    }
    with gathered() as findings, located(SETTINGS):
        check_figures(project, data, project.location.warehouse)
        levels = adjust_all(
            data.vintage.observations[["series", "period", "value"]], unadjusted, data.as_of
        ).quarterly
    for stop in of_severity(findings, "stop"):
        warn(
            stop.subject, f"{stop.text} A round would stop on that, and the scores may rest on it.", stop.cure
        )
    require_transforms(project, levels, stated_transforms(data.series, data.vintage.transforms))


def findings_at(project: Project, data: Dataset, before: Vintage) -> list[Finding]:
    """What the gates would have said at an origin, after a round on the vintage ``before``."""
    # An origin's observations do not say since when they have stood, which only the table would show.
    observations = data.vintage.observations.assign(vintage="")
    with gathered() as findings:
        table = freshness(observations, data.wanted, required_series(project), data.as_of)
        report_freshness(table, project.settings.gates.stopping)
    return [*findings, *stops_at(project, data, before)]
