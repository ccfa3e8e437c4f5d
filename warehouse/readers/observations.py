"""From a layout's figures to observations: one frequency a series, one value a period and vintage."""

import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ...errors import InputError
from .options import ReadOptions
from .periods import DAY, FREQUENCIES, MONTH, QUARTER, YEAR, Periods

NO_VINTAGE = np.datetime64("NaT", "D")
_SPACES = str.maketrans("\n\t\u00a0\u202f", "    ")


@dataclass(frozen=True)
class Figures:
    """The n values that a layout found, in the order of the file."""

    layout: str
    names: Sequence[str]
    series: np.ndarray  # (n,) positions in names
    periods: Periods
    period: np.ndarray  # (n,) positions in periods
    value: np.ndarray  # (n,)
    place: Callable[[int], str]  # where value i stands
    vintage: np.ndarray | np.datetime64 = NO_VINTAGE  # (n,), or one for all
    stated: bool = False  # the labels give the frequency, so none is inferred
    whole: bool = False
    transforms: Mapping[str, int] = field(default_factory=dict)

    def take(self, rows: np.ndarray, vintage: np.ndarray, value: np.ndarray) -> "Figures":
        """The series and periods of ``rows``, which may repeat, each with a new vintage and value."""
        taken = replace(self, series=self.series[rows], period=self.period[rows])
        return replace(taken, vintage=vintage, value=value, place=lambda i: self.place(rows[i]))

    def first_after(self, vintage: np.ndarray | np.datetime64) -> int | None:
        """The first value whose period had not begun by this vintage, if there is one."""
        if self.periods.start.max() <= np.min(vintage):
            return None
        later = np.flatnonzero((self.periods.start[self.period] > vintage) & ~np.isnan(self.value))
        return int(later[0]) if len(later) else None


def observations(figures: Figures, options: ReadOptions) -> pd.DataFrame:
    """The frame that a ``DataTable`` holds, sorted by series, vintage and period."""
    typed = [unicodedata.normalize("NFC", name).translate(_SPACES) for name in figures.names]
    codes, names = pd.factorize(pd.Index(typed, dtype="str"))
    series, value = codes.astype(np.int32).take(figures.series), figures.value
    vintage = np.broadcast_to(np.asarray(figures.vintage).astype("datetime64[s]"), value.shape)
    # A whole vintage withdraws a period by leaving it out.
    kept = ~np.isnan(value) if figures.whole else np.ones(len(value), bool)
    periods, period = figures.periods, figures.period
    if not figures.stated or np.ptp(periods.kind) > 0:
        kind, wanted = _frequencies(figures, series, options)
        period, pairs = pd.factorize(4 * period + kind)
        periods, kept = Periods(pairs % 4, periods.start[pairs // 4]), kept & wanted
    labels, positions = _spell(periods)
    period, rows = positions.take(period), np.flatnonzero(kept)

    key = series[rows].astype(np.int64)
    if np.ndim(figures.vintage):
        rank, vintages = pd.factorize(vintage[rows].view(np.int64), sort=True)
        key = key * len(vintages) + rank
    key *= len(labels)
    key += period[rows]
    if not (key[1:] > key[:-1]).all():
        position = -rows if options.duplicates == "last" else rows
        order = np.lexsort((position, np.isnan(value[rows]), key))
        rows, repeat = rows[order], np.diff(key[order], prepend=-1) == 0
        clash = np.flatnonzero(repeat & (np.abs(np.diff(value[rows], prepend=0)) > 0))
        if len(clash) and options.duplicates is None:
            one, other = rows[clash[0] - 1], rows[clash[0]]
            raise InputError(
                f"{figures.place(other)}: '{names[series[one]]}' has two values for {labels[period[one]]}, "
                f"{value[other]} here and {value[one]} earlier. Remove one, or set duplicates to "
                "'first' or 'last'."
            )
        rows = rows[~repeat]
    keys = {"series": _categorical(series[rows], names), "period": _categorical(period[rows], labels)}
    return pd.DataFrame({**keys, "vintage": vintage[rows], "value": value[rows]}, copy=False)


def _categorical(codes: np.ndarray, labels: pd.Index) -> pd.Categorical:
    used = np.zeros(len(labels), bool)
    used[codes] = True
    if not used.all():
        codes, labels = (used.cumsum() - 1)[codes], labels[used]
    return pd.Categorical.from_codes(codes, labels, validate=False)


def _spell(periods: Periods) -> tuple[pd.Index, np.ndarray]:
    """The sorted labels, and each period's position among them."""
    days = map(str, periods.start.tolist())
    spelled = [
        f"{day[:4]}Q{(int(day[5:7]) + 2) // 3}" if kind == QUARTER else day[: (10, 7, 0, 4)[kind]]
        for day, kind in zip(days, periods.kind.tolist(), strict=True)
    ]
    labels, positions = np.unique(spelled, return_inverse=True)
    return pd.Index(labels.tolist(), dtype="str"), positions.astype(np.int32)


def _frequencies(figures: Figures, series: np.ndarray, options: ReadOptions) -> tuple[np.ndarray, ...]:
    """Each value's frequency (n,), and whether its label is of the kind that its series uses (n,)."""
    written, start = figures.periods.kind[figures.period], figures.periods.start[figures.period]
    asked = FREQUENCIES.index(options.frequency) if options.frequency else None
    kind, wanted = written.copy(), np.zeros(len(series), bool)
    order = np.argsort(series, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(series[order])) + 1):
        name = figures.names[figures.series[rows[0]]]
        filled = rows[~np.isnan(figures.value[rows])]
        kinds = np.unique(written[filled if len(filled) else rows[:1]]).tolist()
        if len(kinds) > 1 and asked not in kinds:
            other = filled[written[filled] != written[filled[0]]][0]
            raise InputError(
                f"{figures.place(other)}: '{name}' mixes {' and '.join(FREQUENCIES[k] for k in kinds)} "
                "periods. Spell them alike, or set frequency to the kind to keep."
            )
        own = asked if asked is not None and asked in kinds else kinds[0]
        rows, filled = rows[written[rows] == own], filled[written[filled] == own]
        wanted[rows] = True
        if own > MONTH or figures.stated:
            continue
        days, sheet = np.unique(start[filled]), _spacing(np.unique(start[rows]), own)
        found = _spacing(days, own) if len(days) > 1 else sheet
        if asked is not None:
            found = max(own, asked)
        if found is None and len(filled):
            raise InputError(
                f"{figures.place(filled[0])}: '{name}' has the one date {days[0]}, which may stand for a "
                "day or a longer period. Set frequency, or write the period as 2024-01 or 2024Q1."
            )
        if found is None or (sheet is not None and found > sheet):
            # The blanks between a quarterly series' values in a monthly sheet withdraw nothing.
            wanted[rows] = ~np.isnan(figures.value[rows])
        kind[rows] = own if found is None else found
    return kind, wanted


def _spacing(days: np.ndarray, written: int) -> int | None:
    """The frequency that distinct, sorted days show. None for a lone day that opens or closes a month."""
    months = days.astype("datetime64[M]")
    from_start, to_end = (days - months).astype(int), (months + 1 - days).astype(int) - 1
    on_edge = not from_start.any() or not to_end.any()
    if len(days) == 1:
        return None if written == DAY and on_edge else written
    gaps = np.diff(months).astype(int)
    # Mid-month dates, and first or last working days, count only as an unbroken run.
    aligned = np.ptp(from_start) == 0 or from_start.max() <= 4 or to_end.max() <= 4
    run = aligned and len(days) > 2 and np.median(gaps) in (1, 3, 12)
    if gaps.min() == 0 or not (on_edge or run):
        return DAY
    step = np.gcd.reduce(gaps)
    if step % 12 == 0 and gaps.min() == 12:
        return YEAR
    return QUARTER if step % 3 == 0 and (gaps.min() == 3 or written == DAY) else MONTH
