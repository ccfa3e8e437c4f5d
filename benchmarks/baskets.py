"""The projects of the UK and the euro area, with a basket from a file, made from publishers' data.

    python benchmarks/baskets.py NAME FOLDER

NAME is uk, uk-told or euro-area. The folder ROUNDCAST_TEST_DATA holds the ``FILES``. In uk-told, each quarter's prices
of electricity and gas count as announced on its first day.
"""

import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import tomlkit

from roundcast.project import examples

FILES = (
    "prices/uk",
    "prices/euro-area",
    "prices/commodities.csv",
    "us-energy/brent_daily.csv",
    "formats/eurofxref-hist.zip",
    "forecasts/bank_of_england.csv",
)
FOODS = ["beef", "coffee", "maize", "palm_oil", "soybean_oil", "sugar", "wheat"]
PARTNERS = {  # illustrative shares in an effective exchange rate
    "GBP": {"EUR": 0.55, "USD": 0.3, "JPY": 0.08, "CHF": 0.04, "SEK": 0.03},
    "EUR": {"USD": 0.45, "GBP": 0.25, "JPY": 0.13, "CHF": 0.1, "SEK": 0.07},
}
DRIVERS = {"oil": "oil", "gas": "gas", "food": FOODS, "exchange_rate": "exchange_rate"}
DRIVER_SERIES = {name: {"lag_days": 1} for name in ("oil", "exchange_rate")}
DRIVER_SERIES |= {name: {"lag_days": 4} for name in ("gas", *FOODS)}


def data_folder() -> Path | None:
    data = os.environ.get("ROUNDCAST_TEST_DATA")
    return Path(data) if data and all(Path(data, name).exists() for name in FILES) else None


def write_project(name: str, data: Path, folder: Path) -> Path:
    settings = _euro_area(data, folder) if name == "euro-area" else _uk(data, folder, name == "uk-told")
    (folder / "roundcast.toml").write_text(tomlkit.dumps(settings), encoding="utf-8")
    return folder


def _euro_area(data: Path, folder: Path) -> dict:
    """A basket alone, with no structural model."""
    (folder / "data").mkdir(parents=True)
    _write_prices(data, "euro-area", "EUR", folder)
    return {
        "name": "Euro area",
        "source": [{"kind": "folder", "path": "data", "backdate": True}],
        "series": {"cpi": {"description": "HICP", "lag_days": 18}} | DRIVER_SERIES,
        "components": {"headline": {"series": "cpi"}},
        "basket": {"items": "items.csv", "link": "december", "drivers": DRIVERS},
    }


def _uk(data: Path, folder: Path, told: bool) -> dict:
    """On the starter's model, as calibrated. Its rounds close when the Bank of England's do."""
    examples.create(folder, "starter")
    _write_prices(data, "uk", "GBP", folder)
    source = data / "prices/uk"
    shutil.copyfile(source / "gdp-vintages.csv", folder / "data/gdp.csv")
    shutil.copyfile(data / "forecasts/bank_of_england.csv", folder / "bank.csv")
    pd.read_csv(source / "bank-rate.csv").query("date >= '1989'").to_csv(
        folder / "data/rate.csv", index=False
    )
    if told:
        shutil.copyfile(source / "announced.csv", folder / "data/announced.csv")
        items, announced = (pd.read_csv(source / name) for name in ("items.csv", "announced.csv"))
        names = "announced_" + items["series"]
        items["announced_series"] = names.where(names.isin(announced["series"]))
        items.to_csv(folder / "items.csv", index=False)

    settings = tomlkit.parse((folder / "roundcast.toml").read_text(encoding="utf-8")).unwrap()
    settings["round"]["cutoff_day"] = 35
    settings["model"]["start"] = "2000Q1"
    settings["model"]["parameters"] |= {"target": 2.0, "growth": 1.5, "neutral_rate": 0.5}
    series = {
        "cpi": {"description": "Consumer prices", "adjust": "x13", "lag_days": 20},
        "gdp": {"code": "gdpkp", "start": "2000Q1", "lag_days": 60, "max_age_days": 230},
        "policy_rate": {"code": "rate", "lag_days": 0, "transform": 1, "carry_forward": True},
    }
    bank = {"description": "Bank of England", "path": "bank.csv", "units": "level", "cutoff_day": 35}
    return settings | {
        "name": "United Kingdom",
        "series": series | DRIVER_SERIES,
        "components": {"headline": {"series": "cpi", "variable": "pi"}},
        "basket": {"items": "items.csv", "link": "double", "drivers": DRIVERS},
        "suite": {"targets": ["cpi"], "horizon": 9},
        "evaluation": {"outside": {"bank": bank}},
    }


def _write_prices(data: Path, country: str, currency: str, folder: Path) -> None:
    """The items, and their drivers in home currency."""
    source, target = data / "prices" / country, folder / "data"
    shutil.copyfile(source / "items.csv", folder / "items.csv")
    for name in ("prices.csv", "weights.csv"):
        shutil.copyfile(source / name, target / name)

    per_euro = pd.read_csv(data / "formats/eurofxref-hist.zip", index_col=0, parse_dates=True).sort_index()
    per_euro = per_euro.assign(EUR=1.0)
    shares = pd.Series(PARTNERS[currency])
    rates = per_euro[shares.index].rdiv(per_euro[currency], axis=0)
    effective, dollar = np.exp(np.log(rates) @ shares), rates["USD"]
    (100 * effective / effective.loc["2015"].mean()).rename("exchange_rate").round(4).to_csv(
        target / "exchange_rate.csv", index_label="date"
    )
    brent = pd.read_csv(data / "us-energy/brent_daily.csv", index_col=0, parse_dates=True)["Price"]
    oil = brent * dollar.reindex(brent.index, method="ffill", limit=4)
    oil.dropna().rename("oil").round(4).to_csv(target / "oil.csv", index_label="date")
    world = pd.read_csv(data / "prices/commodities.csv", index_col=0).rename(columns={"gas_europe": "gas"})
    at_home = world[["gas", *FOODS]].mul(dollar.groupby(dollar.index.strftime("%Y-%m")).mean(), axis=0)
    at_home.dropna().round(5).to_csv(target / "commodities.csv", index_label="period")


if __name__ == "__main__":
    if len(sys.argv) != 3 or sys.argv[1] not in ("uk", "uk-told", "euro-area") or not (data := data_folder()):
        sys.exit(__doc__)
    write_project(sys.argv[1], data, Path(sys.argv[2]))
