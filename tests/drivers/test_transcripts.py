"""Every transcript that `commission` has given us holds its driver to what that instrument answered."""

from pathlib import Path

import pytest

from thermobench.core.errors import BenchError, InputError
from thermobench.drivers.transcripts import replay

TRANSCRIPTS = sorted(Path(__file__).with_name("transcripts").glob("*.transcript"))
SUPPLY = Path(__file__).with_name("transcripts") / "simulated-hmp2020.transcript"


@pytest.mark.parametrize("path", TRANSCRIPTS, ids=lambda path: path.stem)
def test_it_replays(path):
    assert "repeats all" in replay(path)


@pytest.mark.parametrize(
    ("old", "new", "error", "message"),
    [
        ("> OUTP ON", "> OUTP 1", BenchError, "now sends b'OUTP ON"),
        ("HMP2020,SIMULATED", "HMP4040,SIMULATED", BenchError, "DIFFERS"),
        ('"format": 1', '"format": 9', InputError, "upgrade"),
        ('? ["connect"]', '? ["__init__"]', InputError, "cannot be played"),
        ('? ["connect"]', "?", InputError, "no line of a transcript"),
    ],
)
def test_one_that_differs_or_is_damaged_says_where(tmp_path, old, new, error, message):
    (path := tmp_path / "other.transcript").write_text(SUPPLY.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(error, match=rf"line \d+.*{message}"):
        replay(path)


def test_one_that_came_by_mail_replays(tmp_path):
    (path := tmp_path / "mailed.transcript").write_text(SUPPLY.read_text("utf-8"), "utf-8-sig", newline="\r\n")
    assert "repeats all" in replay(path)
