"""What a stored table is, and a set of tables that have been checked against their schemas."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import pandas as pd
from pandas.api.types import infer_dtype

_KINDS = {str: "O", float: "fi", int: "i", bool: "b"}  # the kinds of dtype that each type takes without loss


class Column(NamedTuple):
    name: str
    type: type
    meaning: str  # with the unit
    optional: bool = False


def text(name: str, meaning: str) -> Column:
    return Column(name, str, meaning)


def number(name: str, meaning: str) -> Column:
    return Column(name, float, meaning)


class Schema:
    """A stored table: its name, what it holds, and its columns in their order."""

    def __init__(self, name: str, meaning: str, *columns: Column) -> None:
        self.name, self.meaning, self.columns = name, meaning, columns

    def rows(self, rows: Iterable[Sequence[object]] = ()) -> pd.DataFrame:
        """A table from rows that have every column, in order."""
        return self.checked(pd.DataFrame(list(rows), columns=[column.name for column in self.columns]))

    @cached_property
    def empty(self) -> pd.DataFrame:
        return self.rows()

    def checked(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The frame as it is stored. One that does not fit is a fault of ours, not of the input."""
        types = {c.name: c.type for c in self.columns if c.name in frame or not c.optional}
        if sorted(frame.columns) != sorted(types):
            raise TypeError(f"table '{self.name}' has the columns {list(frame)}, not {list(types)}")
        stored = frame[list(types)].reset_index(drop=True)
        for (name, kind), dtype in zip(types.items(), stored.dtypes, strict=True):
            if dtype == kind.__name__:
                continue
            textual = kind is not str or infer_dtype(stored[name]) in ("string", "empty")
            if len(stored) and not (dtype.kind in _KINDS[kind] and textual):
                raise TypeError(f"table '{self.name}', column '{name}' holds {dtype}, not {kind.__name__}")
            stored[name] = stored[name].astype(kind)
        return stored


@dataclass(frozen=True)
class Tables:
    """Tables by name, picked by schema. One that is not here reads as its columns without rows."""

    frames: Mapping[str, pd.DataFrame] = field(default_factory=dict)

    @classmethod
    def of(cls, filled: Mapping[Schema, pd.DataFrame]) -> "Tables":
        return cls({schema.name: schema.checked(frame) for schema, frame in filled.items()})

    @classmethod
    def stacked(cls, parts: Sequence["Tables"]) -> "Tables":
        """All the parts' tables. Those of one name are put end to end."""
        names = dict.fromkeys(name for part in parts for name in part.frames)
        frames = {name: [part.frames[name] for part in parts if name in part.frames] for name in names}
        return cls({name: pd.concat(pieces, ignore_index=True) for name, pieces in frames.items()})

    def only(self, schemas: Iterable[Schema]) -> "Tables":
        return Tables({schema.name: self[schema] for schema in schemas if schema in self})

    def __getitem__(self, schema: Schema) -> pd.DataFrame:
        return self.frames[schema.name] if schema in self else schema.empty.copy(deep=False)

    def __contains__(self, schema: Schema) -> bool:
        return schema.name in self.frames

    def __or__(self, other: "Tables") -> "Tables":
        return Tables({**self.frames, **other.frames})


VARIABLE = text("variable", "The model's variable")
SERIES = text("series", "The project's series")
TARGET = text("variable", "The series that is forecast")
MODEL = text("model", "The forecast's name")
COMPONENT = text("component", "The node of the price tree")
PERIOD = text("period", "Such as 2026Q3, or 2026-07")
VALUE = number("value", "In the model's units")
PRINTED = number("value", "As printed")
