"""Contributions of inputs to paths: the common result of every decomposition."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd


class Cause(NamedTuple):
    kind: str
    group: str
    input: str
    input_period: str = ""
    reason: str = ""


@dataclass(frozen=True)
class Contributions:
    """``values`` is (causes, periods, variables)."""

    causes: tuple[Cause, ...]
    periods: pd.PeriodIndex
    variables: tuple[str, ...]
    values: np.ndarray

    def total(self) -> pd.DataFrame:
        return pd.DataFrame(self.values.sum(axis=0), self.periods, list(self.variables))

    def to_frame(self) -> pd.DataFrame:
        """One row for each cause, variable and period."""
        count, periods, variables = self.values.shape
        causes = pd.DataFrame(list(self.causes), columns=list(Cause._fields), dtype=str)
        return (
            causes.iloc[np.repeat(np.arange(count), periods * variables)]
            .reset_index(drop=True)
            .assign(
                variable=pd.array(np.tile(np.repeat(self.variables, periods), count), dtype="str"),
                period=pd.array(np.tile(self.periods.astype(str), count * variables), dtype="str"),
                value=self.values.transpose(0, 2, 1).ravel(),
            )
        )


def batches(columns: Sequence[object], cells: int) -> Iterator[slice]:
    """Slices of ``columns`` small enough to push through in about 100 MB, at ``cells`` numbers a column."""
    size = max(64, 4_000_000 // cells)
    return (slice(start, start + size) for start in range(0, len(columns), size))
