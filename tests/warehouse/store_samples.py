"""Small tables and runs for the store's tests, and for the child processes that they start."""

import hashlib
from datetime import UTC, datetime

import numpy as np
import pandas as pd

from roundcast.warehouse.readers.table import DataTable
from roundcast.warehouse.runs import StoredRun, new_run_id


def table(figures, *, whole=False, origin="data.csv", transforms=None):
    """``figures`` maps "series period", or "series period vintage", to a value."""
    keys = [[*key.split(), "NaT"] for key in figures]
    rows = pd.DataFrame(
        {
            "series": pd.Categorical([key[0] for key in keys]),
            "period": pd.Categorical([key[1] for key in keys]),
            "vintage": np.array([key[2] for key in keys], "datetime64[s]"),
            "value": np.array(list(figures.values()), float),
        }
    )
    return DataTable(
        rows, origin, hashlib.sha256(repr(figures).encode()).hexdigest(), "long", whole, transforms or {}
    )


def known(warehouse, as_of=None, pin=None):
    rows = warehouse.read(None, as_of, pin).observations
    return dict(zip(rows["series"] + " " + rows["period"], rows["value"], strict=True))


def run(name="2026Q3", **tables):
    return StoredRun(new_run_id(), "round", name, datetime.now(UTC), None, None, (), {}, tables)


def noise(rows):
    """Values that do not compress."""
    return np.random.default_rng(0).normal(size=rows)
