"""Rounds typed on the screen, with a real recorder behind it."""

import time

import pytest
from textual import events
from textual._xterm_parser import XTermParser

from thermobench.core.service import start_stop
from thermobench.core.store.run_file import RunFile
from thermobench.tui.app.bench_app import BenchApp
from thermobench.tui.app.subject import Subject
from thermobench.tui.app.terminal_input import TerminalDecoder

NAMES = [f"t{number}" for number in range(10)]
VALUES = [f"{20 + number}.50" for number in range(10)]


@pytest.fixture
def app(shell):
    channels = "".join(f'{name} = {{ source = "manual", unit = "°C", min = 0, max = 99 }}\n' for name in NAMES)
    shell.folder.config.write_text(f"[channel]\n{channels}", encoding="utf-8")
    start_stop.start(shell.folder)
    return BenchApp(Subject.open(shell.folder.latest_run(), shell.folder))


def entries(shell):
    with RunFile(shell.folder.latest_run()) as file:
        return file.entries()


def keys(*texts):
    return [key for text in texts for key in (*text, "enter")]


async def test_a_round_of_ten_costs_its_digits_and_eleven_keys_and_a_typo_three(app, shell, screen, send):
    async with app.run_test(size=(80, 24)) as pilot:
        await send(app, ["e", *keys(*VALUES)])
        assert [(each.channel, f"{each.value:.2f}") for each in entries(shell)] == list(zip(NAMES, VALUES, strict=True))
        assert len({each.stamp for each in entries(shell)}) == 1

        await send(app, ["e", *keys("20.6", "12.6"), "up", *keys("21.6"), "u", "enter"])
        await screen.shows(pilot, "22.50 same", *VALUES)  # the last round is beside it
        await send(app, ["enter"] * 6)
        assert [(each.value, each.confirmed) for each in entries(shell)[10:]] == [(20.6, 0), (21.6, 0), (22.5, 1)]

        await send(app, ["m", "down", *keys("21.7")])
        assert entries(shell)[-1].value == 21.7 and entries(shell)[-1].scan_t == entries(shell)[10].scan_t
        await send(app, ["e", *["enter"] * 10, "e", *"22", "escape"])
    assert len(entries(shell)) == 14


async def test_a_bad_value_moves_no_other_and_a_far_one_is_asked_about(app, shell, screen, send):
    async with app.run_test(size=(80, 24)) as pilot:
        await send(app, ["e", *keys("200", *VALUES[1:])])
        await screen.shows(pilot, "t0: 200 is outside its range")
        await send(app, [*keys(VALUES[0]), "e", *keys("0.52"), *["enter"] * 10])
        await screen.shows(pilot, "t0: 0.52 °C is far from the last")
        assert [f"{each.value:.2f}" for each in entries(shell)] == VALUES
        await send(app, ["y"])
    assert entries(shell)[-1].value == 0.52


async def test_a_round_is_dated_back_or_pasted(app, shell, screen, send):
    async with app.run_test(size=(80, 24)) as pilot:
        await send(app, ["e", "up", *keys("-2 h", *VALUES)])
        assert entries(shell)[0].read_utc == pytest.approx(time.time() - 7200, abs=100)
        app.post_message(events.Paste("\t".join(["-90 min", *VALUES]).replace(".", ",") + "\r\n"))
        await send(app, ["enter"])
        assert [f"{each.value:.2f}" for each in entries(shell)[10:]] == VALUES
        app.post_message(events.Paste("time\tt3\tt1\n-60 min\t23.4\t21.4\n-30 min\t23.3\t\n"))
        await screen.shows(pilot, "Keep these 2 rounds")
        await send(app, ["enter"])
    assert [(each.channel, each.value) for each in entries(shell)[20:]] == [("t3", 23.4), ("t1", 21.4), ("t3", 23.3)]


async def test_a_paste_on_another_page_is_not_lost_in_silence(app, shell, send):
    async with app.run_test(size=(80, 24)):
        await send(app, ["5"])
        app.post_message(events.Paste("21.5\t22.5\n"))
        await send(app, ["down"])
        assert any("NOT KEPT" in each.message for each in app._notifications)
    assert not entries(shell)


async def test_keys_that_run_on_past_a_question_do_not_mix_two_rounds(app, shell, screen, send):
    async with app.run_test(size=(80, 24)) as pilot:
        await send(app, ["e", *keys(*VALUES), "e", *keys("30.50", *VALUES[1:]), "e", *keys(*VALUES)])
        await screen.shows(pilot, "NOT KEPT")
        assert len(entries(shell)) == 10
        await send(app, ["y"])
    assert [f"{each.value:.2f}" for each in entries(shell)[10:]] == ["30.50", *VALUES[1:]]


async def test_a_pasted_column_keeps_its_blank_cells_and_a_row_its_time(app, shell, send):
    async with app.run_test(size=(80, 24)):
        app.post_message(events.Paste("\n21.5\n22.5\n"))
        await send(app, ["enter"] * 8)
        app.post_message(events.Paste("-10 min\t20.4\n"))
        await send(app, ["enter"] * 10)
    assert [(each.channel, each.read_utc is None) for each in entries(shell)] == [
        ("t1", True),
        ("t2", True),
        ("t0", False),
    ]


@pytest.mark.parametrize(
    "chunks", [[b"2\x1be\x1b\r\x1b5\x1bb\x1b[A"], [b"2\x1b", b"e\x1b", b"\r\x1b5\x1bb\x1b", b"[A"]]
)
def test_esc_is_not_lost_in_the_key_after_it(chunks):
    decoder, parser = TerminalDecoder("utf-8"), XTermParser()
    found = [
        event.key for chunk in chunks for event in parser.feed(decoder.decode(chunk)) if isinstance(event, events.Key)
    ]
    assert found == ["2", "escape", "e", "escape", "enter", "escape", "5", "escape", "b", "up"]
