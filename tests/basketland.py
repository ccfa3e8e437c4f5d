"""A simulated country on the starter's model, whose prices come as a basket of items."""

import shutil
from importlib.resources import files

import numpy as np
import pandas as pd
from small_basket import laspeyres

ITEMS = pd.DataFrame(
    [
        ("bread", "food", "food", 10),
        ("fruit", "food", "food", 5),
        ("clothes", "goods", "goods", 10),
        ("cars", "goods", "goods", 18),
        ("rent", "services", "services", 27),
        ("meals", "services", "services", 17),
        ("fares", "services", "services", 3),
        ("petrol", "energy", "fuel", 5),
        ("power", "energy", "utility", 5),
    ],
    columns=["series", "parent", "kind", "weight"],
).set_index("series")
LAST = pd.Period("2026-06")  # of the prices
BASKET = """
[components.headline]
series = "cpi"
variable = "pi"

[basket]
items = "items.csv"

[basket.drivers]
oil = "oil"
exchange_rate = "exchange_rate"
"""


def simulate(seed=3):
    """The items' prices and the other monthly series from December 2007, and quarterly GDP."""
    rng, months = np.random.default_rng(seed), pd.period_range("2007-12", LAST, freq="M", name="period")

    def persistent(rho, std, count=len(months)):  # noqa: B008
        return pd.Series(rng.normal(0, std, count)).ewm(alpha=1 - rho, adjust=False).mean().to_numpy()

    oil, currency, common = (
        rng.normal(0, 6, len(months)),
        rng.normal(0, 1.5, len(months)),
        persistent(0.9, 0.2),
    )
    imported = 0.15 * pd.Series(currency).rolling(6, min_periods=1).mean().to_numpy()
    changes = pd.DataFrame(rng.normal(0.2, 0.15, (len(months), len(ITEMS))), months, ITEMS.index)
    changes = changes.add(common, axis=0)
    changes[["bread", "fruit", "clothes", "cars"]] += imported[:, None]
    changes["fruit"] += 2 * np.sin(np.pi * months.month / 6)
    changes["clothes"] += np.select([months.month.isin([1, 7]), months.month.isin([3, 9])], [-4, 4])
    changes["petrol"] += 0.25 * oil + 0.15 * np.r_[0, oil[:-1]]
    changes["power"] = np.where(months.month.isin([4, 10]), rng.normal(1.2, 2, len(months)), 0.0)
    others = pd.DataFrame({"oil": oil, "exchange_rate": currency}, months)
    others = 100 * np.exp(others.cumsum() / 100)
    others["policy_rate"] = 4.5 + persistent(0.95, 3)
    quarters = pd.period_range("2008Q1", "2026Q2", freq="Q", name="period")
    gdp = 100 * np.exp((0.6 * np.arange(len(quarters)) + persistent(0.8, 3, len(quarters))) / 100)
    return 100 * np.exp(changes.cumsum() / 100), others, pd.DataFrame({"gdp": gdp}, quarters)


def write_prices(folder, prices):
    """With the headline that the office makes of them."""
    weights = pd.DataFrame([ITEMS["weight"]] * 19, pd.period_range("2008", "2026", freq="Y", name="period"))
    prices.assign(cpi=laspeyres(prices, weights)).rename_axis("period").to_csv(folder / "data" / "prices.csv")
    weights.add_prefix("w_").to_csv(folder / "data" / "weights.csv")


def write_project(folder):
    shutil.copytree(files("roundcast.project.examples") / "starter", folder)
    shutil.rmtree(folder / "scenarios")
    prices, others, gdp = simulate()
    write_prices(folder, prices)
    others.to_csv(folder / "data" / "others.csv")
    gdp.to_csv(folder / "data" / "gdp.csv")
    items = ITEMS.drop(columns="weight").assign(weight_series="w_" + ITEMS.index)
    items.assign(description=ITEMS.index.str.title()).to_csv(folder / "items.csv")
    settings = (folder / "roundcast.toml").read_text()
    settings = settings.replace('"x13", lag_days = 60 }', '"none", lag_days = 30 }\noil = { lag_days = 1 }')
    (folder / "roundcast.toml").write_text(settings + BASKET)
    return folder
