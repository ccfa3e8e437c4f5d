"""A diagnosis in plain words: what is amiss, and the cure."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....messages.errors import listing
from ....messages.rounding import fixed, significant
from ..solve.solution import Solution
from .diagnosis import STEPS, Diagnosis

LEVEL = 0.05  # the chance of any false alarm in one table of tests
CERTAIN = 0.004  # that of a grave one
_NAMED = 6
_WEAK = 0.1  # points of inflation for a point of the policy rate


class Verdict(NamedTuple):
    """A fault and its cure. It is ``grave`` if it is both large and beyond doubt."""

    fact: str
    cure: str
    grave: bool = False

    def __str__(self) -> str:
        return f"{self.fact} {self.cure}".strip()


def of_data(diagnosis: Diagnosis) -> list[Verdict]:
    """The ways in which the data disagree with the model, the grave ones first."""
    verdicts = [*_means(diagnosis), *_biased(diagnosis), *_persistent(diagnosis), *_sizes(diagnosis)]
    return sorted(verdicts, key=lambda verdict: not verdict.grave)


def of_policy(solution: Solution, shock: str, rate: str, inflation: str) -> Verdict:
    """What a policy shock does to inflation at its peak, if it lifts the rate by one point within a year."""
    model, pushes = solution.model, np.zeros((STEPS, len(solution.k), 1))
    pushes[0, :, 0] = solution.Q[:, model.shocks.index(shock)]
    rates, prices = solution.from_rest(pushes)[:, list(map(model.variables.index, (rate, inflation))), 0].T
    rise = rates[np.abs(rates[:4]).argmax()]
    if abs(rise) < 1e-9:
        return Verdict(f"The policy shock {shock} does not move {rate}.", "Put it in the policy rule.", True)
    step = int(np.abs(prices).argmax())
    peak, opening = prices[step] / rise, f"A rise of one point in {rate}, through {shock},"
    channels = "the real rate in demand, the output gap in the Phillips curve and the exchange rate"
    if abs(peak) < _WEAK:
        fact = (
            f"{opening} moves {inflation} by {fixed(abs(peak), 2)} points at most, so policy hardly matters."
        )
        return Verdict(fact, f"Raise the coefficients of {channels}, or estimate them.", True)
    verb = "raises" if peak > 0 else "lowers"
    fact = f"{opening} {verb} {inflation} by {fixed(abs(peak), 2)} points at the peak, in quarter {step + 1}."
    if peak > 0:
        return Verdict(fact, f"That is the wrong way: check the signs of {channels}.", True)
    return Verdict(fact, "")


def _subject(diagnosis: Diagnosis, name: str) -> str:
    """A variable as its moments describe it."""
    logged = f"log {name}" if name in diagnosis.model.logs else name
    return {1: "the change in ", 2: "the second difference of "}.get(
        diagnosis.moments.order[name], ""
    ) + logged


def _figure(value: float, digits: int = 3) -> str:
    return np.format_float_positional(
        float(significant(round(value, 9), digits)), digits, fractional=False, trim="-"
    )


def _gathered(one: str, many: str, faults: list[tuple[str, bool]], cure: str) -> Iterator[Verdict]:
    """One verdict for the grave ``faults``, and one for the rest."""
    for grave in (True, False):
        if texts := [text for text, is_grave in faults if is_grave == grave]:
            yield Verdict(f"{one if len(texts) == 1 else many}: {listing(texts, _NAMED)}.", cure, grave)


def _means(diagnosis: Diagnosis) -> Iterator[Verdict]:
    if diagnosis.fit.empty:
        return
    faults, means = [], diagnosis.fit.loc["mean"]
    for name, row in means[means["p"] <= LEVEL].sort_values("p").iterrows():
        unit = " a quarter" if diagnosis.moments.order[name] == 1 else ""
        figures = f"settles at {_figure(row['model'])}{unit} but averaged {_figure(row['data'])}"
        faults.append(
            (f"{_subject(diagnosis, name)} {figures}", bool(row["p"] <= CERTAIN and row["gap"] > 0.5))
        )
    opening = "The steady state is far from the data"
    cure = "Forecasts will drift there. Check the units, change the parameter behind it, or start the sample later."
    yield from _gathered(opening, opening, faults, cure)


def _failing(diagnosis: Diagnosis, test: str) -> list[tuple[str, dict[str, float]]]:
    table = diagnosis.shocks
    return list(table[table[test] <= LEVEL].sort_values(test).to_dict("index").items()) if len(table) else []


def _biased(diagnosis: Diagnosis) -> Iterator[Verdict]:
    faults = [
        (
            f"{name} averages {_figure(row['mean'], 2)} ({fixed(abs(row['mean_z']), 1)} standard deviations)",
            row["p_bias"] <= CERTAIN and abs(row["mean_z"]) > 0.5 * max(row["size"], 1.0),
        )
        for name, row in _failing(diagnosis, "p_bias")
    ]
    cure = "Forecasts assume zero. Correct the constant or the steady state in that equation, or let a trend move more."
    yield from _gathered("A shock is biased", "Shocks are biased", faults, cure)


def _persistent(diagnosis: Diagnosis) -> Iterator[Verdict]:
    slow, quick = list[tuple[str, bool]](), list[tuple[str, bool]]()
    for name, row in _failing(diagnosis, "p_persistence"):
        actual, usual = row["autocorrelation"], row["usual_autocorrelation"]
        grave = row["p_persistence"] <= CERTAIN and actual - usual > 0.6 and row["size"] > 0.5
        text = f"{name} {fixed(actual, 2)} (usually {fixed(usual, 2)})"
        if actual > usual:
            slow.append((text, grave))
        else:
            quick.append((text, grave))
    cure = "Forecasts drop such a shock too soon. Add persistence to its equation, or let a trend move more."
    yield from _gathered(
        "A shock is persistent, by its autocorrelation",
        "Shocks are persistent, by their autocorrelation",
        slow,
        cure,
    )
    cure = "Lower the persistence in that equation, or allow for noise or seasons in the data."
    yield from _gathered(
        "A shock zigzags, by its autocorrelation", "Shocks zigzag, by their autocorrelation", quick, cure
    )


def _sizes(diagnosis: Diagnosis) -> Iterator[Verdict]:
    sizes = {name: row["size"] for name, row in _failing(diagnosis, "p_size")}
    for larger, word, cure in ((True, "larger", "Raise"), (False, "smaller", "Lower")):
        ranked = sorted(
            ((size, name) for name, size in sizes.items() if (size > 1) == larger), reverse=larger
        )
        if named := [f"{name} ({fixed(size, 2)} times)" for size, name in ranked]:
            yield Verdict(
                f"Shocks are {word} than stated: {listing(named, _NAMED)}.",
                f"{cure} their standard deviations, which set the fan's width and the split of trend and cycle.",
            )
    outliers = sorted(_failing(diagnosis, "p_outlier"), key=lambda failure: -abs(failure[1]["largest"]))
    if listed := [f"{name} in {row['when']} ({fixed(abs(row['largest']), 0)})" for name, row in outliers]:
        yield Verdict(
            f"Single quarters stand out, by so many standard deviations: {listing(listed, _NAMED)}.",
            "Check the data there. If it was a crisis, give the shock a tune with a scale.",
        )
