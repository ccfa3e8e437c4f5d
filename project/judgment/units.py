"""What the numbers in a judgment file mean. ``settings`` is None on the workbench, which has no report."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...messages.errors import InputError
from ...models.judgment.tunes import Bound, Tune
from ..printing import from_print, printed, slope
from ..settings import Settings, Shown, Style
from .drivers import gives_a_price
from .entries import BoundEntry, JudgmentFile, TuneEntry

Entry = TuneEntry | BoundEntry
_LOWEST = {"percent_change": -100.0, "level": 0.0}


def unit_faults(written: JudgmentFile, source: str, settings: Settings | None) -> Iterator[str]:
    """Each entry whose numbers could mean two things, or cannot mean what it says."""
    for place, entry in (written.tunes(source) | written.limits(source)).items():
        if fault := _fault(entry, settings):
            yield f"{place.label}: {fault}"


def in_model_units(tune: Tune, entry: TuneEntry, settings: Settings | None) -> Tune:
    """Convert a tune that holds one of the entry's values. A standard error goes by the slope at that value."""
    style = _printed_style(entry, tune.label, settings)
    if style == "as_is":
        return tune
    if entry.relative and style == "percent_change":
        return replace(tune, adds_to_percent=True)
    if entry.relative:
        style = "percent_change"  # a level moves in percent
    value = tune.value
    if not _comes_converted(entry):
        value = _converted(value, style, tune.label)
    return replace(tune, value=value, std=tune.std / slope(value, style))


def bounds_of(written: JudgmentFile, source: str, settings: Settings | None) -> list[Bound]:
    bounds = []
    for place, entry in written.limits(source).items():
        style = _printed_style(entry, place.label, settings)
        lower = None if entry.lower is None else _converted(entry.lower, style, place.label)
        upper = None if entry.upper is None else _converted(entry.upper, style, place.label)
        bounds.append(Bound(entry.variable, entry.shock, lower, upper, entry.reason, place))
    return bounds


def unit_of(entry: Entry, settings: Settings) -> str:
    """The words that go after an entry's values."""
    style, relative = style_of(entry, settings), _is_relative(entry)
    if isinstance(entry, TuneEntry) and entry.component:
        return "% added" if relative else f"% on the {entry.kind} before"
    if isinstance(entry, TuneEntry) and gives_a_price(entry, settings):
        return "% added" if relative else ""
    if style != "as_is" and entry.units != "printed":
        return "added, in the model's units" if relative else "in the model's units"
    if relative:
        return {"as_is": "added", "percent_change": "points added", "level": "% added"}[style]
    return settings.report.variables.get(entry.variable or "", Shown()).unit


def with_unit(figures: str, unit: str) -> str:
    return figures + unit if unit.startswith("%") or not unit else f"{figures} ({unit})"


def style_of(entry: Entry, settings: Settings | None) -> Style:
    """How the thing that the entry sets is printed. A shock, a component and a driver's price have one unit only."""
    if settings is None:
        return "as_is"
    if (
        isinstance(entry, TuneEntry)
        and entry.driver in settings.drivers
        and not gives_a_price(entry, settings)
    ):
        return "level" if settings.drivers[entry.driver].transform == "log" else "as_is"
    return settings.report.style(entry.variable or "")


def _printed_style(entry: Entry, label: str, settings: Settings | None) -> Style:
    """The style to convert the entry's numbers from."""
    if fault := _fault(entry, settings):
        raise InputError(f"{label}: {fault}")
    return style_of(entry, settings) if entry.units == "printed" else "as_is"


def _converted(value: float, style: Style, label: str) -> float:
    if value <= _LOWEST.get(style, -np.inf):
        raise InputError(f"{label}: {_too_low(value, style)}")
    return float(from_print(value, style))


def _too_low(value: float, style: Style) -> str:
    kind = "a level" if style == "level" else "a percent change"
    return (
        f"as printed this is {kind}, which must be above {_LOWEST[style]:g}, and {value:g} is not. "
        'Correct it, or write units = "model".'
    )


def _is_relative(entry: Entry) -> bool:
    return isinstance(entry, TuneEntry) and entry.relative


def _comes_converted(entry: TuneEntry) -> bool:
    """Whether the values are in the model's units already, as held and transformed ones are."""
    return entry.hold or entry.transform != "level"


def _values(entry: Entry) -> list[float]:
    if isinstance(entry, TuneEntry):
        return list(entry.values)
    return [limit for limit in (entry.lower, entry.upper) if limit is not None]


def _depends_on_units(entry: Entry, style: Style) -> bool:
    if isinstance(entry, TuneEntry) and (entry.std or (entry.series and not _comes_converted(entry))):
        return True
    zero_is_zero = style != "level" or _is_relative(entry)
    return any(value or not zero_is_zero for value in _values(entry))


def _fault(entry: Entry, settings: Settings | None) -> str:
    if settings is None:
        if entry.units == "printed" and entry.variable and _depends_on_units(entry, "percent_change"):
            return (
                f"'{entry.variable}' is given as printed, and without a project there is no report to say what "
                'that is. Give it in the model\'s units, and write units = "model".'
            )
        return ""
    style = style_of(entry, settings)
    if style == "as_is" or entry.units == "model" or not _depends_on_units(entry, style):
        return ""
    if entry.units is None:
        return (
            f"{_readings(entry, style, settings)} Say which you mean: write "
            'units = "printed" or units = "model" at the top of the file.'
        )
    style = "percent_change" if _is_relative(entry) and style == "level" else style
    lowest = min(_values(entry), default=np.inf)
    adds_points = _is_relative(entry) and style_of(entry, settings) == "percent_change"
    return _too_low(lowest, style) if lowest <= _LOWEST[style] and not adds_points else ""


def _readings(entry: Entry, style: Style, settings: Settings) -> str:
    name = entry.subject if isinstance(entry, TuneEntry) else entry.variable
    unit = unit_of(entry.model_copy(update={"units": "printed"}), settings)
    value = max(_values(entry), key=abs, default=None)
    if isinstance(entry, TuneEntry) and not value and (entry.relative or value is None or style != "level"):
        numbers = f"its std of {entry.std:g}" if entry.std else f"the series '{entry.series}'"
        return f"{numbers} may be as '{name}' is printed, or in the model's units, which are 100 times a log."
    assert value is not None
    with np.errstate(over="ignore"):
        as_model = printed(value, "percent_change" if _is_relative(entry) else style)
    near = "about " if _is_relative(entry) and style == "percent_change" else ""
    digits = 1 if abs(as_model) >= 10 and abs(as_model - value) >= 0.1 else 2
    return (
        f"{value:g} for '{name}' has two readings. As printed it is {with_unit(f'{value:g}', unit)}. In the "
        f"model's units, 100 times a log, it would print as {near}{with_unit(f'{as_model:.{digits}f}', unit)}."
    )
