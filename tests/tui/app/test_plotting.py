import math

import numpy as np

from thermobench.core.results.reduction import Series
from thermobench.tui.app.plotting.braille import BLANK, cells
from thermobench.tui.app.plotting.drawing import draw


def picture(x, y, limits, width, height):
    return ["".join(chr(BLANK + c) if c else " " for c in row) for row in cells(x, y, limits, width, height)]


def test_a_level_line_a_spike_and_a_gap():
    x, y = [0, 2, 2, 2, 3, math.nan, 6, 7], [0, 0, 7, 0, 0, math.nan, 7, 7]
    assert picture(x, y, (0, 7, 0, 7), 4, 2) == [" ⡇ ⠉", "⣀⣇  "]


def test_what_lies_outside_the_frame_is_cut_off():
    assert picture([-2, 6], [3, 3], (0, 3, 0, 3), 2, 1) == ["⠉⠉"]
    assert picture([0, 3], [9, 1e300], (0, 3, 0, 3), 2, 1) == ["  "]
    assert picture([], [], (0, 3, 0, 3), 2, 1) == ["  "]


def test_every_point_has_its_dot_and_a_line_has_no_holes():
    random = np.random.default_rng(1)
    for _ in range(50):
        x, y = np.sort(random.random(6)), random.random(6)
        found = cells(x, y, (0, 1, 0, 1), 30, 10)
        columns, rows = np.rint(x * 59).astype(int) // 2, np.rint((1 - y) * 39).astype(int) // 4
        assert found[rows, columns].all()
        assert found.any(axis=0)[columns[0] : columns[-1] + 1].all()
        assert found.any(axis=1)[rows.min() : rows.max() + 1].all()


def test_a_line_runs_at_the_height_of_its_tick_and_under_later_points():
    series = [Series("line", [0, 10], [4, 4], "line"), Series("points", [0, 5, 10], [0, 4, 10], "points")]
    row = next(line.plain for line in draw(series, 60, 20).lines if line.plain.lstrip().startswith("4┤"))
    assert sum(ord(c) > BLANK for c in row) > 45
    assert row.count("x") == 1
