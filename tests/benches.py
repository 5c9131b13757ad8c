"""Working a bench of real processes through the installed command, and looking at it as a client."""

import json
import subprocess
import time

from paths import COMMAND

from thermobench.core.service.folder import BenchFolder
from thermobench.core.service.status import read_status
from thermobench.core.service.templates import template
from thermobench.core.store.run_file import RunFile


def wait_until(condition, seconds=60):
    """The deadline only keeps a broken test from hanging; nothing is timed."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.03)
    return found


class Shell:
    """The installed command, run in a scratch folder."""

    def __init__(self, path):
        self.path, self.folder = path, BenchFolder(path)
        self.wait_until = wait_until

    def __call__(self, *words, status=0, typed=""):
        """Standard output or, where the command is to fail, standard error."""
        done = subprocess.run(
            [COMMAND, *map(str, words)], cwd=self.path, input=typed, capture_output=True, text=True, timeout=200
        )
        assert "Traceback" not in done.stderr, done.stderr
        assert done.returncode == status, done.stdout + done.stderr
        return done.stderr if status else done.stdout

    def json(self, *words):
        return json.loads(self(*words, "--json"))

    def configure(self, *replacements, rig="guarded-hot-plate"):
        """Write a rig's template, with each (old, new) replaced once."""
        text = template(rig)
        for old, new in replacements:
            assert old in text, old
            text = text.replace(old, new, 1)
        self.folder.config.write_text(text, encoding="utf-8")


def amend(shell, *replacements):
    text = shell.folder.config.read_text(encoding="utf-8")
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new, 1)
    shell.folder.config.write_text(text, encoding="utf-8")


def with_steps(shell, steps, *replacements):
    amend(shell, ('mean_temperatures = ["35 °C"]\ndrop = "16 K"', f"steps = [{steps}]"), *replacements)


def status(shell):
    return read_status(shell.folder).as_json()


def diary(shell):
    with RunFile(shell.folder.latest_run()) as file:
        return file.diary()


def restarted(shell, before):
    return wait_until(lambda: (now := status(shell))["pid"] not in (None, before["pid"]) and now)
