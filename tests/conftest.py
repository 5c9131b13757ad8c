"""Benches for tests: real processes through the installed command, or a rehearsal on a virtual clock."""

import json
import subprocess
import time
from contextlib import ExitStack

import pytest
from paths import COMMAND

from thermobench.core.service import client
from thermobench.core.service.configuration import load_config
from thermobench.core.service.folder import BenchFolder
from thermobench.core.service.templates import template
from thermobench.drivers.factory import FACTORY
from thermobench.drivers.rehearsal.rehearsal import rehearsing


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

    def __call__(self, *words, status=0):
        """Standard output or, where the command is to fail, standard error."""
        done = subprocess.run([COMMAND, *map(str, words)], cwd=self.path, capture_output=True, text=True, timeout=200)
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


@pytest.fixture
def shell(tmp_path):
    made = Shell(tmp_path)
    yield made
    client.end_recorder(made.folder)


@pytest.fixture
def rehearsal(shell):
    """Makes a recording bench from a template: `rehearsal("simulation.seed=2", replace=[(old, new)])`."""
    with ExitStack() as stack:

        def make(*changes, rig="guarded-hot-plate", replace=()):
            shell.configure(*replace, rig=rig)
            return stack.enter_context(rehearsing(shell.folder, load_config(FACTORY, shell.folder.config, changes)))

        yield make


@pytest.fixture
def screen():
    """Helpers for Textual's pilot."""

    class Screen:
        @staticmethod
        def text(app):
            return "\n".join(strip.text for strip in app.screen._compositor.render_strips())

        @classmethod
        async def shows(cls, pilot, *words):
            deadline = time.monotonic() + 40
            while not all(word in cls.text(pilot.app) for word in words):
                assert time.monotonic() < deadline, f"{words} not in\n{cls.text(pilot.app)}"
                await pilot.pause(0.05)
            return cls.text(pilot.app)

    return Screen
