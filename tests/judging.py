"""Judgment on the small country, tried without storing a run."""

from datetime import date

from drafting import JUDGMENT, QUARTER, with_texts

from roundcast.forecast.forecast import forecast, with_prices
from roundcast.forecast.inputs import prepare_gated
from roundcast.forecast.judgment import RoundJudgment
from roundcast.forecast.scenario import ScenarioJudgment
from roundcast.messages.findings import gathered
from roundcast.models.timeseries.suite import SuiteResult
from roundcast.project.checks.references import require_sound
from roundcast.project.folder import STANDING, Project
from roundcast.project.inputs.dataset import read_vintage

SCENARIO, NO_SUITE = "scenarios/try.toml", SuiteResult({}, {})


def tune(name, start, *values, subject="component", **keys):
    more = "".join(f"{key} = {value}\n" for key, value in keys.items())
    return f'[[tune]]\n{subject} = "{name}"\nstart = "{start}"\nvalues = {list(values)}\n{more}'


class Country:
    """Round 2026Q3 of the small country. By default July's prices are out."""

    def __init__(self, folder, as_of=date(2026, 8, 15)):
        self.folder, project = folder, Project.read(folder)
        self.inputs = prepare_gated(project, read_vintage(project, QUARTER, as_of, None), QUARTER, ())

    def run(self, judgment="", scenario="", standing="", settings=""):
        texts = {JUDGMENT: judgment, STANDING: standing, SCENARIO: scenario}
        project = with_texts(self.folder, texts | ({"roundcast.toml": settings} if settings else {}))
        with gathered():
            require_sound(project, QUARTER)
            result = self._priced(project, RoundJudgment(QUARTER, QUARTER))
            if scenario:
                result = self._priced(project, ScenarioJudgment(result, project.scenario(SCENARIO), SCENARIO))
        return result

    def _priced(self, project, judgment):
        return with_prices(project, self.inputs, forecast(project, self.inputs, judgment, NO_SUITE))


def said(result, severity):
    found = (finding for finding in result.findings if finding.severity == severity)
    return "\n".join(str(finding) for finding in found if ", tune " in str(finding))
