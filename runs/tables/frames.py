"""Between frames of periods by names, and the long tables that are stored."""

import numpy as np
import pandas as pd


def long(frame: pd.DataFrame, name: str = "variable") -> pd.DataFrame:
    """``name, period, value`` from a frame of periods by names, without its missing values."""
    names = np.repeat(frame.columns.to_numpy(str), len(frame))
    table = pd.DataFrame(
        {name: names, "period": np.tile(frame.index.astype(str), frame.shape[1])}, dtype="str"
    )
    return table.assign(value=frame.to_numpy(float).T.ravel()).dropna(subset="value").reset_index(drop=True)


def wide(table: pd.DataFrame, name: str = "variable", value: str = "value") -> pd.DataFrame:
    """The inverse of ``long``, for quarters."""
    frame = table.pivot(index="period", columns=name, values=value)[list(table[name].unique())]
    return frame.set_axis(pd.PeriodIndex(frame.index, freq="Q", name="period")).rename_axis(columns=None)
