"""What the reports of both evaluations, by quarter and by month, say of their method."""

from ..view import RunView

COVERAGE = "Percent of outturns inside the central band. Fewer than it promises means that it is too narrow."
BIAS = "Outturn less forecast: above 0, forecasts were too low."
MODES = {
    "real time": "Each saw only what had been published by its cutoff.",
    "pseudo real time": "Each saw only the periods published by its cutoff, some with later revisions.",
    "in sample": "This is in sample: each saw today's data to the quarter before, and the structural model and the "
    "components saw the actual paths of what is exogenous to them. It tests the equations, not the forecasts.",
}


def outturn_release(results: RunView) -> str:
    chosen = results.settings.evaluation
    return f"{chosen.outturn} release" if isinstance(chosen.outturn, str) else f"release {chosen.outturn}"
