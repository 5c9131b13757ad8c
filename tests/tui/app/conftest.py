"""Screens on a run that only seems to be recorded, so that what they ask of the bench can be listed."""

import asyncio
import shutil
import time
from pathlib import Path

import pytest
from textual import events
from textual.keys import _character_to_key, key_to_character

from thermobench.core.service import client, start_stop
from thermobench.core.service.configuration import parse_config
from thermobench.core.service.folder import BenchFolder
from thermobench.core.service.templates import template
from thermobench.core.store.requests import Answer
from thermobench.drivers.factory import FACTORY
from thermobench.drivers.rehearsal.rehearse import rehearse_in


@pytest.fixture(scope="session")
def rehearsed(tmp_path_factory):
    folder = BenchFolder(tmp_path_factory.mktemp("bench"))
    loaded = parse_config(FACTORY, folder.config, template("guarded-hot-plate"), ["bench.scan_period=60 s"])
    rehearse_in(FACTORY, folder, loaded)
    return folder.latest_run()


@pytest.fixture
def run(rehearsed, tmp_path):
    (tmp_path / "runs").mkdir()
    return Path(shutil.copy(rehearsed, tmp_path / "runs"))


@pytest.fixture
def asked(monkeypatch):
    """Each answer takes a moment, as a recorder's does."""
    found = []

    def hear(what):
        time.sleep(0.02)
        found.append(what)
        return Answer("Done.")

    monkeypatch.setattr(client, "ask", lambda bench, request: hear(request))
    monkeypatch.setattr(client, "edit_run", lambda run, edit: hear(edit))
    monkeypatch.setattr(start_stop, "all_off", lambda bench: hear("all off").text)
    monkeypatch.setattr(client, "is_recorded", lambda bench, run: True)
    monkeypatch.setattr("thermobench.core.store.run_file.RunFile.ended", False)
    return found


@pytest.fixture
def send():
    """Keys as a terminal sends them: in one burst, or each when the screen has come to rest."""

    async def rest(app):
        async with asyncio.timeout(90):
            await asyncio.sleep(0.005)
            while app.key_queue.is_busy and app.return_value is None:
                await asyncio.sleep(0.005)

    async def send(app, keys, burst=True):
        for key in keys:
            if len(key) == 1:
                app.post_message(events.Key(_character_to_key(key), key))
            else:
                app.post_message(events.Key(key, key_to_character(key)))
            if not burst:
                await rest(app)
        await rest(app)

    return send
