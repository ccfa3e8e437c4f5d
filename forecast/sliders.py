"""The stage behind the sliders of a round's page."""

from collections.abc import Sequence

from ..project.checks.calibration import policy_shock
from ..project.folder import Project
from ..project.inputs.prepared import Inputs
from ..results.schema import Tables
from ..results.what_if.moves import Switch
from ..results.what_if.tables import note_faults, what_if_tables
from ..tasks.stage import stage
from .forecast import Forecast
from .scenario import scenario_of

_what_if = stage("what if")(what_if_tables)


def prepare_what_if(
    project: Project, inputs: Inputs, baseline: Forecast, scenarios: Sequence[Forecast]
) -> Tables:
    """Also notes any forecast that gets no sliders."""
    switches = [
        Switch(s.name, s.projection, scenario_of(s), s.conditions.files[0].tunes, s.conditions.over_baseline)
        for s in scenarios
    ]
    assert baseline.months
    shock, levels = policy_shock(project, baseline.projection.model), inputs.levels(baseline.months)
    tables = _what_if(
        baseline.projection, baseline.conditions.tunes, switches, project.settings, shock, inputs.tree, levels
    )
    note_faults(tables)
    return tables
