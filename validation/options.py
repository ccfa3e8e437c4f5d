"""The base of everything that a user writes in a settings file.

A setting counts as moving forecasts unless its own type says otherwise, as in ``Annotated[str, Moves.NOTHING]``.
"""

from enum import Enum, auto
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict

Value = TypeVar("Value")


class Moves(Enum):
    NOTHING = auto()  # no forecast reads it: a label, say, or when and where something runs
    FINDINGS = auto()  # what a run stops on or warns of, and no number
    DRAWS = auto()  # the noise of a simulation, and not the model


Label = Annotated[str, Moves.NOTHING]


class Options(BaseModel):
    """Immutable, and strict about unknown keys, so that a misspelt setting is never ignored."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Described(Options):
    description: Label = ""  #: What reports call this forecast, in place of its kind or its name.


def at_defaults(value: Value, *marks: Moves) -> Value:
    """A copy in which every setting with one of these marks has its default, at any depth."""
    changed: Any = value
    if isinstance(value, BaseModel):
        settings = {
            name: field.get_default()
            if any(mark in field.metadata for mark in marks)
            else at_defaults(getattr(value, name), *marks)
            for name, field in type(value).model_fields.items()
        }
        changed = value.model_construct(**settings)
    elif isinstance(value, dict):
        changed = {name: at_defaults(inner, *marks) for name, inner in value.items()}
    elif type(value) in (list, tuple):
        changed = type(changed)(at_defaults(inner, *marks) for inner in changed)
    return changed
