"""The quick reading of numbers as programs write them, against the reading of one cell at a time."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from roundcast.messages.errors import InputError
from roundcast.warehouse.readers import numbers

ODD = [
    "",
    "-",
    ".",
    "1.",
    ".5",
    "+2",
    "1e5",
    "1e",
    "1e999",
    "1_0",
    "nan",
    "inf",
    "1\n2",
    "1.2.3",
    "987",
    "1.012",
    "1,5",
]
CELLS = st.lists(st.sampled_from([*ODD, "1.25", "-0.5", "3.14159"]) | st.floats().map(repr), max_size=4)


def read(cells):
    try:
        return numbers.parse_numbers(cells, str, None, ".")
    except InputError as error:
        return str(error)


@settings(max_examples=400)
@given(CELLS)
def test_the_quick_reading_changes_no_number_and_hides_no_fault(cells):
    slowly = read([*cells, "NA"])  # a mark for a missing value takes the long way
    np.testing.assert_equal(read(cells), slowly if isinstance(slowly, str) else slowly[:-1])
