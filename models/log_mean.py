"""The logarithmic mean, which turns a difference of logs into a difference of levels exactly (Ang 2005)."""

import numpy as np


def log_mean(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """``(a - b) / ln(a / b)``, and ``b`` where the two are equal."""
    growth = np.asarray(a / b - 1)
    return b * np.divide(growth, np.log1p(growth), out=np.ones_like(growth), where=growth != 0)
