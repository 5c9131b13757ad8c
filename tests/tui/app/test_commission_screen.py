import pytest

from thermobench.tui.app.start_app import StartApp


async def test_commissioning_asks_before_it_heats_and_ends_in_a_record(shell, screen, send):
    shell.configure()
    app = StartApp(shell.folder)
    async with app.run_test(size=(80, 24)) as pilot:
        await send(app, ["down", "down", "enter"])
        await screen.shows(pilot, "Set-up of")
        await send(app, "c")
        await screen.shows(pilot, "open thermocouple: confirmed", "Begin a short run", "y: yes")
        await send(app, "n")
        await screen.shows(pilot, "outputs: not tried", "No fault was found")
        await send(app, ["escape"])
        await screen.shows(pilot, "Set-up of")
    assert len(list(shell.path.glob("commissioning/*.html"))) == 1 and not shell.folder.latest_run()


@pytest.mark.slow
async def test_escape_ends_a_pulse_and_the_run(shell, screen, send):
    shell.configure()
    app = StartApp(shell.folder)
    async with app.run_test(size=(80, 24)) as pilot:
        await send(app, ["down", "down", "enter"])
        await screen.shows(pilot, "Set-up of")
        await send(app, "c")
        for question, key in (("Begin a short run", "y"), ("try the supply's key", "n"), ("Heat heater with 4 W", "y")):
            await screen.shows(pilot, question, "y: yes")
            await send(app, key)
        await screen.shows(pilot, "heater is ON")
        await send(app, ["escape"])
        await screen.shows(pilot, "heater off", "NOT FINISHED")
    assert not shell.folder.recorder()
