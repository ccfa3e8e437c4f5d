"""What a project says about its factors. It travels with the data, so that every model extracts them alike."""

from typing import Literal

from pydantic import Field, NonNegativeInt

from ..validation.options import Options


class FactorOptions(Options):
    """How factors are extracted. With ``by_sector``, ``number`` and ``most`` hold for each sector."""

    #: The number of factors, or the criterion that chooses it. Without it, ic2 does, and a FAVAR takes three.
    number: NonNegativeInt | Literal["ic1", "ic2", "abc", "onatski"] | None = None
    most: int = Field(8, ge=1, le=100)  #: The most factors that a criterion may choose.
    #: Whether series enter seasonally adjusted, or as their trend-cycle where they have one.
    input: Literal["adjusted", "trend_cycle"] = "adjusted"
    by_sector: bool = False  #: Whether each sector has factors of its own series.
    #: The first period, such as 1960-01 or 1985Q1, if not the one by which half the series have begun.
    start: str | None = Field(None, pattern=r"^[12]\d{3}(Q[1-4]|-(0[1-9]|1[0-2]))$")
    #: Values more than this many interquartile ranges from the median are blanked.
    outlier_ranges: float = Field(10, ge=1)


USUAL_FACTORS = FactorOptions()
