"""The small country with a basket from a file, whose office adds up its items by the textbook."""

import re

import numpy as np
import pandas as pd
from tinyland import MODEL, SETTINGS, simulate

MONTHS = pd.period_range("2010-01", "2026-11", freq="M", name="period")
ITEMS = """series,description,parent,kind,weight_series,announced_series
bread,Bread,food,food,w_bread,
fruit,Fruit,food,food,w_fruit,
shoes,Shoes,goods,goods,w_shoes,
discs,Discs,goods,goods,w_discs,
streaming,Streaming,services,services,w_streaming,
rent,Rent,services,services,w_rent,
flights,Flights,services,services,w_flights,
power,Electricity,utilities,utility,w_power,power_ahead
"""
BASKET = """
[components.headline]
series = "cpi"
variable = "pi"

[basket]
items = "items.csv"
shock = "e_tariff"
drivers.oil = "oil"
"""


def office(seed=3):
    """Prices with headline, and weights by year. Streaming takes the place of discs in 2020."""
    rng = np.random.default_rng(seed)
    names = [line.partition(",")[0] for line in ITEMS.splitlines()[1:]]
    changes = pd.DataFrame(rng.normal(0.2, 0.3, (len(MONTHS), len(names))), MONTHS, names)
    changes["fruit"] += 3 * np.sin(2 * np.pi * MONTHS.month / 12)
    changes["flights"] += rng.normal(0, 8, len(MONTHS)) + 30 * (MONTHS.month == 7) - 30 * (MONTHS.month == 9)
    changes["power"] = 2.0 * (MONTHS.month == 1) + 100 * np.log(1.25) * (MONTHS == "2026-04")
    prices = 100 * np.exp(changes.cumsum() / 100)
    years = pd.period_range("2011", "2026", freq="Y", name="period")
    weights = pd.DataFrame(rng.uniform(0.9, 1.1, (len(years), len(names))), years, names)
    weights *= [15, 8, 15, 5, 5, 40, 2, 8]
    weights.loc["2020":, "discs"] = weights.loc[:"2019", "streaming"] = np.nan
    weights = 1000 * weights.div(weights.sum(axis=1), axis=0)
    prices.loc["2020-01":, "discs"] = prices.loc[:"2019-11", "streaming"] = np.nan

    headline = pd.Series({pd.Period("2010-12"): 100.0})
    for year, shares in weights.iterrows():
        link = pd.Period(f"{year.year - 1}-12")
        relatives = prices.loc[link + 1 : link + 12] / prices.loc[link]
        headline = pd.concat([headline, headline[link] * (relatives * shares).sum(axis=1) / 1000])
    return prices.assign(cpi=headline).loc["2010-12":], weights.add_prefix("w_")


def write_project(folder, prices=None, weights=None, items=ITEMS, basket=BASKET):
    (folder / "data").mkdir(parents=True)
    monthly, quarterly = simulate()
    as_published = office()
    tables = {
        "prices": as_published[0] if prices is None else prices,
        "weights": as_published[1] if weights is None else weights,
        "monthly": monthly[["oil", "rate"]],
        "quarterly": quarterly,
    }
    for name, table in tables.items():
        table.to_csv(folder / "data" / f"{name}.csv", index_label="period")
    settings = re.sub(r"(?s)\[monthly\].*?(?=\[suite\])", "", SETTINGS)
    settings = re.sub(r"(?m)^(goods|services|power) = .*\n", "", settings).replace('"x13"', '"stl"')
    (folder / "roundcast.toml").write_text(settings + basket)
    (folder / "model.mod").write_text(MODEL)
    (folder / "items.csv").write_text(items)
    return folder
