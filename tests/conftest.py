"""Benches for tests: real processes through the installed command, or a rehearsal on a virtual clock."""

import time
from contextlib import ExitStack

import pytest
from benches import Shell
from certificate_jobs import Laboratory

from thermobench.core.service import client
from thermobench.core.service.configuration import load_config
from thermobench.drivers.factory import FACTORY
from thermobench.drivers.rehearsal.rehearsal import rehearsing


@pytest.fixture
def shell(tmp_path):
    made = Shell(tmp_path)
    yield made
    client.end_recorder(made.folder)


@pytest.fixture
def laboratory(tmp_path):
    return Laboratory(tmp_path)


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
