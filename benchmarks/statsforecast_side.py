"""AutoARIMA's side of the benchmark of monthly prices. Runs in statsforecast's own environment: JSON in, JSON out."""

import json
import sys
import warnings
from time import process_time

import numpy as np
import pandas as pd
from statsforecast.models import AutoARIMA

job = json.load(sys.stdin)
logs = 100 * np.log(pd.read_csv(job["prices"], index_col=0)[job["items"]])
warnings.simplefilter("ignore")


def changes(history: np.ndarray) -> list[float]:
    path = AutoARIMA(season_length=12).forecast(history, h=job["horizon"])["mean"]
    return np.diff(path, prepend=history[-1]).tolist()


start, forecasts = process_time(), {}
for origin in job["origins"]:
    sample = logs.loc[:origin].tail(job["months"])
    forecasts[origin] = {item: changes(sample[item].dropna().to_numpy()) for item in job["items"]}
json.dump({"seconds": (process_time() - start) / len(forecasts), "changes": forecasts}, sys.stdout)
