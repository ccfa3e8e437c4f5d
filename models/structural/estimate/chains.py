"""Draws from the posterior, by Metropolis-Hastings in several chains.

The chains move in coordinates without bounds. A move is either a random walk's, or a fresh draw from a Student t
that is fitted to the posterior: where the fit is good, that crosses the posterior in one step. Both are tuned
during a warm-up, which is thrown away. The work goes out in legs, each with a seed of its own, so the draws do not
depend on where they are made.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg, special

Spread = Callable[[Sequence[Callable[[], Any]]], Sequence[Any]]
Progress = Callable[[int, int], None]
WARM_LEGS, LEGS = 5, 10
_FREEDOM = 7  # of the Student t
_ACCEPTED = 0.25  # the share of the random walk's moves that the warm-up aims at


@dataclass(frozen=True)
class Unbounded:
    """A density within bounds, in coordinates that have none: logits between two bounds, and logs beside one."""

    log_density: Callable[[np.ndarray], float]
    lower: np.ndarray
    upper: np.ndarray

    @np.errstate(all="ignore")
    def outward(self, x: np.ndarray) -> np.ndarray:
        above, below = (np.log(np.where(np.isinf(gap), 1, gap)) for gap in (x - self.lower, self.upper - x))
        return np.where(np.isinf(self.lower) & np.isinf(self.upper), x, above - below)

    @np.errstate(all="ignore")
    def inward(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The parameters, and their slopes."""
        low, high, share = np.isfinite(self.lower), np.isfinite(self.upper), special.expit(u)
        width, grown = self.upper - self.lower, np.exp(np.where(low, u, -u))
        beside = np.where(low, self.lower + grown, np.where(high, self.upper - grown, u))
        x = np.where(low & high, self.lower + width * share, beside)
        return x, np.where(low & high, width * share * (1 - share), np.where(low | high, grown, 1.0))

    def __call__(self, u: np.ndarray) -> float:
        x, slopes = self.inward(u)
        if not (np.isfinite(x).all() and slopes.all()):
            return -np.inf
        return self.log_density(x) + float(np.log(slopes).sum())


class Proposal(NamedTuple):
    centre: np.ndarray
    root: np.ndarray  # the lower factor of a covariance
    stride: float  # of the random walk
    fresh: float  # the share of moves that are drawn afresh


class Walked(NamedTuple):
    draws: np.ndarray
    tried: np.ndarray  # by kind of move: the random walk's, and fresh ones
    accepted: np.ndarray


@dataclass(frozen=True)
class Leg:
    target: Unbounded
    proposal: Proposal
    start: np.ndarray
    count: int
    seed: tuple[int, ...]

    def __call__(self) -> Walked:
        centre, root, stride, fresh = self.proposal
        rng, n = np.random.default_rng(self.seed), len(centre)
        draws, tried, accepted = np.empty((self.count, n)), np.zeros(2), np.zeros(2)
        here, height = self.start, self.target(self.start)
        standard = linalg.solve_triangular(root, here - centre, lower=True)
        for row in draws:
            kind, z, odds = int(rng.random() < fresh), rng.standard_normal(n), 0.0
            if kind:
                z *= np.sqrt(_FREEDOM / rng.chisquare(_FREEDOM))
                odds = (_FREEDOM + n) / 2 * np.log((_FREEDOM + z @ z) / (_FREEDOM + standard @ standard))
            else:
                z = standard + stride * z
            there = centre + root @ z
            reached = self.target(there)
            tried[kind] += 1
            if reached - height + odds > -rng.exponential():
                here, height, standard = there, reached, z
                accepted[kind] += 1
            row[:] = here
        return Walked(draws, tried, accepted)


def draw(
    target: Unbounded,
    mode: np.ndarray,
    covariance: np.ndarray,
    draws: int,
    chains: int,
    seed: int,
    spread: Spread | None = None,
    progress: Progress | None = None,
) -> tuple[np.ndarray, float]:
    """The draws (chains, draws, parameters), and the share of moves accepted. ``mode`` is within the bounds."""
    centre = target.outward(mode)
    slopes = target.inward(centre)[1]
    first = covariance / slopes / slopes[:, None]
    narrower = np.where(
        np.isinf(target.lower) & np.isinf(target.upper), 1, np.maximum(first.diagonal(), 1) ** -0.5
    )
    first *= narrower * narrower[:, None]  # beside a bound, a slope near zero says little
    proposal = Proposal(centre, np.linalg.cholesky(first), 2.38 / np.sqrt(len(mode)), 0.3)
    rng = np.random.default_rng([seed, 0])
    legs = [Leg(target, proposal, _scattered(target, proposal, rng), 0, ()) for _ in range(chains)]
    warm = max(draws // 2, 250) // WARM_LEGS
    counts = [warm] * WARM_LEGS + [len(part) for part in np.array_split(np.arange(draws), LEGS) if len(part)]
    walked: list[Sequence[Walked]] = []
    for number, count in enumerate(counts, 1):
        if progress:
            progress(chains * sum(counts[: number - 1]), chains * sum(counts))
        legs = [
            replace(leg, proposal=proposal, count=count, seed=(seed, number, c)) for c, leg in enumerate(legs)
        ]
        walked.append(spread(legs) if spread else [leg() for leg in legs])
        legs = [replace(leg, start=done.draws[-1]) for leg, done in zip(legs, walked[-1], strict=True)]
        if number <= WARM_LEGS:
            proposal = _tuned(proposal, centre, first, walked[number // 3 :])
    if progress:
        progress(chains * sum(counts), chains * sum(counts))
    kept = np.concatenate([[chain.draws for chain in leg] for leg in walked[WARM_LEGS:]], axis=1)
    accepted = sum(chain.accepted.sum() for leg in walked[WARM_LEGS:] for chain in leg)
    return target.inward(kept)[0], float(accepted / chains / draws)


def summary(draws: np.ndarray) -> pd.DataFrame:
    """By parameter. R-hat and the bulk effective size are those of Vehtari and others (2021)."""
    from arviz_stats.base import array_stats  # slow to import

    pooled = draws.reshape(-1, draws.shape[2])
    q05, median, q95 = np.quantile(pooled, [0.05, 0.5, 0.95], axis=0)
    with np.errstate(all="ignore"):
        rhat = array_stats.rhat(draws, chain_axis=0, draw_axis=1)
        ess = array_stats.ess(draws, chain_axis=0, draw_axis=1)
    moments = {"mean": pooled.mean(axis=0), "sd": pooled.std(axis=0, ddof=1)}
    return pd.DataFrame(moments | {"q05": q05, "median": median, "q95": q95, "rhat": rhat, "ess": ess})


def _scattered(target: Unbounded, proposal: Proposal, rng: np.random.Generator) -> np.ndarray:
    """Chains start further apart than the posterior is wide, so that R-hat can tell if they fail to meet."""
    for width in 1.5 * 0.9 ** np.arange(200):
        start = proposal.centre + width * proposal.root @ rng.standard_normal(len(proposal.centre))
        if np.isfinite(target(start)):
            return start
    return proposal.centre


def _tuned(
    proposal: Proposal, centre: np.ndarray, covariance: np.ndarray, walked: Sequence[Sequence[Walked]]
) -> Proposal:
    """Move the proposal from the mode's centre and covariance towards the draws', by how many were accepted."""
    pooled, n = np.concatenate([chain.draws for leg in walked for chain in leg]), len(centre)
    walks, fresh = np.sum([chain.accepted for leg in walked for chain in leg], axis=0)
    worth = walks / n + fresh / 2
    centre = centre + (pooled.mean(axis=0) - centre) * worth / (worth + 5)
    covariance = covariance + (np.cov(pooled.T).reshape(n, n) - covariance) * worth / (worth + 4 * n)
    tried, accepted = np.sum([(chain.tried, chain.accepted) for chain in walked[-1]], axis=0)
    rates = (accepted + 0.5) / (tried + 1)
    stride = proposal.stride * np.clip(special.ndtri(_ACCEPTED / 2) / special.ndtri(rates[0] / 2), 0.3, 2)
    return Proposal(centre, np.linalg.cholesky(covariance), stride, np.clip(5 * rates[1], 0.2, 0.7))
