"""Break dates under the one-way Markov chain of Chib (1998).

Regime ``j`` goes on with probability ``p[j] ~ Beta(STAY, LEAVE)``, else gives way to regime ``j + 1``.
Dates are held as ``edges`` (chains, regimes + 1): regime ``j`` covers rows ``edges[j] : edges[j + 1]``.
"""

import numpy as np
from scipy.special import betaln, gammaln

STAY, LEAVE = 40.0, 1.0
SHAPE, RATE = 1.0, 0.1  # the inverse gamma prior of a regime's variance, when regimes are independent
SPREAD = 4.0  # and the prior variance of its coefficients, relative to that variance


def independent_regimes(
    moments: np.ndarray, most: int, breaks: int | None, chains: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The probabilities of 0 to ``most`` breaks, and ``edges`` given ``breaks`` or the likeliest number.

    With independent conjugate priors on the regimes, the marginal likelihood sums exactly over all dates
    (Fearnhead, 2006). ``moments`` (T + 1, m + 1, m + 1) cumulates the outer products of ``(x, y)``.
    """
    last = len(moments) - 1
    start, end = np.triu_indices(last + 1, k=1)
    stays, leaves = end - start - 1, end < last
    segment = np.full((last + 1, last + 1), -np.inf)
    marginal = _log_marginal(moments[end] - moments[start])
    segment[start, end] = marginal + betaln(STAY + stays, LEAVE + leaves) - betaln(STAY, LEAVE)
    ends = [segment[0]]  # ends[j][t]: the rows before t, with regime j ending there
    for _ in range(most):
        ends.append(np.logaddexp.reduce(ends[-1][:, None] + segment, axis=0))
    evidence = np.array(ends)[:, last]
    chosen = int(evidence.argmax()) if breaks is None else breaks
    edges = [np.full(chains, last)]
    for j in reversed(range(chosen)):
        edges.append(_choose(ends[j] + segment[:, edges[-1]].T, rng))
    edges.append(np.zeros(chains, dtype=int))
    return np.exp(evidence - np.logaddexp.reduce(evidence)), np.column_stack(edges[::-1])


def draw_edges(log_likelihood: np.ndarray, stay: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """All dates at once, given each row's likelihood in each regime (chains, regimes, T) and ``stay``.

    This is Chib's forward filter and backward sampler, looping over regimes instead of quarters.
    """
    chains, regimes, rows = log_likelihood.shape
    total = np.zeros((chains, regimes, rows + 1))
    total[:, :, 1:] = np.cumsum(log_likelihood + np.log(stay)[:, :, None], axis=2)
    ends, starts = total[:, 0].copy(), []
    for j in range(1, regimes):
        ends[:, 0] = -np.inf  # no regime is empty
        starts.append(ends - total[:, j])
        ends[:, 1:] = np.logaddexp.accumulate(starts[-1], axis=1)[:, :-1] + total[:, j, 1:]
    edges = [np.full(chains, rows)]
    for start in reversed(starts):
        edges.append(_choose(np.where(np.arange(rows + 1) < edges[-1][:, None], start, -np.inf), rng))
    return np.column_stack([np.zeros(chains, dtype=int), *edges[::-1]])


def _log_marginal(moments: np.ndarray) -> np.ndarray:
    """The normal-inverse-gamma marginal likelihood of regressions, from their (n, m + 1, m + 1) moments."""
    width, count = moments.shape[1] - 1, moments[:, 0, 0]
    prior = np.diag(np.append(np.full(width, 1 / SPREAD), 2 * RATE))
    root = np.linalg.cholesky(moments + prior).diagonal(axis1=1, axis2=2)
    shape, rate = SHAPE + count / 2, root[:, -1] ** 2 / 2
    determinants = np.log(root[:, :-1]).sum(axis=1) + width / 2 * np.log(SPREAD)
    gammas = gammaln(shape) - gammaln(SHAPE) + SHAPE * np.log(RATE) - shape * np.log(rate)
    return gammas - determinants - count / 2 * np.log(2 * np.pi)


def _choose(log_weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A column of each row, with probability in proportion to its weight."""
    cumulative = np.exp(log_weights - log_weights.max(axis=1, keepdims=True)).cumsum(axis=1)
    return (cumulative <= rng.random((len(cumulative), 1)) * cumulative[:, -1:]).sum(axis=1)
