"""The stages that lead from the warehouse to a forecast's inputs."""

from ..models.preparation import Prepared, x13_program
from ..models.timeseries.suite import SuiteResult
from ..project.checks import gates
from ..project.folder import Project
from ..project.inputs import dataset, prepared
from ..project.inputs.prepared import Inputs
from ..runs.tables.basket import basket_tables
from ..runs.tables.data import freshness_table, preparation_tables
from ..runs.tables.schema import Tables
from ..runs.tables.suite import suite_tables
from .stage import stage


def _nothing_stood_in(result: Prepared) -> bool:
    """An installed X-13 that gave way to STL may only have timed out."""
    return not (x13_program.is_installed() and result.diagnostics["note"].str.len().any())


read_vintage = stage("vintage", cached=False)(dataset.read_vintage)
check_vintage = stage("gates", cached=False)(gates.check_vintage)
adjust_seasonally = stage("adjust", cacheable=_nothing_stood_in)(dataset.adjust_seasonally)
take_quarters = stage("quarterly data", cached=False)(prepared.take_quarters)
check_inputs = stage("gates", cached=False)(gates.check_inputs)


@stage("input tables", cached=False)
def input_tables(project: Project, inputs: Inputs, factors: Tables, suite: SuiteResult) -> Tables:
    """The tables of the data, and of the forecasts that stand beside the structural model's."""
    data = freshness_table(project, inputs.data) | preparation_tables(inputs.prepared)
    basket = basket_tables(inputs, project.settings.basket.tolerance)
    return data | basket | factors | suite_tables(suite, inputs.known)
