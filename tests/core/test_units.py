import pytest

from thermobench.core.errors import InputError
from thermobench.core.units import COMMON_UNITS, amount, read_with_pint


@pytest.mark.parametrize("text", COMMON_UNITS)
def test_a_common_unit_is_what_pint_makes_of_it(text):
    assert COMMON_UNITS[text] == read_with_pint(text)


@pytest.mark.parametrize(
    ("text", "into", "value"),
    [
        ("72 F", "°C", 200 / 9),
        ("20C", "K", 293.15),
        ("3 F", "µF", 3e6),
        ("5 mv", "V", 0.005),
        ("35 mw/mk", "W/(m K)", 0.035),
        ("0.035 W/m°K", "W/(m K)", 0.035),
        ("1 BTU in/(h ft2 F)", "W/(m K)", 0.1442279),
        ("1h30", "s", 5400),
        ("1:30", "s", 5400),
        ("1:30 min", "s", 90),
    ],
)
def test_a_unit_is_read_as_the_kind_that_is_expected(text, into, value):
    assert amount(text, into) == pytest.approx(value, rel=1e-6)


def test_capitals_do_not_tell_milli_from_mega():
    with pytest.raises(InputError, match="milliohm or megohm"):
        amount("10 MOHM", "ohm")
