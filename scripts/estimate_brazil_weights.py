"""Estimate the weights of the Brazil example's price tree, which its data do not include.

Within a year the IPCA is a fixed basket, so with each index set to one in the December before,

    headline[t] - headline[t-1] = sum of w[i] (leaf[i, t] - leaf[i, t-1])

A year's weights are the non-negative least-squares fit to its months, held to sum to one. They use that
year's own data, as a stand-in for the weights that IBGE had published by its start.

python scripts/estimate_brazil_weights.py
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import nnls

DATA = Path(__file__).parents[1] / "project" / "examples" / "brazil" / "data" / "monthly.csv.gz"
LEAVES = {
    "administered": "ipca_monitorados",
    "tradables": "ipca_comercializaveis",
    "non_tradables": "ipca_nao_comercializaveis",
}
SUM_TO_ONE = 1e3  # the weight of that restriction, as one more observation


def main() -> None:
    weights = estimate_weights(pd.read_csv(DATA, index_col="period"))
    for leaf in LEAVES:
        years = ", ".join(f"{year} = {weight:.1f}" for year, weight in weights[leaf].items())
        print(f"[components.{leaf}]\nweights = {{ {years} }}\n")
    print(f"# Largest yearly RMSE of monthly headline: {weights['rmse'].max():.3f} points")


def estimate_weights(monthly: pd.DataFrame) -> pd.DataFrame:
    """Weights in percent and the fit in points, for each year that has all twelve months."""
    growth = (1 + monthly[list(LEAVES.values())] / 100).assign(ipca=monthly["ipca"] / monthly["ipca"].shift())
    growth = growth.dropna()
    by_year = {}
    for year, months in growth.groupby(growth.index.str[:4].astype(int)):
        if len(months) == 12:
            steps = np.diff(months.cumprod().to_numpy(), axis=0, prepend=1)
            fitted = np.vstack([steps, np.full(steps.shape[1], SUM_TO_ONE)])
            weights, distance = nnls(fitted[:, :-1], fitted[:, -1])
            by_year[year] = 100 * np.append(weights, distance / np.sqrt(12))
    return pd.DataFrame(by_year, index=[*LEAVES, "rmse"]).T


if __name__ == "__main__":
    main()
