"""The stage behind the sliders of a round's page."""

from collections.abc import Sequence

from ..models.structural.project.forecast import Projection
from ..project.checks.calibration import policy_shock
from ..project.inputs.assembly import Conditions
from ..project.inputs.economy import Economy
from ..results.scenario import Explored
from ..results.schema import Tables
from ..results.what_if.moves import Switch
from ..results.what_if.tables import note_faults, what_if_tables
from .stage import stage

_what_if = stage("what if", what_if_tables)


def prepare_what_if(
    economy: Economy, judgment: Conditions, baseline: Projection, scenarios: Sequence[Explored]
) -> Tables:
    """Also notes any forecast that gets no sliders."""
    switches = [
        Switch(own.name, own.projection, own.scenario, own.departure.written, own.departure.model_tunes)
        for own in scenarios
    ]
    settings, shock = economy.project.settings, policy_shock(economy.project, baseline.model)
    tables = _what_if(baseline, judgment.tunes, switches, settings, shock, economy.tree, judgment.levels)
    note_faults(tables)
    return tables
