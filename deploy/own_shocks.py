"""The shock that moves a variable in a form's tune, unless another is chosen."""

from ..messages.errors import InputError
from ..models.structural.model import Equation, StructuralModel
from ..project.checks.calibration import policy_shock
from ..project.folder import Project


def own_shocks(project: Project, model: StructuralModel, variable: str) -> tuple[str, ...]:
    """The one that the project's settings pair with it, or else those in the equation that it begins.

    A variable that only sums others, such as annual inflation, has none.
    """
    settings = project.settings
    is_rate = variable == settings.report.rate
    paired = [
        policy_shock(project, model) if is_rate else None,
        settings.model.exogenous.get(variable),
        settings.near_term[variable].shock if variable in settings.near_term else None,
    ]
    if shock := next((name for name in paired if name in model.shocks), None):
        return (shock,)
    equations = [equation for equation in model.equations if _subject(equation) == variable]
    shocks = tuple(
        name for name in model.shocks if any((name, 0) in equation.terms for equation in equations)
    )
    if is_rate and len(shocks) != 1:  # a mix would have the rate answer the economy, and not move it
        raise InputError(
            f"the model does not show which is the policy shock, to move '{variable}'. Choose it."
        )
    return shocks


def _subject(equation: Equation) -> str | None:
    """Terms keep the order in which they were written."""
    name, shift = next(iter(equation.terms), (None, 0))
    return name if shift == 0 else None
