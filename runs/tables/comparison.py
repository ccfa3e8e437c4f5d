"""Why two forecasts differ: in the model's units (``value``), and as the report prints them (``printed``)."""

from .forecast import CAUSE, EFFECT, HEADING
from .schema import COMPONENT, PERIOD, PRINTED, VARIABLE, Schema, number, text

# The review compares a round with that of six quarters ago. It has nothing to do with the recursive evaluation,
# but "evaluation" is its value in the column ``against``, and begins the names of its charts.
REVIEW = "evaluation"
AGAINST = text(
    "against", "What Old is: previous, evaluation (six quarters ago), baseline or other, as with --against"
)

CAUSES = Schema(
    "causes",
    "New less Old by changed input. Only a comparison run keeps more variables than inflation and the rate",
    *CAUSE,
    text("input_period", "The input's quarter"),
    text("reason", "A tune's"),
    *EFFECT,
    HEADING,
    AGAINST,
)
CHANGE = Schema(
    "change",
    "New less Old by heading, for the forecast table's variables, from a year before the older forecast",
    text("view", "information or stepwise; six quarters apart, also shocks"),
    HEADING,
    *EFFECT,
    AGAINST,
)
PATHS = Schema(
    "paths",
    "Both forecasts",
    VARIABLE,
    PERIOD,
    PRINTED,
    text("path", "old, new, or hindsight: Old on the actual outlooks"),
    AGAINST,
)
COMPARISONS = Schema(
    "comparisons",
    "Which runs were compared",
    AGAINST,
    text("old_name", "Old's name"),
    text("old_quarter", "Its T+1"),
    text("new_quarter", "New's T+1"),
)
COMPONENT_CHANGE = Schema(
    "component_change",
    "Each component in both forecasts",
    COMPONENT,
    PERIOD,
    number("yoy_old", "% y/y in Old"),
    number("contribution_old", "Its points of headline"),
    number("yoy_new", "% y/y in New"),
    number("contribution_new", "Its points of headline"),
    number("change", "New's contribution less Old's"),
    AGAINST,
)


SINCE_DRAFT = Schema(
    "since_draft",
    "This draft less the latest one before it, by changed input, for inflation and the rate",
    *(column for column in CAUSES.columns if column.name != "against"),
)
