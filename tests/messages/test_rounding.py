from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from roundcast.messages.rounding import fixed, significant


@pytest.mark.parametrize(
    ("value", "digits", "text"),
    [
        (2.675, 2, "2.68"),
        (0.125, 2, "0.13"),
        (-0.25, 1, "-0.3"),
        (2.2499999999999996, 1, "2.3"),
        (1000.35 - 1000.1, 1, "0.3"),
        (2.249999, 1, "2.2"),
        (np.float64(2.5), 0, "3"),
        (-0.04, 1, "0.0"),
        (123456789012.675, 2, "123456789012.68"),
        (1e300, 1, f"1{'0' * 300}.0"),
        (-np.inf, 1, "-inf"),
    ],
)
def test_halves_go_away_from_zero_by_the_decimal_value(value, digits, text):
    assert fixed(value, digits) == text


@given(st.integers(-(10**9), 10**9), st.integers(0, 4), st.sampled_from([-np.inf, np.inf]))
def test_rounding_agrees_with_whole_numbers_whatever_the_last_bit(units, digits, towards):
    value = np.nextafter(units / 10 ** (digits + 1), towards)
    assert Fraction(fixed(value, digits)) * 10**digits == np.sign(units) * ((abs(units) + 5) // 10)


def test_significant_figures_round_in_the_same_way():
    assert [significant(x, 2) for x in (0.125, -1250, 0.0, 9.96)] == ["0.13", "-1.3e+03", "0", "10"]
