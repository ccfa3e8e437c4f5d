"""Small models to estimate, written out in full."""

import numpy as np
import pandas as pd

from roundcast.models.languages import ModelReader
from roundcast.models.structural.covariance import cholesky
from roundcast.models.structural.estimate.options import EstimationOptions
from roundcast.models.structural.estimate.problem import pose
from roundcast.models.structural.solve.solution import solve

AR = """var y; varexo e; parameters rho mu; rho = 0.5; mu = 0;
model(linear); y = mu + rho*(y(-1) - mu) + e; end; shocks; var e; stderr 1; end; varobs y;"""

GAPS = """var y pi i trend level; varexo e_y e_pi e_i e_trend; parameters a b c d growth;
a = 0.7; b = 0.2; c = 0.25; d = 1.5; growth = 0.5;
model(linear);
y = a*y(-1) - b*(i - pi(+1)) + e_y;
pi = 0.5*pi(-1) + 0.45*pi(+1) + c*y + e_pi;
i = 0.6*i(-1) + 0.4*(d*pi + 0.5*y) + e_i;
trend = trend(-1) + growth + e_trend;
level = trend + y;
end;
shocks; var e_y; stderr 0.6; var e_pi; stderr 0.8; var e_i; stderr 0.3; var e_trend; stderr 0.2; end;
varobs level pi i;"""


def reader(text, block="", name="m.mod"):
    return ModelReader({name: text + (block and f"\nestimated_params;\n{block}\nend;")}, name, name)


def quarters(**columns):
    return pd.DataFrame(
        columns, pd.period_range("1900Q1", periods=len(next(iter(columns.values()))), freq="Q")
    )


def simulated(model, periods, seed, scales=1.0):
    solution, rng = solve(model), np.random.default_rng(seed)
    shocks = rng.normal(size=(periods + 100, len(model.shocks))) @ cholesky(model.covariance).T
    shocks[100:] *= scales
    x = solution.from_rest((shocks @ solution.Q.T + solution.k)[:, :, None])[100:, :, 0]
    levels = model.in_levels(x)
    return quarters(**{name: levels[:, model.variables.index(name)] for name in model.observed})


def posed(read, data, tunes=(), **options):
    return pose(read, data, tunes, EstimationOptions(**options), "settings")
