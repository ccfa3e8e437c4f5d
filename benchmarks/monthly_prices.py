"""The speed of the monthly prices on the UK's basket, and their accuracy beside AutoARIMA on each item."""

import json
import os
import subprocess
import sys
from dataclasses import replace
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from baskets import FILES, data_folder, write_project
from timing import roundcast, seconds, wall

from roundcast.evaluation.monthly.origin import forecast_headline, headline_rates
from roundcast.messages.findings import gathered
from roundcast.models.known import Known
from roundcast.models.prices.basket import Basket
from roundcast.models.scoring.monthly import annual_rates
from roundcast.project.folder import Project
from roundcast.project.inputs.basket_alone import basket_input_codes, basket_inputs
from roundcast.tasks.ingesting import ingest_sources

HERE = Path(__file__).parent
STATSFORECAST, VERSION = HERE.parent / "build" / "statsforecast", "2.1.1"
ORIGINS = pd.period_range("2010-03", "2024-01", freq="M")[::23]  # each in another month of the year
HORIZONS = [1, 3, 6, 12]
MANY = 300
Row = tuple[str, str, str]


def measure() -> list[Row]:
    if not (data := data_folder()):
        return [("monthly prices", "", f"not measured: ROUNDCAST_TEST_DATA must hold {', '.join(FILES)}")]
    with TemporaryDirectory() as scratch, gathered():
        uk, large = (write_project("uk", data, Path(scratch, name)) for name in ("uk", "large"))
        return [_evaluation(uk), *_against_auto_arima(Project.read(uk), data), _many_items(large)]


def _evaluation(folder: Path) -> Row:
    before = os.times()
    waited = wall(roundcast(folder, "evaluate", "--monthly", "--from", "2010-01", "--to", "2024-12"))
    cpu = sum(os.times()[2:4]) - sum(before[2:4])
    return (
        "evaluate --monthly in a new folder: 180 origins of 85 items",
        "",
        f"{waited:.0f} s; {cpu:.0f} s of CPU",
    )


def _against_auto_arima(project: Project, data: Path) -> list[Row]:
    prices = data / "prices/uk/prices.csv"
    theirs = _auto_arima(prices, list(project.items))
    outturns = annual_rates(pd.read_csv(prices, index_col=0)["cpi"])
    times, our_errors, their_errors = [], [], []
    for origin in ORIGINS:
        known, basket = _inputs(project, origin)
        ahead = pd.period_range(origin + 1, periods=HORIZONS[-1])
        came, changes = (
            outturns[ahead.astype(str)].to_numpy(),
            pd.DataFrame(theirs["changes"][str(origin)], ahead),
        )
        our_errors.append(came - forecast_headline(project, known, basket)[0][: len(ahead)])
        their_errors.append(came - headline_rates(basket, changes, ahead))
        times.append(_forecast_seconds(project, known, basket))
    ours, rival = np.mean(times), f"AutoARIMA on each item, statsforecast {VERSION}"
    speed = f"{theirs['seconds'] / ours:.0f} times as fast ({1000 * ours:.0f} ms against {theirs['seconds']:.0f} s)"
    accuracy = f"{_rmse(our_errors)} against {_rmse(their_errors)}"
    return [
        ("one forecast of 85 items", rival, speed),
        (f"RMSE of y/y inflation at {HORIZONS} months, from {len(ORIGINS)} origins", rival, accuracy),
    ]


def _auto_arima(prices: Path, items: list[str]) -> dict:
    """Each item's changes from each origin, and the CPU time of one origin. They take minutes, and so are kept."""
    job = {"items": items, "origins": list(ORIGINS.astype(str)), "horizon": HORIZONS[-1], "months": 120}
    kept = STATSFORECAST / f"{sha256(json.dumps(job).encode() + prices.read_bytes()).hexdigest()[:16]}.json"
    python = STATSFORECAST / "bin" / "python"
    if not (STATSFORECAST / "ready").exists():
        subprocess.run([sys.executable, "-m", "venv", STATSFORECAST], check=True)
        subprocess.run([python, "-m", "pip", "install", "-q", f"statsforecast=={VERSION}"], check=True)
        (STATSFORECAST / "ready").touch()
    if not kept.exists():
        asked = json.dumps(job | {"prices": str(prices)}).encode()
        kept.write_bytes(subprocess.check_output([python, HERE / "statsforecast_side.py"], input=asked))
    return json.loads(kept.read_bytes())


def _many_items(folder: Path) -> Row:
    """The UK's items, and noisy copies of them."""
    items = pd.read_csv(folder / "items.csv")
    prices, weights = (
        pd.read_csv(folder / f"data/{name}.csv", index_col=0) for name in ("prices", "weights")
    )
    copied = items.iloc[np.arange(MANY - len(items)) % len(items)]
    names = [f"copy{number}" for number in range(len(copied))]
    weight_names = [f"w_{name}" for name in names]
    noise = np.exp(np.random.default_rng(0).normal(0, 0.002, (len(prices), len(names))))
    prices.join(prices[copied["series"]].set_axis(names, axis=1) * noise).to_csv(folder / "data/prices.csv")
    weights = weights.join(weights[copied["weight_series"]].set_axis(weight_names, axis=1))
    weights.mul(1000 / weights.sum(axis=1), axis=0).to_csv(folder / "data/weights.csv")
    pd.concat([items, copied.assign(series=names, weight_series=weight_names)]).to_csv(
        folder / "items.csv", index=False
    )
    project = Project.read(folder)
    ingest_sources(project, project.settings.source)
    reading = seconds(lambda: _inputs(project, ORIGINS[-1]), 3)
    forecasting = _forecast_seconds(project, *_inputs(project, ORIGINS[-1]))
    result = f"{forecasting:.2f} s, after {reading:.2f} s to read and prepare their vintage"
    return f"one forecast of {MANY} items", "", result


def _inputs(project: Project, origin: pd.Period) -> tuple[Known, Basket]:
    cutoff = (origin + 1).start_time.date().replace(day=25)
    return basket_inputs(
        project, project.location.warehouse.read(basket_input_codes(project), cutoff), cutoff
    )


def _forecast_seconds(project: Project, known: Known, basket: Basket) -> float:
    """Each run takes a copy of the basket, which remembers nothing of the last."""
    return seconds(lambda: forecast_headline(project, known, replace(basket)), 3)


def _rmse(errors: list[np.ndarray]) -> str:
    by_horizon = np.sqrt(np.square(errors).mean(axis=0))
    return ", ".join(f"{by_horizon[horizon - 1]:.2f}" for horizon in HORIZONS)


if __name__ == "__main__":
    for line in measure():
        print(*line, sep=" | ")
