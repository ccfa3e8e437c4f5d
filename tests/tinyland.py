"""A small simulated country, so that a whole round takes a few seconds."""

import numpy as np
import pandas as pd

MODEL = """
var pi (long_name='Inflation, quarterly') pi4 (long_name='Inflation') l_cpi y_gap (long_name='Output gap')
    l_y l_y_bar i (long_name='Policy rate') l_oil (long_name='Oil price') pi_oil;
varexo e_pi e_tariff e_y e_y_bar e_i e_oil;
parameters i_pi;
i_pi = 1.5;
model(linear);
    pi = 0.4*pi(-1) + 0.3*pi(+1) + 0.3*2 + 0.2*y_gap(-1) + 0.01*pi_oil + e_pi + e_tariff;
    l_cpi = l_cpi(-1) + pi/4;
    pi4 = l_cpi - l_cpi(-4);
    y_gap = 0.7*y_gap(-1) - 0.1*(i - pi(+1) - 1) + e_y;
    l_y = l_y_bar + y_gap;
    l_y_bar = l_y_bar(-1) + 0.5 + e_y_bar;
    i = 0.7*i(-1) + 0.3*(3 + i_pi*(pi4(+3) - 2) + 0.5*y_gap) + e_i;
    pi_oil = e_oil;
    l_oil = l_oil(-1) + pi_oil/4;
end;
shocks;
    var e_pi; stderr 0.8; var e_tariff; stderr 0; var e_y; stderr 0.5; var e_y_bar; stderr 0.2;
    var e_i; stderr 0.4; var e_oil; stderr 30;
end;
varobs l_cpi l_y i l_oil;
"""

SETTINGS = """
name = "Tinyland"

[[source]]
path = "data/*.csv"
vintage = 2026-12-15
backdate = true

[series]
cpi = { description = "Consumer prices", lag_days = 10, adjust = "x13", outliers = false }
goods = { lag_days = 10 }
services = { lag_days = 10 }
power = { lag_days = 10 }
oil = { lag_days = 1 }
rate = { lag_days = 1, transform = 1 }
gdp = { lag_days = 30 }

[model.observe]
l_cpi = { series = "cpi", transform = "log" }
l_y = { series = "gdp", transform = "log" }
i = { series = "rate" }
l_oil = { series = "oil", transform = "log" }

[model.exogenous]
l_oil = "e_oil"

[groups]
Oil = ["l_oil", "e_oil"]

[near_term]
pi = { series = "cpi", transform = "qoq", shock = "e_pi" }
l_oil = { series = "oil", transform = "log", shock = "e_oil", method = "latest", group = "Oil" }

[monthly]
goods.drivers = ["oil"]

[components.headline]
series = "cpi"
variable = "pi"

[components.goods]
parent = "headline"
series = "goods"
weights = { 2020 = 40 }
determinants = [{ name = "goods", lag = 1 }, { name = "pi_oil", sign = "positive" }]

[components.services]
parent = "headline"
series = "services"
weights = { 2020 = 50 }
determinants = [{ name = "services", lag = 1 }, { name = "y_gap", sign = "positive" }]

[components.power]
parent = "headline"
series = "power"
weights = { 2020 = 10 }
regulated = true
shock = "e_tariff"

[suite]
targets = ["cpi"]

[suite.models]
random_walk = { kind = "random_walk", draws = 200 }
ar = { kind = "ar", draws = 200 }

[report]
inflation = "pi4"
rate = "i"
target = 2
band = 1
table = ["y_gap"]
charts = { "Output gap" = ["y_gap"] }
variables = { pi4 = { print = "percent_change", unit = "% y/y" }, i = { unit = "%" } }
"""

OIL_SCENARIO = """
description = "Dearer oil"
probability = 0.25
units = "printed"

[[tune]]
variable = "l_oil"
shock = "e_oil"
start = "T+2"
end = "T+8"
values = [30]
relative = true
group = "Oil"
reason = "A supply cut"
"""


def simulate(seed=1):
    """Monthly series from 2010 to November 2026, and quarterly GDP."""
    rng = np.random.default_rng(seed)
    months = pd.period_range("2010-01", "2026-11", freq="M", name="period")

    def persistent(rho, std, n=None):
        x = rng.normal(0, std, n or len(months))
        for t in range(1, len(x)):
            x[t] += rho * x[t - 1]
        return x

    oil = persistent(0.2, 4)
    changes = {
        "goods": 0.12 + 0.03 * oil + persistent(0.3, 0.2),
        "services": 0.2 + persistent(0.7, 0.08),
        "power": np.where(rng.random(len(months)) < 0.08, 2.0, 0.0),
        "oil": oil,
    }
    monthly = 100 * np.exp(pd.DataFrame(changes, months).cumsum() / 100)
    relatives = (
        monthly[["goods", "services", "power"]] / monthly.loc["2019-12", ["goods", "services", "power"]]
    )
    season = 1 + 0.002 * np.sin(2 * np.pi * months.month / 12)
    monthly["cpi"] = relatives @ [40, 50, 10] * season
    monthly["rate"] = 3 + persistent(0.97, 0.15)
    quarters = pd.period_range("2010Q1", "2026Q3", freq="Q", name="period")
    log_gdp = 0.5 * np.arange(len(quarters)) + persistent(0.8, 0.5, len(quarters))
    return monthly.round(4), pd.DataFrame({"gdp": 100 * np.exp(log_gdp / 100)}, quarters).round(4)


def write_project(folder):
    for name in ("data", "judgment", "scenarios"):
        (folder / name).mkdir(parents=True)
    monthly, quarterly = simulate()
    monthly.to_csv(folder / "data" / "monthly.csv")
    quarterly.to_csv(folder / "data" / "quarterly.csv")
    (folder / "model.mod").write_text(MODEL)
    (folder / "roundcast.toml").write_text(SETTINGS)
    (folder / "scenarios" / "oil.toml").write_text(OIL_SCENARIO)
    return folder
