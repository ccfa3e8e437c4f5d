import pandas as pd
import pytest

from roundcast.runs.tables.forecast import FORECAST, VARIABLES
from roundcast.runs.tables.schema import Tables

GOOD = pd.DataFrame({"variable": ["i"], "period": ["2026Q3"], "value": [4.0]})


def test_a_table_is_stored_in_its_schema_s_order_and_types():
    loose = GOOD[["value", "period", "variable"]].astype({"value": int, "period": object}).set_axis([7])
    pd.testing.assert_frame_equal(Tables.of({FORECAST: loose})[FORECAST], GOOD)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (GOOD.drop(columns="value"), "has the columns"),
        (GOOD.assign(more=1), "has the columns"),
        (pd.concat([GOOD, GOOD["value"]], axis=1), "has the columns"),
        (GOOD.assign(value="4"), "column 'value'"),
        (GOOD.assign(value=True), "column 'value'"),
        (GOOD.assign(period=pd.Period("2026Q3")), "column 'period'"),
        (GOOD.assign(variable=pd.Series([1], dtype=object)), "column 'variable'"),
    ],
)
def test_a_table_that_does_not_fit_is_refused(frame, message):
    with pytest.raises(TypeError, match=f"table 'forecast'.*{message}"):
        Tables.of({FORECAST: frame})


def test_only_an_optional_column_may_be_left_out():
    table = VARIABLES.rows([("i", "Policy rate", "%", "as_is", "observed")])
    assert "print" not in VARIABLES.checked(table.drop(columns="print"))


def test_a_table_that_a_run_lacks_reads_as_its_columns_without_rows():
    assert FORECAST not in Tables()
    pd.testing.assert_frame_equal(Tables()[FORECAST], GOOD.iloc[:0])
