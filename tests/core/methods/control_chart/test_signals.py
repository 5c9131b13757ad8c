"""The limits and the three signals."""

import pytest

from thermobench.core.methods.control_chart.signals import limits_of, signals


def test_the_limits_of_the_nist_handbook():
    """NIST/SEMATECH e-Handbook of Statistical Methods, 6.3.2.2."""
    centre, sigma = limits_of([49.6, 47.6, 49.9, 51.3, 47.8, 51.2, 52.6, 52.4, 53.6, 52.1])
    assert (centre - 3 * sigma, centre + 3 * sigma) == pytest.approx((45.8159, 55.8041), abs=1e-4)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(
    ("scores", "expected"),
    [
        ([0, 3.0, -1], {}),
        ([0, 3.1, -1], {1: "beyond 3σ"}),
        ([2.1, -1, 2.1], {2: "two of three"}),
        ([2.1, 2.1, 0], {1: "two of three"}),
        ([2.1, -2.1, 0], {}),
        ([2.1, 0, 0, 2.1], {}),
        ([0.1] * 7, {}),
        ([-1, *[0.1] * 9], {8: "eight in a row", 9: "eight in a row"}),
        ([*[0.1] * 4, 0, *[0.1] * 4], {}),
    ],
)
def test_a_signal_stands_at_the_point_that_completes_it(scores, expected, side):
    found = {index: own for index, own in enumerate(signals([5 + 0.1 * side * n for n in scores], 5, 0.1)) if own}
    assert found.keys() == expected.keys()
    for index, (text,) in found.items():
        assert text.startswith(expected[index]) and ("above" if side > 0 else "below") in text
