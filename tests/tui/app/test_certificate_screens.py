import tomllib

from certificate_jobs import text_of

from thermobench.tui.app.bench_app import BenchApp
from thermobench.tui.app.subject import Subject


async def test_a_hindrance_is_mended_in_its_form_and_the_certificates_are_issued_once(laboratory, screen, send):
    laboratory.change("study.toml", ('serial = "P-78"', ""))
    app = BenchApp(Subject.open(laboratory.study))
    async with app.run_test(size=(80, 24)) as pilot:
        await screen.shows(pilot, "first")
        await send(app, "I")
        await screen.shows(pilot, "Cannot be issued yet", "item.second.serial", "P-77")
        await send(app, "i")
        assert not laboratory.register.exists()
        await send(app, ["right", "t"])
        await screen.shows(pilot, "The item second")
        await send(app, ["tab", *"[b]78", "enter"])
        await screen.shows(pilot, "Ready: i issues 2", "[b]78")
        await send(app, ["i", *"the head", "enter"])
        await screen.shows(pilot, "Wrote T-")
        await send(app, "i")
        assert "authorised by" not in screen.text(app)
    assert laboratory.serials() == [1, 2] and "[b]78" in text_of(max(laboratory.register.glob("*.pdf")))


async def test_data_that_changed_behind_the_preview_are_not_issued(laboratory, screen, send):
    app = BenchApp(Subject.open(laboratory.study))
    async with app.run_test(size=(80, 24)) as pilot:
        await screen.shows(pilot, "first")
        await send(app, "I")
        await screen.shows(pilot, "Ready: i issues 2")
        laboratory.change("points.csv", ("50.09", "50.19"))
        await send(app, ["i", *"the head", "enter"])
        await screen.shows(pilot, "no longer as the preview")
    assert not laboratory.register.exists()


async def test_the_laboratory_is_made_on_the_screen(laboratory, screen, send):
    (file := laboratory.folder / "laboratory.toml").unlink()
    app = BenchApp(Subject.open(laboratory.study))
    async with app.run_test(size=(80, 24)) as pilot:
        await screen.shows(pilot, "first")
        await send(app, "I")
        await screen.shows(pilot, "there is no laboratory.toml")
        await send(app, "l")
        await screen.shows(pilot, "Enter fills it in")
        await send(app, ["enter", *'The "Lab"', "enter"])
        await screen.shows(pilot, 'The "Lab"', "numbers and layout")
        await send(app, ["a", "enter", *"reference", *["tab"] * 6, *"2020-01-31", "enter"])
        await screen.shows(pilot, "standard reference, OVERDUE")
        await send(app, ["escape"])
        await screen.shows(pilot, "it needs at least a city")
    written = tomllib.loads(file.read_text(encoding="utf-8"))
    assert written["name"] == 'The "Lab"' and str(written["standard"]["reference"]["due"]) == "2020-01-31"
