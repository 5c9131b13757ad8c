import re
import tomllib

import pytest
from paths import ROOT

from thermobench.core.config.text_protocol import TextProtocol
from thermobench.core.errors import InputError, InstrumentError
from thermobench.core.service.configuration import parse_config
from thermobench.drivers.factory import FACTORY

MODEL = "generic"
IDENTITY = {"query": "ID", "contains": "Bridge"}
MANUAL = (ROOT / "docs" / "generic.md").read_text(encoding="utf-8")
EXAMPLE = re.search(r"```toml\n(\[instrument\.bridge\].*?)```", MANUAL, re.DOTALL)[1]


def protocol(reading=(), **keys):
    quantity = {"t": {"query": "T?", "unit": "°C", **dict(reading)}}
    return TextProtocol.read({"terminator": "CR", "identity": IDENTITY, "confirm": False, "quantity": quantity} | keys)


@pytest.fixture
def read(replay):
    def read(reply, reading=(), **keys):
        bridge = replay(MODEL, ("ID", b"BRIDGE 7\r"), ("T?", reply + b"\r\n"), protocol=protocol(reading, **keys))
        bridge.connect()
        return bridge.read("t")

    return read


@pytest.mark.parametrize(
    ("reply", "reading", "keys", "value"),
    [
        (b"+2.5E+01", {}, {}, 25),
        (b"T?\r\nBRIDGE 7\r\n-.5", {}, {}, -0.5),
        (b"A  23.456C", {"pattern": "A{value}C"}, {}, 23.456),
        (b"R=109.9 T1= - 12.5 C ok", {"pattern": "*T1={value} C*"}, {}, -12.5),
        (b"now -12.5", {"pattern": "*{value}"}, {}, -12.5),
        (b"now - 12.5", {"pattern": "*{value}"}, {}, -12.5),
        (b"1,21.5,C", {"field": 2}, {}, 21.5),
        (b"1   21.5C  x", {"field": 2, "pattern": "{value}C"}, {"separator": " "}, 21.5),
        (b"1;21,5", {"field": 2}, {"separator": ";", "decimal": ","}, 21.5),
        (b"date\r\nT2=+1.0\r\nT1=+2.0", {"pattern": "T1={value}"}, {"lines": 3}, 2),
        (b"T= OL", {"pattern": "T={value}"}, {"overload": ["OL"]}, 9.9e37),
        (b"ERR 4", {"pattern": "T={value}", "field": 2}, {"overload": ["ERR 4"]}, 9.9e37),
        (b"9999.90", {}, {"overload": [9999.9]}, 9.9e37),
        (b"-1E+999", {}, {}, 9.9e37),
    ],
)
def test_replies(read, reply, reading, keys, value):
    assert read(reply, reading, **keys) == value


@pytest.mark.parametrize(
    ("reply", "reading", "keys"),
    [
        (b"nan", {}, {}),
        (b"21,5", {}, {}),
        (b"A 74.2F", {"pattern": "A{value}C"}, {}),
        (b"21.5", {"field": 2}, {}),
        (b"T=2.1.5", {"pattern": "T={value}*"}, {}),
        (b"1\r2", {}, {"lines": 2}),
        (b"1", {}, {"lines": 2}),
        (b"1\r2", {}, {}),
    ],
)
def test_a_reply_that_does_not_fit_is_shown_and_not_used(read, reply, reading, keys):
    with pytest.raises(InstrumentError, match=r"answered T\? with '|did not answer|also sent '2'"):
        read(reply, reading, **keys)


@pytest.mark.parametrize("pattern", ["*1" * 90 + "*{value}x", "(1+)+{value}", "* " * 90 + "{value}*x"])
def test_no_pattern_can_hang(read, pattern):
    with pytest.raises(InstrumentError, match="which has no"):
        read(b"1" * 8000 + b" 1" * 2000, {"pattern": pattern})


def test_set_up_selection_and_confirmation_transcript(replay):
    table = protocol({"query": ["CH 2", "T?"]}, setup=["UNIT C"], confirm=True, terminator="CRLF")
    readings = [step for reply in (b"21.37", b"81.37", b"21.38") for step in ("CH 2", ("T?", reply + b"\n"))]
    who = ("ID", b"ID\nBridge 7\n")
    bridge = replay(MODEL, who, who, ("UNIT C", b"OK\n"), *readings, who, ending=b"\r\n", protocol=table)
    assert (bridge.connect(), bridge.read("t")) == ("Bridge 7", 21.38)


def test_without_an_identity_query_a_reading_shows_that_it_is_there(replay):
    assert "answers" in replay(MODEL, ("T?", b"21.5\r"), protocol=protocol(identity=None)).connect()
    with pytest.raises(InstrumentError, match=r"did not answer T.*panel"):
        replay(MODEL, "T?", protocol=protocol(identity=None)).connect()


@pytest.mark.parametrize(
    ("t", "r", "keys"),
    [
        ({"field": 3}, {"field": 1, "pattern": "{value} Ohm"}, {"separator": ";", "decimal": ","}),
        ({"pattern": "*T={value}K"}, {"pattern": "R={value} *"}, {}),
        ({"pattern": "T1={value}*"}, {"pattern": "R1={value}*"}, {"lines": 7}),
        ({"query": ["U K", "GET"]}, {"query": ["U O", "GET"]}, {}),
    ],
)
def test_the_simulator_speaks_the_protocol(direct, t, r, keys):
    quantity = {"t": {"query": "GET", "unit": "K"} | t, "r": {"query": "GET", "unit": "ohm"} | r}
    bridge, _ = direct(MODEL, protocol=protocol(quantity=quantity, **keys))
    assert (bridge.read("t"), bridge.read("r")) == pytest.approx((298.737, 109.9623), abs=1e-3)


def test_the_example_of_the_manual_records(rehearsal):
    tables, channels = re.sub(r'address = ".*"', 'address = "sim"', EXAMPLE).split("[channel]")
    bench = rehearsal(replace=[("\n[channel]\n", f"\n{tables}[channel]{channels}")])
    bench.run(30)
    run = bench.recorder.run
    last = [run.read().values[-1, run.converter.column[name]] for name in tomllib.loads(channels)]
    assert last == pytest.approx([22, 108.57], abs=0.05)


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ("{value}", r"(\\d+)", r"quantity\.t1: pattern: write the reply with \{value\}"),
        ('"READ? 1"', '"READ? 1\\r"', "without the terminator"),
        ('unit = "ohm"', 'unit = "ohmz"', "unit"),
        ('"generic"', '"julabo"', "go together"),
        ("bridge:t1", "bridge:t2", "choose from t1, r1"),
        ("terminator", 'decimal = ","\nterminator', "separator: it holds the decimal sign"),
    ],
)
def test_a_faulty_protocol_is_refused(tmp_path, old, new, problem):
    parse_config(FACTORY, tmp_path, EXAMPLE)
    with pytest.raises(InputError, match=problem):
        parse_config(FACTORY, tmp_path, EXAMPLE.replace(old, new))
