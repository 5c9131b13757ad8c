import pytest

from thermobench.core.methods.reducing import reduce_study


@pytest.fixture
def calibrate(tmp_path):
    def reduce(headings, rows, *keys):
        lines = [headings, *(",".join(map(str, row)) for row in rows)]
        (tmp_path / "points.csv").write_text("\n".join(lines), encoding="utf-8")
        study = "\n".join(['method = "calibration"', 'points = "points.csv"', *keys])
        (tmp_path / "study.toml").write_text(study, encoding="utf-8")
        return reduce_study(tmp_path / "study.toml")

    return reduce
