"""How long after its period each series is published."""

from ...warehouse.backdating import Lags
from ..folder import ProjectFiles
from .basket import weight_lags

# For a series with no ``lag_days``, by pandas' letter for its frequency. They are late on purpose: a figure
# that is dated too early lets a past round look ahead.
DEFAULT_LAG_DAYS = {"D": 7, "M": 60, "Q": 90, "Y": 365}
_FREQUENCIES = {"D": "daily", "M": "monthly", "Q": "quarterly", "Y": "annual"}


def publication_lags(project: ProjectFiles) -> Lags:
    """By the warehouse's names. Of two lags that the settings give one code, the longer holds."""
    defaults = {("*", _FREQUENCIES[letter]): days for letter, days in DEFAULT_LAG_DAYS.items()}
    stated: dict[str, int] = {}
    for name, options in project.series.items():
        if options.lag_days is not None:
            code = options.code or name
            stated[code] = max(options.lag_days, stated.get(code, options.lag_days))
    return dict([*defaults.items(), *weight_lags(project).items(), *stated.items()])
