"""A parameter to estimate as a model file states it, and the spellings of its name and prior."""

import re
from typing import NamedTuple


class Estimated(NamedTuple):
    """A parameter to estimate, as it was written."""

    name: str  # a parameter's, or "stderr e", or "corr e, u"
    place: str
    start: float | None = None
    lower: float | None = None
    upper: float | None = None
    shape: str | None = None
    mean: float | None = None
    std: float | None = None
    support: tuple[float | None, float | None] = (None, None)
    from_calibration: bool = False  # whether the search starts there, in place of the prior's mean
    fault: str = ""


def spelt(name: str) -> str:
    """One spelling for "stderr e" and "corr e, u"."""
    kind, *names = re.split(r"[\s,]+", name.strip())
    return f"{kind.lower()} {', '.join(names)}" if names else kind


def key_of(name: str) -> str:
    """The name under which a parameter file gives it: ``std_e`` for "stderr e", ``corr_e__u`` for "corr e, u"."""
    kind, _, names = spelt(name).partition(" ")
    prefix = {"stderr": "std_", "corr": "corr_"}.get(kind)
    return prefix + "__".join(sorted(names.split(", "))) if prefix and names else name


def shape_of(text: str) -> str:
    """One spelling for the shape of a prior."""
    return text.lower().removesuffix("_pdf").replace("inv_gamma1", "inv_gamma")
