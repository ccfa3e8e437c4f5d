"""How long after its period each series is published."""

from ...models.components.hierarchy import headline_of
from ...models.components.weights import release_lags
from ...warehouse.backdating import Lags
from ...warehouse.ordinals import LETTERS
from ..folder import Project
from .basket import announced_codes, weight_codes

# For a series with no ``lag_days``, by pandas' letter for its frequency. They are late on purpose: a figure
# that is dated too early lets a past round look ahead.
DEFAULT_LAG_DAYS = {"D": 7, "M": 60, "Q": 90, "Y": 365}
_NEVER_EARLIER = 100_000  # days: a lag so long that a figure keeps the day of its delivery


def publication_lags(project: Project) -> Lags:
    """By the warehouse's names. Of two lags that the settings give one code, the longer holds."""
    defaults = {("*", frequency): DEFAULT_LAG_DAYS[letter] for frequency, letter in LETTERS.items()}
    stated: dict[str, int] = {}
    for name, options in project.series.items():
        if options.lag_days is not None:
            code = options.code or name
            stated[code] = max(options.lag_days, stated.get(code, options.lag_days))
    if (lag := _headline_lag(project)) is not None:
        stated = dict.fromkeys(project.item_codes, lag) | stated
    stated |= dict.fromkeys(announced_codes(project), _NEVER_EARLIER)
    return dict([*defaults.items(), *_weight_lags(project).items(), *stated.items()])


def _headline_lag(project: Project) -> int | None:
    """That which the items of a file share."""
    if not project.items:
        return None
    declared = project.settings.components
    return project.series[declared[headline_of(declared, project.items)].series or ""].lag_days


def _weight_lags(project: Project) -> dict[tuple[str, str], int]:
    """The lag of each series of weights, under each frequency that it may turn out to have."""
    settings, usual = project.settings, DEFAULT_LAG_DAYS["M"]
    parents = {node.parent for node in settings.components.values()}
    indices = [node.series or "" for name, node in settings.components.items() if name not in parents]
    stated = [project.series[name].lag_days for name in indices if name in project.series]
    stated += [_headline_lag(project)] if project.items else []
    longest = max((usual if lag is None else lag for lag in stated), default=usual)
    by_frequency = release_lags(settings.basket, longest).items()
    return {(code, frequency): lag for code in weight_codes(project) for frequency, lag in by_frequency}
