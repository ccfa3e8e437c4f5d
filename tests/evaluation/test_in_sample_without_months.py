"""The in-sample exercise takes nothing from the monthly forecast, so it outlives that forecast's failure."""

import itemland
import pandas as pd
import pytest
from evaluating import evaluate, small_project

from roundcast.messages.errors import InputError
from roundcast.tasks import time_series

pytestmark = pytest.mark.slow


def test_a_failed_monthly_forecast_leaves_the_paths_in_sample_as_they_are(tmp_path, monkeypatch):
    def fail(*_):
        raise InputError("too few months.")

    folder = small_project(tmp_path)
    sound = evaluate(folder, "2022Q1", "2022Q1", in_sample=True).tables
    monkeypatch.setattr(time_series, "_months", fail)
    failed = evaluate(folder, "2022Q1", "2022Q1", in_sample=True).tables
    assert failed["failures"]["model"].tolist() == ["near_term"]
    assert len(sound["hairs"])
    pd.testing.assert_frame_equal(failed["hairs"], sound["hairs"])


def test_groups_that_are_chained_from_a_files_items_are_forecast_in_sample_too(tmp_path):
    tables = evaluate(itemland.write_project(tmp_path), "2022Q1", "2022Q1", in_sample=True).tables
    assert tables["failures"].empty
    assert {"components", "components_top_down", "structural", "near_term"} <= set(tables["cases"]["model"])
