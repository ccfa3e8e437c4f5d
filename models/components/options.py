"""What a project says about its price tree."""

from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, field_validator, model_validator

from ...validation import limits
from ...validation.options import Label, Moves, Options

Link = Literal["december", "january", "double"]
ItemKind = Literal["food", "goods", "services", "fuel", "utility"]
Names = str | tuple[str, ...]


class BasketDrivers(Options):
    """The ``[basket.drivers]`` table: daily, weekly or monthly prices in home currency that pass through to items."""

    oil: Names = ()  #: The series of oil, or several.
    gas: Names = ()  #: The series of wholesale gas, or several.
    food: Names = ()  #: The series of food commodities, or several.
    exchange_rate: Names = ()  #: The series of the exchange rate, on which up is weaker, or several.

    @property
    def by_role(self) -> dict[str, tuple[str, ...]]:
        """The series of each role that has any."""
        return {role: (names,) if isinstance(names, str) else names for role, names in self if names}

    @property
    def series(self) -> list[str]:
        return [name for names in self.by_role.values() for name in names]


class BasketOptions(Options):
    """The ``[basket]`` table: the items, their drivers, and how the office uses its weights."""

    items: str | None = Field(None, min_length=1)  #: A CSV file with a row for each item.
    #: The model's shock that carries the file's regulated items; by default e_regulated, if the model has it.
    shock: str | None = None
    #: The month in which the office chains its index: December (the HICP), January, or both (the UK's CPI).
    link: Link = "december"
    start: int | None = Field(None, ge=1900, le=2200)  #: The year before which weights are ignored.
    #: For backdating, days from the end of their first month in force to the weights' release, if not the leaves' lag.
    lag_days: int | None = None
    #: Warn if the leaves miss a published y/y rate by more than this on average, in points.
    tolerance: Annotated[PositiveFloat, Moves.FINDINGS] = 0.1
    drivers: BasketDrivers = BasketDrivers()  #: The prices that pass through to the items.


class Determinant(Options):
    """One term of a leaf's equation."""

    name: str  #: The component or driver whose rate enters the equation.
    lag: int = Field(0, ge=0, le=limits.SHIFT)  #: The quarters by which it is lagged.
    #: The sign that the estimated coefficient must have.
    sign: Literal["positive", "negative", "any"] = "any"
    value: float | None = None  #: The coefficient, if it is fixed rather than estimated.

    @property
    def label(self) -> str:
        """The term as results name it, such as ``y_gap(-1)``."""
        return f"{self.name}(-{self.lag})" if self.lag else self.name

    @model_validator(mode="after")
    def _value_has_the_sign(self) -> Self:
        if (self.value or 0) * {"positive": 1, "negative": -1, "any": 0}[self.sign] < 0:
            raise ValueError(f"the value {self.value} is not {self.sign}: change the value or drop the sign")
        return self


class Component(Options):
    """One ``[components.NAME]`` table: a node of the price tree."""

    parent: str | None = None  #: The component above this one; headline has none.
    description: Label = ""  #: The component's label in reports.
    series: str | None = None  #: Its price index; an inner component without one is built from its leaves.
    #: A leaf's weight by year, in percent of headline at the prices of the link month.
    weights: dict[int, PositiveFloat] = {}
    #: The warehouse's series of a leaf's weights, in place of weights. Headline's gives their total.
    weight_series: str | None = Field(None, min_length=1)
    #: What sort of item a leaf is, which decides the drivers that pass through to it.
    kind: ItemKind | None = None
    #: The warehouse's series of a leaf's announced percent changes, by month.
    announced_series: str | None = Field(None, min_length=1)
    regulated: bool = False  #: Whether the price moves only as announced.
    determinants: tuple[Determinant, ...] = ()  #: The terms of a free leaf's equation.
    #: A fixed intercept, or a regulated leaf's rate when nothing is announced, in annualised percent.
    constant: float | None = None
    #: The structural model's variable for this component's annualised q/q log rate.
    variable: str | None = None
    #: The structural model's shock that carries a regulated leaf's announced changes.
    shock: str | None = None

    @field_validator("weights", mode="before")
    @classmethod
    def _is_not_a_name(cls, weights: object) -> object:
        if isinstance(weights, str):
            raise ValueError('to take them from a file or the warehouse, write weight_series = "NAME"')
        return weights

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        if self.weights and self.weight_series:
            raise ValueError("weights and weight_series each give the weights: keep one")
        if self.regulated and self.determinants:
            raise ValueError("a regulated price has no determinants: drop them, or drop regulated = true")
        if self.shock and not self.regulated:
            raise ValueError("shock carries announced changes in a regulated price: add regulated = true")
        labels = [term.label for term in self.determinants]
        if twice := [label for label in labels if labels.count(label) > 1]:
            raise ValueError(f"the determinant {twice[0]} is listed twice: keep one")
        return self
