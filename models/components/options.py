"""What a project says about its price tree."""

from typing import Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from ... import limits
from ...options import Options


class Determinant(Options):
    """One term of a leaf's equation. ``name`` is a component or a driver; ``value`` fixes the coefficient."""

    name: str
    lag: int = Field(default=0, ge=0, le=limits.SHIFT)
    sign: Literal["positive", "negative", "any"] = "any"
    value: float | None = None

    @property
    def label(self) -> str:
        return f"{self.name}(-{self.lag})" if self.lag else self.name

    @model_validator(mode="after")
    def _value_has_the_sign(self) -> Self:
        if (self.value or 0) * {"positive": 1, "negative": -1, "any": 0}[self.sign] < 0:
            raise ValueError(f"the value {self.value} is not {self.sign}: change the value or drop the sign")
        return self


class Component(Options):
    """One ``[components.NAME]`` table."""

    parent: str | None = None
    description: str = ""
    series: str | None = None
    weights: dict[int, PositiveFloat] = Field(default_factory=dict)  # percent, at December of the year before
    regulated: bool = False
    determinants: tuple[Determinant, ...] = ()
    constant: float | None = None  # fixes the intercept; a regulated leaf's rate when nothing is announced
    variable: str | None = None  # the structural model's annualised log rate for this component
    shock: str | None = None  # carries a regulated leaf's announced changes into the structural model

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        if self.regulated and self.determinants:
            raise ValueError("a regulated price has no determinants: drop them, or drop regulated = true")
        if self.shock and not self.regulated:
            raise ValueError("shock carries announced changes in a regulated price: add regulated = true")
        labels = [term.label for term in self.determinants]
        if twice := [label for label in labels if labels.count(label) > 1]:
            raise ValueError(f"the determinant {twice[0]} is listed twice: keep one")
        return self
