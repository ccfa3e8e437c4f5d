"""One period of the smoother: the rotations that split what is unknown into what is read and what is carried on."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

Reflectors = tuple[np.ndarray, np.ndarray]  # a rotation as LAPACK keeps it: forming it would double the cost

# Of the size at which a reading counts as redundant: a smaller error in the state is only rounding.
_DUST = 1e-3
_WORK = 64  # LAPACK's workspace for each column


class Pattern(NamedTuple):
    """The model's rows for a period's readings and then its states. Most periods share one."""

    rows: np.ndarray  # their places in (x, shocks)
    transition: np.ndarray
    drift: np.ndarray
    exposure: np.ndarray  # to this period's standardised shocks and noise


class Gain(NamedTuple):
    readings: np.ndarray  # the period's independent readings
    pattern: Pattern
    whiten: np.ndarray  # R11'^-1
    update: np.ndarray  # R12'
    revealing: Reflectors  # puts what the readings reveal first
    carrying: Reflectors  # of the rest, puts the state's error first
    before: np.ndarray  # the factor of last period's state error
    after: np.ndarray  # and of this period's, R22'

    def rotate(self, known: np.ndarray, later: np.ndarray) -> np.ndarray:
        """``Q1 known + Q2 later``."""
        rest = np.zeros((len(self.carrying[0]), later.shape[1]))
        rest[: len(later)] = later
        return _rotated("N", self.revealing, np.concatenate([known, _rotated("N", self.carrying, rest)]))

    def rotate_transposed(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """``Q1'z`` and ``Q2'z``. It may overwrite ``z``."""
        known, rest = np.vsplit(_rotated("T", self.revealing, z), [len(self.readings)])
        return known, _rotated("T", self.carrying, rest)[: self.after.shape[1]]


def gain_of(readings: np.ndarray, pattern: Pattern, before: np.ndarray, zero: float) -> Gain | np.ndarray:
    """The gain or, if a reading adds less than ``zero`` to those before it, the readings without that one."""
    stacked, p = np.concatenate([pattern.transition.dot(before), pattern.exposure], axis=1).T, len(readings)
    vectors, sizes, whiten = stacked[:, :p], np.zeros(0), np.zeros((0, 0))
    if p:
        if not len(stacked):
            return readings[:0]
        vectors, sizes, _, _ = lapack.dgeqrf(vectors, _WORK * p, True)
        news = [abs(size) >= zero for size in vectors.diagonal().tolist()]
        if not all(news):
            return np.delete(readings, news.index(False))
        if len(news) < p:
            return readings[: len(news)]
        whiten = lapack.dtrtri(vectors[:p] * _upper(p, p))[0].T
    states = _rotated("T", (vectors, sizes), stacked[:, p:])
    carrying, after = _compressed(states[p:], _DUST * zero)
    # Views would keep all of ``stacked`` alive, and so double the memory of a large model's gains.
    update, revealing = states[:p].T.copy(), (vectors.copy("F"), sizes)
    return Gain(readings, pattern, whiten, update, revealing, carrying, before, after)


def _compressed(errors: np.ndarray, dust: float) -> tuple[Reflectors, np.ndarray]:
    """The rotation that leaves the fewest rows of ``errors`` above ``dust``, and those rows, transposed."""
    if not errors.size:
        return (errors, np.zeros(0)), np.zeros((errors.shape[1], 0))
    vectors, pivots, sizes, _, _ = lapack.dgeqp3(errors, _WORK * (errors.shape[1] + 1))
    rank = sum([abs(size) > dust for size in vectors.diagonal().tolist()])
    rows = (vectors[:rank] * _upper(rank, len(pivots))).T
    return (vectors[:, :rank].copy("F"), sizes[:rank]), rows.take(pivots.argsort(), axis=0)


def _rotated(transposed: str, reflectors: Reflectors, matrix: np.ndarray) -> np.ndarray:
    """``Q matrix``, or ``Q' matrix`` if ``transposed`` is "T". It may overwrite ``matrix``."""
    if not (matrix.size and len(reflectors[1])):
        return matrix
    return lapack.dormqr("L", transposed, *reflectors, matrix, _WORK * matrix.shape[1], True)[0]


@lru_cache(maxsize=16)
def _upper(rows: int, columns: int) -> np.ndarray:
    return np.asfortranarray(np.triu(np.ones((rows, columns))))
