"""Colours that colour-blind readers can tell apart, from the schemes of Paul Tol and of Okabe and Ito."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple


class Paint(NamedTuple):
    colour: str
    hatched: bool = False


NAVY, INK, RED = Paint("#12355b"), Paint("#1b1f24"), Paint("#b2182b")
BLUE, ORANGE, GREY, PALE = Paint("#0072b2"), Paint("#e69f00"), Paint("#9aa4ae"), Paint("#d5d9de")
EARLIER = Paint("#c77700")  # the path compared with, dark enough to show on a fan
CYCLE = ("#882255", "#44aa99", "#332288", "#ddcc77", "#88ccee", "#cc6677", "#117733", "#aa4499", "#999933")
LINES = ("#0072b2", "#e69f00", "#009e73", "#aa4499", "#56b4e9", "#d55e00", "#999933")
OTHER = "Other"

# The headings that any project can have. New data and the forecast error are one thing under two names.
_FIXED = {
    **dict.fromkeys(["New data", "Forecast error", "Data releases"], BLUE),
    "Data revisions": Paint(BLUE.colour, hatched=True),
    "Near-term forecast": ORANGE,
    "Trend": Paint("#b9c0c8", hatched=True),
    "Initial state": Paint("#7d8894"),
    "Information set update": Paint("#7d8894", hatched=True),
    "Policy misalignment": Paint("#d55e00", hatched=True),
    "Model change": Paint("#3d4650"),
    "Bound": Paint("#7a1f2b"),
    "Nonlinearity": Paint("#7a1f2b", hatched=True),
    "Code change": Paint("#3d4650", hatched=True),
    OTHER: PALE,
}


def nth(position: int, colours: Sequence[str] = CYCLE) -> Paint:
    """Past the last, the colours come round again with hatching, which makes a line dotted."""
    turn, place = divmod(position, len(colours))
    return Paint(colours[place], hatched=turn % 2 == 1)


def palette(headings: Iterable[str]) -> dict[str, Paint]:
    """A paint for each heading, by its first place among ``headings``."""
    unpainted = [heading for heading in dict.fromkeys(headings) if heading not in _FIXED]
    return _FIXED | {heading: nth(position) for position, heading in enumerate(unpainted)}


def tint(paint: Paint, strength: float) -> Paint:
    """A mix with white, from white at 0 to the paint itself at 1."""
    channels = (round(255 - strength * (255 - value)) for value in bytes.fromhex(paint.colour[1:]))
    return Paint(f"#{bytes(channels).hex()}")
