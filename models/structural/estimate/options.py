"""What a user says about an estimation: the priors, the sample and the chains."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from ....validation import limits
from ....validation.options import Label, Moves, Options
from ..estimated import shape_of, spelt

SHAPES = ("normal", "beta", "gamma", "inv_gamma", "inv_gamma2", "weibull", "uniform")


def _quarter(text: str) -> str:
    if not (match := re.fullmatch(r"([12]\d{3})[- ]?[Qq]([1-4])", text.strip())):
        raise ValueError(f"'{text}' is not a quarter. Write it like 2026Q3.")
    return f"{match[1]}Q{match[2]}"


def _shape(text: str) -> str:
    if shape_of(text) not in SHAPES:
        raise ValueError(f"'{text}' is not a prior's shape. Choose from: {', '.join(SHAPES)}.")
    return shape_of(text)


_Quarter = Annotated[str, AfterValidator(_quarter)]
_Shape = Annotated[str, AfterValidator(_shape)]


class PriorOptions(Options):
    #: normal, beta, gamma, inv_gamma, inv_gamma2, weibull or uniform. With none, the likelihood alone decides.
    shape: _Shape | None = None
    mean: float | None = None  #: The prior's mean.
    std: float | None = Field(None, gt=0, allow_inf_nan=True)  #: Its standard deviation.
    lower: float | None = None  #: The lowest value to try, and where a uniform prior begins.
    upper: float | None = None  #: The highest value to try, and where a uniform prior ends.
    support: tuple[float, ...] = Field((), max_length=2)  #: Where the density begins, and a beta's end.
    start: float | None = None  #: Where the search starts, if not at the prior's mean.


class PropertyPrior(Options):
    """A prior on a response, on a ratio of two shocks' sizes, or on a smoothed value."""

    response: str | None = None  #: The variable that responds to the shock.
    shock: str | None = None  #: The shock, a surprise of one standard deviation.
    per: str | None = None  #: A variable that the shock is scaled to raise by one on impact.
    #: The quarter of the response, 1 being the impact, or "peak" for the largest in 20 quarters.
    step: Annotated[int, Field(ge=1, le=limits.HORIZON)] | Literal["peak"] = "peak"
    ratio: tuple[str, str] | None = None  #: Two shocks: the first one's size over the second's.
    smoothed: str | None = None  #: The variable whose smoothed value the prior is on.
    period: _Quarter | None = None  #: The quarter of that value.
    shape: _Shape = "normal"  #: The prior's shape.
    mean: float  #: The prior's mean.
    std: float = Field(gt=0)  #: Its standard deviation.
    reason: Label = ""  #: Where the prior comes from.

    @model_validator(mode="after")
    def _is_one_property(self) -> Self:
        given = {name for name in self.model_fields_set if getattr(self, name) is not None}
        given -= {"shape", "mean", "std", "reason"}
        if self.step == "peak":
            given.discard("step")
        if given - {"per", "step"} != {"response", "shock"} and given not in (
            {"ratio"},
            {"smoothed", "period"},
        ):
            raise ValueError("give response and shock, or ratio, or smoothed and period.")
        return self


class EstimationOptions(Options):
    #: The prior of the parameter NAME, or of "stderr NAME" or "corr A, B". It replaces that in estimated_params.
    priors: dict[str, PriorOptions] = {}
    property: tuple[PropertyPrior, ...] = ()  #: A prior on a property of the model.
    fixed: tuple[str, ...] = ()  #: Entries of estimated_params that keep their calibrated values.
    start: _Quarter | None = None  #: The sample's first quarter, if not the filter's.
    end: _Quarter | None = None  #: The sample's last quarter, if not the last of history.
    #: The first quarters, which only start the filter. By default, as in the model's estimation command.
    presample: int | None = Field(None, ge=0)
    #: The draws to keep from each chain.
    draws: Annotated[int, Moves.DRAWS] = Field(0, ge=0, le=limits.DRAWS)
    chains: Annotated[int, Moves.DRAWS] = Field(4, ge=2, le=64)  #: The number of chains.
    seed: Annotated[int, Moves.DRAWS] = Field(0, ge=0)  #: The seed of the chains.

    @field_validator("priors")
    @classmethod
    def _names_each_once(cls, priors: dict[str, PriorOptions]) -> dict[str, PriorOptions]:
        named = {spelt(name): prior for name, prior in priors.items()}
        if len(named) < len(priors):
            raise ValueError("one parameter has two priors, spelt differently. Keep one.")
        return named
