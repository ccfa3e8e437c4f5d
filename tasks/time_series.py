"""The stages that need no judgment: the factors, the suite and the monthly forecast."""

from ..messages.errors import located
from ..models.known import Known
from ..models.near_term.outlook import Outlook, forecast_months
from ..models.timeseries.suite import Suite, SuiteResult, joined, run_built_in, with_combination
from ..project.folder import Project
from ..project.inputs.plugins import run_plugins
from ..project.inputs.prepared import Inputs
from ..project.location import SETTINGS
from ..runs.tables import evaluation
from ..runs.tables.factors import factor_tables
from ..runs.tables.schema import Tables
from .stage import stage

load_track_record = stage("track record", cached=False)(evaluation.load_track_record)
_factors = stage("factors")(factor_tables)
_built_in = stage("suite")(run_built_in)
_plugins = stage("plugins", cached=False)(run_plugins)
_months = stage("near term")(forecast_months)


def extract_factors(project: Project, inputs: Inputs) -> Tables:
    return _factors(inputs.known, project.settings.factors) if inputs.known.panel else Tables()


def forecast_suite(project: Project, inputs: Inputs, suite: Suite, record: Tables) -> SuiteResult:
    """``suite`` is the project's, or a part of it. The track ``record`` weights the combination."""
    if not (suite.models and suite.targets):
        return SuiteResult({}, {})
    parts = [_built_in(inputs.known, suite)]
    if suite.plugins:
        parts.append(_plugins(inputs.known, suite, project.location.root))
    return _combined(parts, inputs.known, suite, record)


def forecast_near_term(project: Project, inputs: Inputs) -> Outlook:
    """The monthly forecast of the price tree and of the near term's series."""
    settings = project.settings
    targets = [entry.series for entry in settings.set_by_months.values()]
    with located(SETTINGS):
        return _months(
            inputs.known,
            targets,
            inputs.tree,
            inputs.basket,
            settings.basket.drivers,
            settings.monthly_models,
            inputs.series,
            settings.round.horizon,
        )


@stage("combination", cached=False)  # it is quick, and its entry would hold all the suite's draws again
def _combined(parts: list[SuiteResult], known: Known, suite: Suite, record: Tables) -> SuiteResult:
    return with_combination(joined(suite, *parts), known, suite, record[evaluation.POINTS])
