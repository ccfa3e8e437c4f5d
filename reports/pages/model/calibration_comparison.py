"""Two calibrations: where they differ, and which fits the data better."""

import numpy as np
import pandas as pd

from ....models.structural.diagnose.likelihoods import GIVEN, comparable_likelihoods
from ....models.structural.model import StructuralModel
from ...blocks import Block, Section, Table, Text
from ...wording import number
from .figures import THAT, THIS, Calibrations, digits_for

_TELLING = 2.0  # in log likelihood


def side_by_side(both: Calibrations, titles: tuple[str, str]) -> tuple[Section, list[str]]:
    """The section, and its conclusions for the page's findings."""
    this = both.this
    other = both.other
    conclusions = []
    if other is None:
        return Section("Two calibrations", []), []
    blocks: list[Block] = [Text(f"\u201c{THIS}\u201d is {titles[0]}, and \u201c{THAT}\u201d is {titles[1]}.")]
    if this.history and other.history:
        rows = [
            ("Diffuse, of all that each observes", this.history.log_likelihood, other.history.log_likelihood)
        ]
        if pair := comparable_likelihoods(this.history, other.history):
            rows.append((f"Of the series in common, given the first {GIVEN} values of each", *pair))
            gap = pair[1] - pair[0]
            fit = "about as well" if abs(gap) < _TELLING else "better" if gap > 0 else "worse"
            conclusions.append(
                f"The other calibration fits the data {fit}: its log likelihood is {number(pair[1])}, "
                f"against {number(pair[0])}."
            )
        else:
            conclusions.append(
                "The two likelihoods cannot be compared, since they are not of the same observations."
            )
        note = "Higher is better. Only the second row compares fairly, and it charges nothing for parameters."
        table = pd.DataFrame(rows, columns=["Measure", THIS, THAT])
        blocks.append(Table("likelihoods", "Log likelihood", table, note=note if pair else conclusions[0]))
    values = pd.DataFrame({THIS: _values(this.model), THAT: _values(other.model)})
    values = values[~np.isclose(values[THIS], values[THAT], rtol=1e-9, atol=0) & values.notna().any(axis=1)]
    table = values.rename_axis("Parameter").reset_index()
    differing = Table("differences", "The values that differ", table, digits=digits_for(values) + 1)
    blocks.append(
        differing if len(values) else Text("Their parameters and the sizes of their shocks are equal.")
    )
    return Section("Two calibrations", blocks), conclusions


def _values(model: StructuralModel) -> pd.Series:
    sizes = {f"stderr {name}": size for name, size in zip(model.shocks, model.shock_std, strict=True)}
    sizes |= {f"stderr {name}": size for name, size in model.measurement_std.items()}
    plain = {
        name: value
        for name, value in model.parameters.items()
        if name.replace("std_", "stderr ") not in sizes
    }
    return pd.Series(plain | sizes, dtype=float)
