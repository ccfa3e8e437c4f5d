"""Seeded random models, data and tunes, and a dense solver that shares no code with the engine."""

import numpy as np
import pandas as pd

from roundcast.models.judgment.tunes import Tune
from roundcast.models.structural.model import Equation, StructuralModel

START = pd.Period("2015Q1")


def random_model(rng, size=3, trend=True):
    """Diagonally dominant, and so determinate. With ``trend``, a level with a random-walk slope on top."""
    names = [f"x{i}" for i in range(size)]
    equations = []
    for i, name in enumerate(names):
        terms = {
            (str(rng.choice(names)), int(rng.choice([-3, -1, -1, 1, 1, 2, 8]))): rng.normal()
            for _ in range(3)
        }
        terms[name, -1] = abs(rng.normal())
        scale = 0.85 / sum(map(abs, terms.values()))
        terms = {key: scale * value for key, value in terms.items()} | {(name, 0): -1.0, (f"e{i}", 0): 1.0}
        equations.append(Equation(terms, rng.normal()))
    shocks = [f"e{i}" for i in range(size)]
    if trend:
        names, shocks = [*names, "slope", "trend", "level"], [*shocks, "e_slope", "e_trend"]
        equations += [
            Equation({("slope", 0): -1.0, ("slope", -1): 1.0, ("e_slope", 0): 1.0}),
            Equation({("trend", 0): -1.0, ("trend", -1): 1.0, ("slope", -1): 1.0, ("e_trend", 0): 1.0}, 0.3),
            Equation({("level", 0): -1.0, ("trend", 0): 1.0, ("x0", 0): 1.0}),
        ]
    return StructuralModel(
        tuple(names), tuple(shocks), tuple(equations), np.diag(rng.uniform(0.3, 1.5, len(shocks)) ** 2)
    )


def random_data(rng, model, quarters, start=START, holes=0.2):
    observed = [name for name in ("level", "x1", "x2") if name in model.variables]
    data = pd.DataFrame(
        rng.normal(size=(quarters, len(observed))), pd.period_range(start, periods=quarters), observed
    )
    return data.mask(rng.random(data.shape) < holes)


def random_tunes(rng, data, mixes=False):
    """Every kind of tune, at random periods and in random modes, never two on one value or shock."""
    last, tunes = data.index[-1], []
    for period in rng.choice(data.index[4:], 2, replace=False):
        tunes.append(Tune(period, rng.normal(), "x0", std=float(rng.choice([0, 0.5]))))
    tunes.append(Tune(rng.choice(data.index[4:]), rng.normal(), shock="e_slope"))
    for step in range(1, 9):
        for i in range(3):
            mode = [{}, {"anticipated": True}, {"announced": last + int(rng.integers(1, 4))}][rng.integers(3)]
            kind = rng.random()
            if kind < 0.12:
                tunes.append(Tune(last + step, rng.normal(), f"x{i}", f"e{i}", **mode))
            elif kind < 0.24:
                tunes.append(Tune(last + step, rng.normal(), shock=f"e{i}", **mode))
            elif kind < 0.32 and mixes:
                tunes.append(
                    Tune(last + step, rng.normal(), f"x{i}", std=float(rng.choice([0, 0.5])), **mode)
                )
    return tunes


def perfect_foresight(model, shocks, steps, padding=400):
    """Stack the equations over time and solve them at once, from rest. ``shocks`` maps (name, step) to a size."""
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    n, total = len(model.variables), steps + padding
    matrix, right = sparse.lil_matrix((n * total, n * total)), np.zeros(n * total)
    for t in range(total):
        for row, equation in enumerate(model.equations, start=n * t):
            for (name, shift), value in equation.terms.items():
                if name in model.shocks:
                    right[row] -= value * shocks.get((name, t + shift), 0.0)
                elif 0 <= t + shift < total:
                    matrix[row, n * (t + shift) + model.variables.index(name)] += value
    return spsolve(matrix.tocsc(), right).reshape(total, n)[:steps]
