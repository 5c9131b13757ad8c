import re
from pathlib import Path

from thermobench.drivers.instruments.catalogue import make_driver
from thermobench.drivers.links.connection import Connection
from thermobench.drivers.links.wire_log import WireLog
from thermobench.drivers.sim.direct_link import DirectLink


def test_a_key_logs_both_directions_and_what_went_wrong(rehearsal, shell):
    bench = rehearsal("instrument.bath.wire_log=true")
    bench.simulation.fault("missing", "bath")
    bench.run(30)
    (path,) = shell.folder.private.glob("wire-*")
    lines = path.read_text().splitlines()
    assert path.name == "wire-bath.log"
    assert all(re.fullmatch(r"\d{4}-\d\d-\d\dT[\d:]{8}\.\d{3}\+00:00 [<>!] [ -~]+", line) for line in lines)
    told = [line.split(" ", 1)[1] for line in lines]
    assert told[:3] == ["! opened", r"> VERSION\r", r"< JULABO SIMULATED CIRCULATOR VERSION 1.0\r\n"]
    assert "! did not answer STATUS within 3 s" in told


def test_it_is_bounded_and_keeps_the_newest(tmp_path, clock):
    log = WireLog(tmp_path / "wire.log", clock, largest=1000)
    for number in range(500):
        log.note(f"100 % of {number}")
    log.close()
    assert [path.stat().st_size <= 1000 for path in tmp_path.iterdir()] == [True, True]
    assert (tmp_path / "wire.log").read_text().endswith("100 % of 499\n")


def test_a_full_disk_stops_no_instrument(simulate, clock, capsys):
    log = WireLog(Path("/dev/full"), clock)
    bath = make_driver("julabo", Connection("COM1", log=log), clock, lambda: DirectLink(simulate("julabo")))
    bath.connect()
    assert bath.read("temperature") == 21.37
    log.close()
    assert not capsys.readouterr().err
