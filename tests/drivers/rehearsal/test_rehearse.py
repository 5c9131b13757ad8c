import json
import re
import subprocess

import pytest
from paths import COMMAND, ROOT

from thermobench.core import read_run
from thermobench.drivers import rehearse

# The manual's own example: its configuration, and then its model.
PAGE = (ROOT / "docs" / "python.md").read_text(encoding="utf-8").partition("## `rehearse")[2]
CONFIG, SCRIPT = (re.search(rf"```{kind}\n(.*?)```", PAGE, re.S)[1] for kind in ("toml", "python"))
QUICK = [('"10 s"', '"60 s"'), ("set_points = [", 'set_points = ["20 °C", "30 °C", "40 °C"] # [')]


@pytest.fixture
def example(tmp_path, monkeypatch):
    """The names that the example defines, once it has run."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "config.toml").write_text(CONFIG, encoding="utf-8")
    exec(SCRIPT, names := {})
    return names


def test_a_laboratory_s_own_model_stands_behind_the_real_driver(example):
    found, scans = example["found"], read_run("rehearsal.bench")
    assert found["plan"] == {"status": "finished", "why": ""} and found["simulated"] and scans.attrs["simulated"]
    assert 0.5 < found["bench_hours"] < 5
    assert scans["fluid"].iloc[0] == 22 and scans["fluid"].max() == pytest.approx(40, abs=0.02)


def test_a_plan_that_gives_up_is_told_not_raised(example, tmp_path):
    (tmp_path / "config.toml").write_text(CONFIG + 'give_up_after = "5 min"\n', encoding="utf-8")
    plan = rehearse(tmp_path, example["instruments"])["plan"]
    assert plan["status"] == "failed" and "not steady after 5 min" in plan["why"]


def test_a_question_that_nobody_can_answer_ends_the_plan(example, tmp_path):
    text = CONFIG.replace("steps = [", 'steps = [{ ask = "Push the switch.", input = "front" }, ', 1)
    (tmp_path / "config.toml").write_text(text, encoding="utf-8")
    plan = rehearse("config.toml", example["instruments"])["plan"]
    assert plan["status"] == "failed" and "Push the switch" in plan["why"]


@pytest.mark.parametrize(
    ("models", "error", "words"),
    [
        ({}, ValueError, "no function for 'bath'"),
        ({"baht": bytes}, ValueError, "did you mean 'bath'"),
        (None, ValueError, "must return a dictionary"),
        ({"bath": lambda sent: "text"}, TypeError, "must return bytes, not str"),
        ({"bath": lambda sent: 1 / 0}, ZeroDivisionError, "division"),
    ],
)
def test_a_faulty_model_is_named(tmp_path, models, error, words):
    (tmp_path / "config.toml").write_text(CONFIG, encoding="utf-8")
    with pytest.raises(error, match=words):
        rehearse(tmp_path / "config.toml", lambda clock: models)


def test_a_kept_run_replaces_nothing(example):
    with pytest.raises(ValueError, match="this file exists"):
        rehearse("config.toml", example["instruments"], keep="rehearsal.bench")


def test_it_returns_what_the_command_prints(shell):
    shell.configure(*QUICK, rig="calibration")
    printed, returned = shell.json("rehearse"), rehearse(shell.folder.config)
    assert printed.pop("source") != "" != returned.pop("source")
    assert returned == printed and returned["plan"]["status"] == "finished" and returned["results"]


def test_the_command_prints_a_failed_plan_too_and_exits_with_1(shell):
    shell.configure(('give_up_after = "100 h"', 'give_up_after = "5 min"'))
    done = subprocess.run([COMMAND, "rehearse", "--json"], cwd=shell.path, capture_output=True, text=True)
    assert done.returncode == 1 and "did not finish" in done.stderr
    assert json.loads(done.stdout)["plan"]["status"] == "failed"


def test_an_exception_in_the_middle_of_the_plan_is_passed_on(example):
    def instruments(clock):
        bath = example["Bath"](clock)
        return {"bath": lambda sent: {}[sent] if sent.startswith(b"OUT_MODE") else bath(sent)}

    with pytest.raises(KeyError, match="OUT_MODE_05"):
        rehearse("config.toml", instruments)
