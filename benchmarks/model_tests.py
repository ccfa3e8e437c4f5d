"""How often the tests of ``model report`` and ``check`` sound, on data from a true model and from spoilt ones.

Run ``python benchmarks/model_tests.py [CASE...]``. It takes a few minutes.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from roundcast.models.languages import read_model
from roundcast.models.structural.diagnose import verdicts
from roundcast.models.structural.diagnose.diagnosis import Diagnosis
from roundcast.models.structural.diagnose.samples import Samples, simulated
from roundcast.models.structural.filter.history import smooth
from roundcast.models.structural.solve.solution import Solution, solve

MODEL = Path(__file__).parents[1] / "tests" / "reference" / "qpm" / "open_economy.mod"
QUARTERS, BURN_IN = 80, 300
SHARING = 10  # data sets that are held against the same simulated samples, which saves most of the time
# Each case's number of data sets, the shock that it spoils and how, and the test that should see it.
CASES = {
    "true": (300, "e_y_gap", lambda z: z, ""),
    "large": (100, "e_y_gap", lambda z: 2 * z, "p_size"),
    "persistent": (100, "e_y_gap", lambda z: lfilter([0.8], [1, -0.6], z), "p_persistence"),
    "absorbed": (100, "e_y_gap", lambda z: z + 1, "p_bias"),
    "lasting": (50, "e_i", lambda z: lfilter([0.6], [1, -0.8], z), "p_persistence"),
    "biased": (50, "e_i", lambda z: z + 1, "p_bias"),
}


def data_set(solution: Solution, case: str, rng: np.random.Generator) -> pd.DataFrame:
    model, j = solution.model, solution.model.shocks.index(CASES[case][1])
    z = rng.standard_normal((BURN_IN + QUARTERS, len(model.shocks)))
    z[:, j] = CASES[case][2](z[:, j])
    x = solution.from_rest(((z * model.shock_std) @ solution.Q.T + solution.k)[:, :, None])
    quarters = pd.period_range("2005Q1", periods=QUARTERS, freq="Q")
    return pd.DataFrame(x[BURN_IN:, : len(model.variables), 0], quarters, model.variables)[
        list(model.observed)
    ]


def rates(case: str) -> pd.Series:
    solution, rng, (count, shock, _, test), rows = (
        solve(read_model(MODEL)),
        np.random.default_rng(1),
        CASES[case],
        [],
    )
    for number in range(count):
        history = smooth(solution, data_set(solution, case, rng))
        if number % SHARING == 0:
            null = simulated(history, 999, seed=number)
        values, shocks = null.values.copy(), null.shocks.copy()
        values[:, 0], shocks[:, :, :1] = history.values, history.smoothed.shocks
        diagnosis = Diagnosis(solution, history)
        vars(diagnosis)["samples"] = Samples(values, shocks)
        failed = diagnosis.shocks.filter(like="p_") <= verdicts.LEVEL
        rows.append(
            {
                "any shock marked": failed.to_numpy().any(),
                "the right test": failed.at[shock, test] if test else np.nan,
                "any moment marked": (diagnosis.fit["p"] <= verdicts.LEVEL).any(),
                "check warns": any(verdict.grave for verdict in verdicts.of_data(diagnosis)),
            }
        )
    return 100 * pd.DataFrame(rows, dtype=float).mean()


if __name__ == "__main__":
    print(pd.DataFrame({case: rates(case) for case in sys.argv[1:] or CASES}).T.round(1).to_string())
