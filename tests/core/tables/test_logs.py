"""Loggers' files. The samples were written for these tests, in the layouts of real ones."""

import datetime

import numpy as np
import openpyxl
import pytest

from thermobench.core.errors import InputError
from thermobench.core.run.importing.import_log import import_log
from thermobench.core.tables import source
from thermobench.core.tables.log import Log
from thermobench.core.tables.log_options import LogOptions

LABVIEW = (
    "LabVIEW Measurement\t\nSeparator\tTab\nDecimal_Separator\t,\n"
    "Date\t2024/01/31\nTime\t14:29:00,5\n***End_of_Header***\n"
)
SEGMENT = (
    "\t\nChannels\t1\t\nSamples\t1\t\nDate\t2024/01/31\t\nTime\t14:30:{},0000001\t\nY_Unit_Label\tDeg C\t\n"
    "X_Dimension\tTime\t\nX0\t0,0E+0\t\nDelta_X\t1,000\t\n***End_of_Header***\t\nX_Value\tDev1/ai0\tComment\n\t{}\n"
)
KEITHLEY = (
    "Style,Standard\nCount,9\nBase Time Seconds,1706711000\n"
    "Index,Reading,Unit,Range Digits,Math,Date,Time,Fractional Seconds,Channel,CH Label\n"
)
START = "2024-01-31T14:30:00"

# Each has three scans ten seconds apart, and a channel that reads 20.5, an overload and 21.5.
LOGS = {
    "BenchLink": (
        "Name:,Data\nAcquisition Date:,1/31/2024 2:30:00 PM\nTotal Channels:,9\nChannel,Name,Gain,Offset,Low,High\n"
        + "".join(f"{101 + i},hot,1,0,0,1\n" for i in range(9))
        + "Scan  Control:,Start Action:,Immediately\nScan,Time,101 <hot> (C),Alarm 101\n"
        "1,1/31/2024 14:30:00:000,20.5,0\n2,1/31/2024 14:30:10:000,9.9E+37,0\n3,1/31/2024 14:30:20:000,21.5,0\n",
        ("101 <hot>", "°C", START),
    ),
    "BenchLink, elapsed": (
        "Acquisition Date:,1/31/2024 2:30:00 PM\nScan,Elapsed,101 (VDC)\n"
        "1,00:00:00:000,20.5\n2,00:00:10:000,-9.9E+37\n3,00:00:20:000,21.5\n",
        ("101", "V", START),
    ),
    "BenchLink, a time for each channel": (
        "Scan,101(Seconds),101(C)\n1,0.02,20.5\n2,10.02,9.9E+37\n3,20.02,21.5\n",
        ("101", "°C", None),
    ),
    "TOA5 with its own units": (
        '"TOA5","Lab","CR6","12"\n"TIMESTAMP","a","b","c"\n"TS","counts","arb","flag"\n"","Smp","Smp","Smp"\n'
        '"2024-01-31 14:30:00",20.5,1,1\n"2024-01-31 14:30:10","INF","NAN",1\n"2024-01-31 14:30:20",21.5,1,1\n',
        ("a", "counts", START),
    ),
    "BenchVue": (
        "Address;USB0\nScan Sweep Time (Sec);Scan Number;116 (Vdc)- inlet\n2024-01-31 14:30:00,000;1;20,5\n"
        "2024-01-31 14:30:10,000;2;9,9E+37\n2024-01-31 14:30:20,000;3;21,5\n",
        ("116 - inlet", "V", START),
    ),
    "LabVIEW segments": (
        LABVIEW + "".join(SEGMENT.format(*each) for each in (("00", "20,500"), ("10", "Inf"), ("20", "21,500"))),
        ("Dev1/ai0", "°C", START),
    ),
    "LabVIEW's epoch": ("Time\tT\n3789556200\t20.5\n3789556210\tInf\n3789556220\t21.5\n", ("T", "", f"{START}+00:00")),
    "no headings": (
        "31.01.2024\t14:30:00\t20,5\n31.01.2024\t14:30:10\tOPEN\n31.01.2024\t14:30:20\t21,5\n",
        ("column 3", "", START),
    ),
    "Keithley buffer": (
        KEITHLEY
        + "".join(
            f"{i},{value},Celsius,.1,F,01/31/2024,14:30:{i}0,.000,None,\n"
            for i, value in enumerate((20.5, 9.9e37, 21.5))
        ),
        ("Reading", "°C", START),
    ),
    "KickStart": (
        '"\tCommon Settings","\t",\n"\t.Points","\t3",\n"\t.NPLC","\t5",\n"\t...Range","\tAuto",\n,,\n'
        "Index,DMM-1 Time (s),DMM-1 Resistance (Ω)\n1,0,20.5\n2,10,Overflow\n3,20,21.5\n,,\nMin,0,20.5\nMean,10,21\n",
        ("DMM-1 Resistance", "ohm", None),
    ),
    "Fluke Super-DAQ": (
        "Record #,Time,Ch 101 (C),Alarm Output,Signature\n1,2024-01-31 14:30:00.000,20.5,0,aBcDe\n"
        "2,2024-01-31 14:30:10.000,+OL,0,FgHiJ\n3,2024-01-31 14:30:20.000,21.5,0,KlMnO\n",
        ("Ch 101", "°C", START),
    ),
    "Fluke NetDAQ": (
        '"plate.csv"\n"01/31/2024 14:29:00"\n"a comment"\n3\n"","0101","0102"\n"","C","VDC"\n'
        '"01/31/2024 14:30:00",+2.05E+1,1.0\n"01/31/2024 14:30:10",+9.0E+9,1.0\n"01/31/2024 14:30:20",+2.15E+1,1.0\n',
        ("0101", "°C", START),
    ),
    "units beside": (
        "Time,A\n2:30:00 PM 31-Jan-24,20.5 V DC\n2:30:10 PM 31-Jan-24,OL V\n2:30:20 PM 31-Jan-24,21500 mV\n",
        ("A", "V", START),
    ),
    "PicoLog 6": (
        '"","Channel 1 Ave. (C)"\n"2024-01-31T14:30:00+01:00","20.5"\n"2024-01-31T14:30:10+01:00","∞"\n'
        '"2024-01-31T15:30:20+02:00","21.5"\n',
        ("Channel 1 Ave.", "°C", f"{START}+01:00"),
    ),
    "PicoLog 5": (
        "Time\tChannel 1\n( Seconds )\t( °C )\n\n0\t20.5\n10\tOver range\n20\t21.5\n",
        ("Channel 1", "°C", None),
    ),
    "TOA5": (
        '"TOA5","Lab","CR1000","1","Std","CPU:a.CR1","2","Plate"\n"TIMESTAMP","RECORD","T_Avg(1)"\n"TS","RN","Deg C"\n'
        '"","","Avg"\n"2024-01-31 14:30:00",0,20.5\n"2024-01-31 14:30:10",1,7999\n"2024-01-31 14:30:20",2,21.5\n',
        ("T_Avg(1)", "°C", START),
    ),
    "NETZSCH": (
        "#DECIMAL:COMMA\n#DATE/TIME:;31.01.2024 14:30:00 (UTC+1)\n#SAMPLE MASS /mg:;8\n\n##DSC/(mW/mg);Time/s\n"
        " 20,500;  0\n 9,9e37; 10\n 21,500; 20\n",
        ("DSC", "mW/mg", f"{START}+01:00"),
    ),
    "pymeasure": (
        "#Procedure: <a.B>\n#Parameters:\n#\tDelay Time: 0.5 s\n#Data:\nTimestamp (s),T (degC)\n"
        "1706711400.0,20.5\n1706711410.0,inf\n1706711420.0,21.5\n",
        ("T", "°C", f"{START}+00:00"),
    ),
    "channel numbers": ("Time,101,102\n23:59:50,20.5,1\n00:00:00,OVLD,1\n00:00:10,21.5,1\n", ("101", "", None)),
    "spreadsheet days": (
        "Date,T [K]\n45322.604166667,20.5\n45322.604282407,OL\n45322.604398148,21.5\n",
        ("T", "K", START),
    ),
    "note and cut end": (
        "t (s),a (V),b (V)\n0,20.5,1\npump off,by JK,\n10,OVLD,1\nt (s),a (V),b (V)\n20,21.5,1\n30,2",
        ("a", "V", None),
    ),
}


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (path := tmp_path / "log.csv").write_bytes(text.encode(encoding))
        return path

    return save


def times(path, **options):
    return np.concatenate([batch.times for batch in Log(path, LogOptions(**options)).batches()]) / 1e6


@pytest.mark.parametrize("logger", LOGS)
def test_a_loggers_file_gives_its_readings_and_times(saved, logger):
    text, (name, unit, start) = LOGS[logger]
    summary = import_log(saved(text), LogOptions())
    assert (summary["rows"], summary["start"]) == (3, start)
    assert summary["channels"][0] == {"name": name, "unit": unit, "count": 2, "mean": 21.0, "overloads": 1}
    assert np.diff(times(saved(text))) == pytest.approx([10, 10])


def test_a_buffer_of_several_channels_is_never_averaged_as_one(saved):
    readings = [(101, "Celsius", 20), (102, "Volt DC", 1), (101, "Celsius", 22), (102, "Volt DC", 3)]
    rows = (
        f"{i},{v},{unit},.1,F,01/31/2024,14:30:0{i},.5,{channel},\n" for i, (channel, unit, v) in enumerate(readings)
    )
    path = saved(KEITHLEY + "".join(rows))
    channels = import_log(path, LogOptions())["channels"]
    assert [(c["name"], c["unit"], c["mean"]) for c in channels] == [("Reading 101", "°C", 21), ("Reading 102", "V", 2)]
    assert np.diff(times(path)) == [2]


@pytest.mark.parametrize(
    ("text", "start"),
    [
        ("Time,T\n3/6/2023 10:00,1\n13/6/2023 10:00,1\n", "2023-06-03"),
        ("Time,T\n3/6/2023 10:00,1\n3/13/2023 10:00,1\n", "2023-03-06"),
        ("Time,T\n3/6/2023 23:00,1\n3/6/2023 23:30,1\n4/6/2023 0:00,1\n", "2023-06-03"),
        ("Printed 25/6/2023\nTime,T\n3/6/2023 10:00,1\n", "2023-06-03"),
        ("Base Time Seconds,1678096800\nDate,Time,T\n03/06/2023,10:00:00,1\n", "2023-03-06"),
        ("Time,T\n6/6/2023 10:00,1\n", "2023-06-06"),
        ('Time,T\n"Sat, June 3rd, 2023 10:00",1\n', "2023-06-03"),
    ],
)
def test_the_rest_of_the_file_settles_a_date(saved, text, start):
    assert import_log(saved(text), LogOptions())["start"].startswith(start)


@pytest.mark.parametrize(
    ("text", "message", "options", "found"),
    [
        (
            "Time,T\n3/6/2023 10:00,1\n3/6/2023 11:00,1\n",
            "--day-first or --month-first",
            {"order": "mdy"},
            "2023-03-06",
        ),
        (
            "Time,T\n1/1/2023 10:00,1\n1/2/2023 10:00,1\n",
            "--day-first or --month-first",
            {"order": "dmy"},
            "2023-01-01",
        ),
        ("#DATE/TIME:3/6/2023 10:00\nt/s;T/K\n0;1\n", "--day-first", {"order": "dmy"}, "2023-06-03"),
        ("Time,T\n19-12-26 10:00,1\n", "--day-first or --year-first", {"order": "ymd"}, "2019-12-26"),
        ("t (s);P\n1;1,234\n", "--decimal-comma or --decimal-point", {"decimal": ","}, "'mean': 1.234"),
        ("t (s);P\n1;1,234\n", "column 'P'", {"decimal": "."}, "'mean': 1234.0"),
        ("t (s);Fűtés\n1;1\n", "--encoding cp1252 or --encoding cp1250", {"encoding": "cp1250"}, "Fűtés"),
    ],
)
def test_what_is_ambiguous_is_refused_with_the_option_that_settles_it(saved, text, message, options, found):
    path = saved(text, "cp1250")
    with pytest.raises(InputError, match=message):
        import_log(path, LogOptions())
    assert found in str(import_log(path, LogOptions(**options)))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("Time,T\n13/6/2023 10:00,1\n", {"order": "mdy"}, "no date with --month-first"),
        ("Time,T\n13/6/2023 10:00,1\n6/14/2023 10:00,1\n", {}, "in another order"),
        ("t (s),a,b\n0,1,2\nt (s),b,a\n1,2,1\n2,2,1\n", {}, "headings change"),
        ("t (s),a\n0,1,5\n1,2,5\n", {}, "with decimal commas"),
        ("t (s),a\n0,1\n", {"period": 2}, "leave out --period"),
        ("t (s),a\n0,1\n", {"encoding": "klingon"}, "not known"),
        ("t (s),note\n0,on\n", {}, "0 columns of readings"),
        ("a," * 501 + "\n" + "1," * 501, {}, "1 to 500"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_refusals(saved, text, options, message):
    with pytest.raises(InputError, match=message):
        import_log(saved(text), LogOptions(**options))


def test_what_is_left_out_is_told(saved):
    summary = import_log(saved("Scan,t (s),a\n1,0,1\n2,1,#REF!\n3,2,1,7\n4,3,-9999\n5,4,3\nTotal,,4\n"), LogOptions())
    assert (summary["rows"], summary["channels"][0]["count"], summary["channels"][0]["mean"]) == (4, 2, 2)
    notes = " ".join(summary["notes"])
    assert all(word in notes for word in ("Not channels: Scan", "'#REF!' of a", "line 4", "'Total 4'"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_pieces_join_without_a_seam_and_late_rows_settle_early_ones(saved, monkeypatch, encoding):
    monkeypatch.setattr(source, "PIECE", 1001)
    began = datetime.datetime(2023, 6, 3)
    rows = [f"{began + datetime.timedelta(hours=i):%d/%m/%Y %H:%M};1,{i:03}" for i in range(400)]
    path = saved("\r\n".join(["Time;T (°C)", *rows, "30/06/2023 00:00;−0,5"]), encoding)
    summary = import_log(path, LogOptions())
    assert (summary["rows"], summary["start"]) == (401, "2023-06-03T00:00:00")
    assert summary["channels"][0]["mean"] == pytest.approx((400 * 1.1995 - 0.5) / 401)


def test_a_workbook_with_date_and_time_apart(tmp_path):
    book = openpyxl.Workbook()
    for sheet, value in ((book.active, 1.5), (book.create_sheet("Second"), 2.5)):
        sheet.append(["Date", "Time", "T (°C)"])
        for minute in range(3):
            sheet.append([datetime.date(2023, 6, 3), datetime.time(10, minute), value])
    book.save(path := tmp_path / "log.xlsx")
    summary = import_log(path, LogOptions())
    assert (summary["start"], summary["channels"][0]["mean"]) == ("2023-06-03T10:00:00", 1.5)
    assert "'Second'" in summary["notes"][0]
    assert import_log(path, LogOptions(sheet="Second"))["channels"][0]["mean"] == 2.5
