"""A setting that is marked as moving nothing must move nothing."""

import pandas as pd
from drafting import QUARTER, edit

from roundcast.forecast.forecast import forecast
from roundcast.forecast.inputs import prepare
from roundcast.forecast.judgment import RoundJudgment
from roundcast.models.timeseries.suite import SuiteResult
from roundcast.project.folder import Project
from roundcast.project.inputs.dataset import read_vintage
from roundcast.tasks.caching.fingerprint import fingerprint
from roundcast.tasks.ingesting import ingest_sources


def paths(project, data):
    inputs = prepare(project, data, QUARTER)
    return forecast(project, inputs, RoundJudgment(), SuiteResult({}, {})).paths


def test_the_project_that_an_origin_is_given_forecasts_as_the_whole_one(tinyland):
    project = Project.read(tinyland)
    ingest_sources(project, project.settings.source)
    data = read_vintage(project, QUARTER, project.cutoff(QUARTER), None)
    pd.testing.assert_frame_equal(
        paths(project.for_any_origin(), data), paths(project, data), check_exact=True
    )


def test_labels_and_other_rounds_leave_its_key_and_a_parameter_does_not(tinyland):
    def key():
        return fingerprint(Project.read(tinyland).for_any_origin())

    first = key()
    edit(tinyland, "roundcast.toml", "[groups]", "[groups]\nPolicy = ['i']")
    edit(tinyland, "roundcast.toml", "Consumer prices", "The CPI")
    edit(tinyland, "judgment/2026Q3.toml", "", '[[tune]]\nshock = "e_i"\nvalues = [1.0]')
    assert key() == first
    edit(tinyland, "roundcast.toml", "", "[model.parameters]\ni_pi = 2.5")
    assert key() != first
