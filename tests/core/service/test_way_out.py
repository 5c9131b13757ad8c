"""However a bench ends, with real processes and a supply that is asked directly."""

import os
import resource
import shutil
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest
from benches import Shell, amend, diary, restarted, status, with_steps

from thermobench.core.service import client
from thermobench.core.store.run_file import RunFile

pytestmark = pytest.mark.slow

RESUME = ("resume_heating = false", "resume_heating = true")


@pytest.fixture
def heating(shell, own_supply):
    amend(shell, ('model = "hmp2020"', 'model = "hmp2020"\ntimeout = "0.5 s"'))

    def heating(*replacements):
        amend(shell, *replacements)
        shell("start")
        shell("set", "heater", 5)
        assert own_supply.volts[1] == 5
        return status(shell)

    return heating


def test_nothing_is_switched_on_while_a_stop_waits_for_a_silent_bath(shell, supply, heating):
    heating()
    shell("sim", "fault", "unplugged", "bath")
    with ThreadPoolExecutor(1) as pool:
        stop = pool.submit(shell, "stop", status=1)
        shell.wait_until(lambda: not supply[1])
        assert "heater was not set" in shell("set", "heater", 5, status=1)
        assert "Read back: heater off, guard off. NOT CONFIRMED OFF: bath" in stop.result()
    assert supply[1] == 0 and status(shell)["running"]
    shell("sim", "fault", "clear")
    shell.wait_until(lambda: status(shell)["ended"] and not shell.folder.supervisor())
    assert supply[1] == 0 and "as it was sealed" in shell("verify")


def test_a_forced_stop_ends_the_run_and_still_says_what_is_not_confirmed(shell, own_supply, heating):
    heating()
    own_supply.plugged_in = False
    assert "NOT CONFIRMED OFF: heater, guard" in shell("stop", "--force", status=1)
    assert status(shell)["ended"] and "NOT CONFIRMED OFF" in diary(shell)[-1].text
    assert "NOT CONFIRMED OFF" in shell("stop", status=1)
    own_supply.plugged_in = True
    shell.wait_until(lambda: not shell.folder.keeper())
    assert own_supply.volts[1] == 0 and "No run is going" in shell("stop")


@pytest.mark.parametrize("command", ["off", "stop"])
def test_without_a_recorder_a_process_stays_to_keep_trying(shell, own_supply, heating, command):
    heating()
    client.end_recorder(shell.folder)
    own_supply.plugged_in = False
    assert "A process stays" in shell(command, status=1)
    assert "NOT CONFIRMED OFF" in shell("status") and own_supply.volts[1] == 5
    own_supply.plugged_in = True
    shell.wait_until(lambda: not shell.folder.keeper())
    assert own_supply.volts[1] == 0 and status(shell)["ended"] == (command == "stop")


@pytest.mark.parametrize("killed", [False, True])
def test_a_run_file_that_was_moved_does_not_keep_the_heater_on(shell, supply, heating, killed):
    before = heating()
    moved = shell.folder.latest_run().rename(shell.path / "moved.bench")
    if killed:
        os.kill(before["pid"], signal.SIGKILL)
        shell.wait_until(lambda: not supply[1])
    assert "heater off" in shell("stop") and supply[1] == 0
    shell.wait_until(lambda: not shell.folder.recorder() and not shell.folder.supervisor())
    with RunFile(moved) as file:
        assert killed or file.extent()[0] >= before["scans"]


def test_a_deleted_run_sounds_an_alarm_and_is_written_anew(shell, supply, heating):
    before = heating(("[safety]", '[alarms]\ncommand = ["tee", "called.txt"]\n\n[safety]'))
    (run := shell.folder.latest_run()).unlink()
    shell.wait_until(lambda: (called := shell.path / "called.txt").exists() and "deleted" in called.read_text())
    assert "heater off" in shell("off") and supply[1] == 0
    shell("stop")
    with RunFile(run) as file:
        assert file.extent()[0] >= before["scans"]


def test_on_a_full_disk_one_output_can_still_be_switched_off(shell, supply, heating):
    pid = heating()["pid"]
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (20_000, resource.RLIM_INFINITY))
    shell.wait_until(lambda: "run file" in status(shell)["faults"])
    assert "heater off" in shell("set", "heater", "off") and supply[1] == 0


def test_a_start_that_fails_after_a_power_cut_switches_off_and_says_so(shell, supply, heating):
    heating()
    client.end_recorder(shell.folder)
    amend(shell, ("scan_period", "scan_perod"))
    message = shell("start", status=2)
    assert "scan_perod" in message and "Read back: heater off" in message and supply[1] == 0


def test_a_dead_supervisor_sounds_an_alarm(shell, supply, heating):
    before = heating()
    os.kill(shell.folder.supervisor(), signal.SIGKILL)
    (alarm,) = shell.wait_until(lambda: status(shell)["alarms"])
    assert f"`kill {before['pid']}`" in alarm["text"]
    shell.wait_until(lambda: status(shell)["scans"] > before["scans"] + 1)
    os.kill(before["pid"], signal.SIGTERM)
    shell.wait_until(lambda: not shell.folder.recorder())
    assert supply[1] == 0 and "Resumed" in shell("start")


def test_a_second_bench_is_refused_the_first_one_s_supply(shell, supply, heating, tmp_path_factory):
    heating()
    second = Shell(tmp_path_factory.mktemp("second"))
    shutil.copy(shell.folder.config, second.path)
    for command in ("start", "off"):
        assert "in use by the bench in" in second(command, status=1)
    assert supply[1] == 5 and not status(shell)["interlock"]


@pytest.mark.parametrize("answers", [True, False])
def test_an_output_that_has_moved_is_switched_off_where_it_was(shell, own_supply, new_supply, heating, answers):
    heating(RESUME)
    client.end_recorder(shell.folder)
    other, own_supply.plugged_in = new_supply(), answers
    amend(shell, (own_supply.address, other.address))
    said = shell("start", status=0 if answers else 1)
    assert own_supply.volts[1] == (0 if answers else 5) and other.volts[1] == 0
    assert (f"NOT CONFIRMED OFF: heater at its old address {own_supply.address}" in said) != answers
    assert bool(status(shell)["interlock"]) != answers


def test_another_supply_at_the_same_address_confirms_nothing(shell, own_supply, heating):
    heating(RESUME)
    client.end_recorder(shell.folder)
    own_supply.serial_number = b"SIMULATED 2"
    assert "NOT CONFIRMED OFF: heater. " in shell("off", status=1)
    assert "NOT CONFIRMED OFF: heater at its old instrument" in shell("start", status=1)
    assert "NOT CONFIRMED OFF: heater at its old instrument" in shell("off", status=1)
    assert "on the operator's word" in shell("reset")
    shell("set", "heater", 3)


def test_after_a_signal_the_outputs_are_really_set_again_before_the_plan_goes_on(shell, supply):
    with_steps(shell, '{ set = { heater = 7 } }, { ask = "Go on?" }', RESUME)
    shell("start")
    shell("plan", "start")
    before = shell.wait_until(lambda: (now := status(shell))["plan"]["question"] and now)
    os.kill(before["pid"], signal.SIGTERM)
    after = restarted(shell, before)
    assert any("Read back: heater off" in line.text for line in diary(shell))
    assert (supply[1], after["outputs"]["heater"]["set_point"], after["plan"]["status"]) == (7, 7, "waiting")


def test_heating_is_not_resumed_after_a_trip(shell, own_supply, heating):
    before = heating(RESUME)
    own_supply.device.press(1)
    shell.wait_until(lambda: status(shell)["interlock"])
    os.kill(before["pid"], signal.SIGKILL)
    assert "changed on its panel" in restarted(shell, before)["interlock"] and own_supply.volts[1] == 0


def test_a_simulated_run_is_not_resumed_as_a_real_one(shell, new_supply):
    shell.configure()
    shell("start")
    client.end_recorder(shell.folder)
    real = new_supply()
    real.serial_number = b"101852"
    amend(shell, ('model = "hmp2020"\naddress = "sim"', f'model = "hmp2020"\naddress = "{real.address}"'))
    assert "never holds both" in shell("start", status=2)


@pytest.mark.parametrize(("first", "then"), [(b"SIMULATED", b"101852"), (b"101852", b"SIMULATED")])
def test_a_served_simulator_marks_its_run_and_is_not_swapped_for_a_real_supply(shell, new_supply, first, then):
    supply = new_supply()
    supply.serial_number = first
    shell.folder.config.write_text(
        f'[instrument.supply]\nmodel = "hmp2020"\naddress = "{supply.address}"\n'
        '[channel]\namps = { source = "supply:current1", unit = "A" }\n'
    )
    shell("start")
    shell("export", "-o", "scans.csv")
    marked = "SIMULATED DATA" in (shell.path / "scans.csv").read_text(encoding="utf-8")
    assert status(shell)["simulated"] == marked == (first == b"SIMULATED")
    client.end_recorder(shell.folder)
    supply.serial_number = then
    assert "never holds both" in shell("start", status=2)


def test_the_recording_goes_on_when_the_folder_is_renamed(shell, supply, heating):
    before = heating()
    renamed = Shell(shell.path.rename(shell.path.with_name(f"{shell.path.name} renamed")))
    try:
        shell.wait_until(lambda: any("folder is now" in line.text for line in diary(renamed)))
        os.kill(before["pid"], signal.SIGKILL)
        assert restarted(renamed, before)["scans"] > before["scans"]
        assert "Run stopped" in renamed("stop") and supply[1] == 0
    finally:
        client.end_recorder(renamed.folder)


def test_a_trip_outlives_a_full_disk_a_restart_and_a_lost_run_file(shell, own_supply, heating):
    before = heating(RESUME)
    resource.prlimit(before["pid"], resource.RLIMIT_FSIZE, (20_000, resource.RLIM_INFINITY))
    shell.wait_until(lambda: "run file" in status(shell)["faults"])
    own_supply.device.press(1)
    why = shell.wait_until(lambda: status(shell)["interlock"])
    os.kill(before["pid"], signal.SIGKILL)
    assert restarted(shell, before)["interlock"] == why and own_supply.volts[1] == 0
    shell.folder.latest_run().rename(shell.path / "moved.bench")
    assert f"INTERLOCK: {why}" in shell("status")


def test_one_output_is_switched_off_although_the_recorder_hangs(shell, supply, heating):
    os.kill(heating()["pid"], signal.SIGSTOP)
    assert "could not be set alone" in shell("set", "heater", "off") and supply[1] == 0


@pytest.mark.parametrize("trouble", ["no recorder", "a damaged file"])
def test_one_output_is_switched_off_whatever_became_of_the_run(shell, supply, heating, trouble):
    heating()
    if trouble == "no recorder":
        client.end_recorder(shell.folder)
    else:
        (other := shell.path / "other").write_text("no run" * 100)
        other.replace(shell.folder.latest_run())
    assert "heater off" in shell("set", "heater", "off") and supply[1] == 0


def test_stop_does_not_throw_away_the_scans_that_wait_for_the_disk(shell, supply, heating):
    pid = heating()["pid"]
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (20_000, resource.RLIM_INFINITY))
    stuck = shell.wait_until(lambda: "run file" in (now := status(shell))["faults"] and now)
    assert stuck["outputs"]["heater"]["on"] is None
    assert "The run goes on" in shell("stop", status=1) and supply[1] == 0 and status(shell)["pid"] == pid
    assert "in memory are lost" in shell("stop", "--force") and "are lost" in diary(shell)[-1].text


def test_a_new_run_is_told_that_the_last_one_ended_tripped(shell, own_supply, heating):
    heating()
    own_supply.device.press(1)
    shell.wait_until(lambda: status(shell)["interlock"])
    shell("stop")
    assert "ended with its interlock TRIPPED: heater was changed on its panel" in shell("start")
