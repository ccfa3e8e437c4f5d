"""Names, dates and peaks in sentences."""

from datetime import UTC, datetime
from types import SimpleNamespace

import pandas as pd
import pytest

from roundcast.reports.standing import decided
from roundcast.reports.wording import explained, month, peak, quantity, reason


@pytest.mark.parametrize("label", ["Selic rate", "Brent price", "Federal Reserve", "CPI", "Taxes", "iBoxx"])
def test_a_label_stands_in_a_sentence_as_it_was_written(label):
    assert explained("It", pd.Series({label: 1.0}), "before").endswith(f"all of it from {label}.")
    assert f": {label} +2.0, " in explained("It", pd.Series({label: 2.0, "Oil": 1.0}), "before")


def test_the_base_of_an_index_does_not_run_into_its_figure():
    said = [
        quantity(333, unit) for unit in ("1982-84 = 100", "Dec 1993=100", "Index", "% y/y", "dollars", "")
    ]
    assert said[:3] == ["333.0 (1982-84 = 100)", "333.0 (Dec 1993=100)", "333.0 (Index)"]
    assert said[3:] == ["333.0%", "333.0 dollars", "333.0"]


def test_a_plateau_peaks_where_it_begins():
    assert peak(pd.Series([float("nan"), 0.5, -1.0, -1 - 4e-16, -1.0], list("abcde"))) == "c"
    assert peak(pd.Series([1.0, 1.001], list("ab"))) == "b"


def test_months_are_in_words_and_a_users_reason_is_as_typed():
    assert reason("Unchanged from 2026-07") == "Unchanged from July 2026"
    assert reason("Monthly forecast from the data to 2025-12").endswith("to December 2025")
    assert reason("The budget for 2011-12") == "The budget for 2011-12"
    assert [month(period) for period in ("2026Q3", "2026-07-15")] == ["2026Q3", "2026-07-15"]


def test_a_sole_cause_can_go_unnamed():
    parts = pd.Series({"Policy rate held": 1.0, "Oil": 0.0})
    assert explained("It", parts, "before", sole=False) == "It is 1.0 points higher than before."


@pytest.mark.parametrize(
    ("note", "end"),
    [
        ("", "."),
        ("Board: agreed", ", with the note “Board: agreed”."),
        ("Agreed.", ", with the note “Agreed.”"),
    ],
)
def test_a_decisions_note_is_quoted(note, end):
    decision = SimpleNamespace(author="Desk", at=datetime(2026, 8, 5, 9, tzinfo=UTC), reason=note)
    assert decided(decision) == f"by Desk on 5 August 2026 at 09:00 UTC{end}"
