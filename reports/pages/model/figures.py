"""What the sections of a model's page share."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....models.structural.diagnose.diagnosis import Diagnosis
from ....models.structural.model import StructuralModel

THIS, THAT = "This", "Other"  # the two calibrations


@dataclass(frozen=True)
class Calibrations:
    """The model in hand, any that it is held against, and the few variables that get charts."""

    this: Diagnosis
    other: Diagnosis | None
    charted: Sequence[str]


def label(model: StructuralModel, name: str) -> str:
    return name if model.describe(name) == name else f"{model.describe(name)} ({name})"


def key_to(model: StructuralModel, findings: str) -> str:
    """What the model's names in these sentences stand for. The sentences keep them, as the file to edit does."""
    names = [word for word in dict.fromkeys(re.findall(r"\w+", findings)) if model.describe(word) != word]
    return f"In words: {'; '.join(f'{name}, {model.describe(name)}' for name in names)}." if names else ""


def taken_as(diagnosis: Diagnosis, name: str) -> str:
    """How a variable is transformed for its moments."""
    form = {-1: "no moments", 0: "level", 1: "change", 2: "second difference"}[diagnosis.moments.order[name]]
    return f"{form}, 100 log" if name in diagnosis.model.logs else form


def percent(model: StructuralModel, names: Sequence[str] | pd.Index) -> np.ndarray:
    """The factors that put log variables in percent."""
    return np.where([name in model.logs for name in names], 100.0, 1.0)


def digits_for(values: pd.DataFrame | pd.Series) -> int:
    """Enough decimals to show two figures of a typical value."""
    sizes = np.abs(values.to_numpy(float))
    sizes = sizes[sizes > 1e-9]
    return int(np.clip(1 - np.floor(np.log10(np.median(sizes))), 2, 6)) if len(sizes) else 2


def magnified(data: pd.DataFrame, unit: str) -> tuple[str, pd.DataFrame]:
    """A chart's unit and data, such that a model in small units does not draw flat lines."""
    largest = np.nan_to_num(data.abs().max().max())
    factor = 1000 ** int(np.ceil(np.log10(0.02 / largest) / 3)) if 0 < largest < 0.02 else 1
    return (f"{unit}, times {factor:,}" if factor > 1 else unit), data * factor
