"""The review: the round of six quarters ago against today's."""

from ..blocks import Block, Fold, Section, Text
from ..wording import uncapitalised
from .change import Change, contributions, largest_causes, path_charts


def section(change: Change | None, paths: bool = True) -> Section:
    """Both views of Brazdik, Humplova and Kopriva (2014)."""
    title = "The forecast of six quarters ago"
    if change is None or not change.main:
        return Section(title, ())
    error = f"{change.sentence(change.main[0], 'shocks')} " if paths else ""
    blocks: list[Block] = [
        Text(error + _rerun(change, change.main[0])),
        *(path_charts(change, change.main) if paths else ()),
        Text(
            "The first view asks which shocks that round missed in the quarters that are now history. The "
            "information set update is the rest: a changed model, a new reading of where the economy stood, and "
            "what that round anticipated."
        ),
        *(contributions(change, name, "shocks") for name in change.main),
        Text(
            "The second asks which new information made the difference. In those quarters a variable that is "
            "observed differs by its own releases; outlooks and judgment show in the quarters still to come."
        ),
        *(contributions(change, name) for name in change.main),
        Fold("The largest single causes", [largest_causes(change, name) for name in change.main], bulky=True),
    ]
    return Section(title, blocks)


def _rerun(change: Change, variable: str) -> str:
    period = change.focus(change.parts(variable))
    old, rerun, new = (
        change.results.quantity(variable, change.path(variable, path)[period])
        for path in ("old", "hindsight", "new")
    )
    if not change.results.settings.model.exogenous:
        return f"{change.labels[0]} projected {old} for {period}, and the outturn was {new}."
    return (
        f"Had {uncapitalised(change.labels[0])} known how the outlooks would turn out, it would have projected "
        f"{rerun} for {period} in place of {old}. The outturn was {new}."
    )
