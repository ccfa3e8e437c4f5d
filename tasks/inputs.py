"""The stages that lead from the sources to the structural model's inputs."""

from ..models.known import Known
from ..models.near_term.outlook import Outlook, forecast_months
from ..models.preparation import Prepared, x13_program
from ..models.timeseries.suite import Suite, SuiteResult, joined, run_built_in, with_combination
from ..project.checks import gates
from ..project.inputs import assembly, dataset, economy
from ..project.inputs.economy import Economy
from ..project.inputs.plugins import run_plugins
from ..results import data, runs
from ..results import evaluation as schemas
from ..results.basket import basket_tables
from ..results.factors import factor_tables
from ..results.near_term import near_term_tables
from ..results.schema import Tables
from ..results.suite import suite_tables
from .stage import stage


def _nothing_stood_in(prepared: Prepared) -> bool:
    """An installed X-13 that gave way to STL may only have timed out."""
    return not (x13_program.is_installed() and prepared.diagnostics["note"].str.len().any())


def _input_tables(state: Economy, factors: Tables, suite: SuiteResult, outlook: Outlook) -> Tables:
    """The tables of all that comes before the structural model."""
    data.report_adjustment(state.prepared, dataset.required_series(state.project))
    before = data.preparation_tables(state.prepared) | basket_tables(state) | factors
    return before | suite_tables(suite, state.known) | near_term_tables(state.known, outlook)


def _combined(parts: list[SuiteResult], known: Known, suite: Suite, record: Tables) -> SuiteResult:
    """Add the mixture, weighted by the errors in the track record."""
    return with_combination(joined(suite, *parts), known, suite, record[schemas.POINTS])


read_vintage = stage("vintage", dataset.read_vintage, cached=False)
check_vintage = stage("gates", data.check_vintage, cached=False)
check_economy = stage("gates", gates.check_economy, cached=False)
adjust_seasonally = stage("adjust", dataset.adjust_seasonally, lasts=_nothing_stood_in)
take_quarters = stage("quarterly data", economy.take_quarters, cached=False)
take_latest_quarters = stage("quarterly data", economy.take_latest_quarters, cached=False)
load_forecast = stage("earlier runs", runs.load_forecast, cached=False)
load_track_record = stage("track record", schemas.load_track_record, cached=False)
gather_judgment = stage("judgment", assembly.gather_judgment, cached=False)
carry_judgment = stage("judgment", assembly.carry_judgment, cached=False)
_run_suite = stage("suite", run_built_in)
_run_plugins = stage("plugins", run_plugins, cached=False)
input_tables = stage("input tables", _input_tables, cached=False)


def extract_factors(state: Economy) -> Tables:
    known = state.known
    return stage("factors", factor_tables)(known, state.project.settings.factors) if known.panel else Tables()


def forecast_suite(state: Economy, record: Tables, only: Suite | None = None) -> SuiteResult:
    suite = only or state.project.settings.suite
    if not (suite.models and suite.targets):
        return SuiteResult({}, {})
    parts = [_run_suite(state.known, suite)]
    if suite.plugins:
        parts.append(_run_plugins(state.known, suite, state.project.location.root))
    # Quick to make, whereas its cache entry would hold all the suite's draws a second time.
    return stage("combination", _combined, cached=False)(parts, state.known, suite, record)


def forecast_near_term(state: Economy) -> Outlook:
    return economy.forecast_near_term(state, stage("near term", forecast_months))
