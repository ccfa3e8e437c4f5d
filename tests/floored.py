"""One small economy with its floor written both ways, and a solver for it that shares no code with the engine."""

from functools import cache

import numpy as np
import pandas as pd
from scipy.optimize import fsolve

from roundcast.models.judgment.tunes import Bound, Place
from roundcast.models.languages import parse_model
from roundcast.models.structural.solve.solution import solve

T = pd.Period("2020Q2")
FLOOR = Bound("i", "e_i", lower=0.25, place=Place("the floor"))
RULE = "0.6*i(-1) + 0.4*(3 + 1.5*(pi(+1) - 2) + 0.5*y) + e_i"
MODEL = """
var y pi i; varexo e_y e_pi e_i;
model;
    y = 0.6*y(-1) + 0.15*y(+1) - 0.1*(i - pi(+1) - 1) + e_y;
    pi = 0.45*pi(-1) + 0.3*pi(+1) + 0.5 + {slope} + e_pi;
    i = {rate};
end;
shocks; var e_y; stderr 0.8; var e_pi; stderr 0.6; var e_i; stderr 0.3; end;
"""


@cache
def economy(rate="{}", slope="0.12*y"):
    return solve(parse_model(MODEL.format(rate=rate.format(RULE), slope=slope), "m.mod"))


def slump(y=-11.0, pi=-1.0, i=0.5):
    """Six quarters at rest, and then these values."""
    rows = [[0.0, 2.0, 3.0]] * 6 + [[y, pi, i]]
    return pd.DataFrame(rows, pd.period_range(end=T, periods=7), ["y", "pi", "i"])


def foreseen(start, shocks=(), lower=0.25, upper=np.inf, slope=lambda y: 0.12 * y, length=70):
    """The path (length, 3) from ``start``, when all the ``shocks`` (step, column, size) are known at once."""
    e = np.zeros((length, 3))
    for step, column, size in shocks:
        e[step, column] += size

    def residuals(flat):
        y, pi, i = np.vstack([start, flat.reshape(length, 3), [0, 2, 3]]).T
        rule = 0.6 * i[:-2] + 0.4 * (3 + 1.5 * (pi[2:] - 2) + 0.5 * y[1:-1]) + e[:, 2]
        return np.r_[
            y[1:-1] - (0.6 * y[:-2] + 0.15 * y[2:] - 0.1 * (i[1:-1] - pi[2:] - 1) + e[:, 0]),
            pi[1:-1] - (0.45 * pi[:-2] + 0.3 * pi[2:] + 0.5 + slope(y[1:-1]) + e[:, 1]),
            i[1:-1] - rule.clip(lower, upper),
        ]

    path = fsolve(residuals, np.tile([0.0, 2, 3], length), xtol=1e-13, full_output=True)[0]
    assert np.abs(residuals(path)).max() < 1e-9
    return path.reshape(length, 3)
