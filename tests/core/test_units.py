import pytest

from thermobench.core.units import COMMON_UNITS, read_with_pint


@pytest.mark.parametrize("text", COMMON_UNITS)
def test_a_common_unit_is_what_pint_makes_of_it(text):
    assert COMMON_UNITS[text] == read_with_pint(text)
