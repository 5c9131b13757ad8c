import json

import pytest

from thermobench.core.errors import BenchError
from thermobench.core.store import request_queue, requests
from thermobench.core.store.requests import Answer, PlanCommand
from thermobench.core.store.run_file import RunFile

# As the recorder of version 0.1.0 reads them.
STORED = [
    (requests.Enter("room", "22,4"), "enter", {"channel": "room", "value": "22,4"}),
    (requests.SetOutput("heater", "off"), "set", {"output": "heater", "value": "off"}),
    (requests.WorkPlan(PlanCommand.PAUSE), "plan", {"word": "pause"}),
    (requests.WorkPlan(PlanCommand.REDO, "60 °C axial"), "plan", {"word": "redo 60 °C axial"}),
    (requests.AllOff(), "off", {}),
    (requests.SignAllOff(), "sign", {}),
    (requests.Stop(), "stop", {}),
    (requests.ResetInterlock(), "reset", {}),
    (requests.AcknowledgeAlarms(), "acknowledge", {}),
    (requests.Note("hello"), "note", {"text": "hello"}),
    (requests.CaptureState("a"), "capture", {"name": "a", "start": None, "stop": None}),
]


@pytest.fixture
def file(tmp_path):
    with RunFile.create(tmp_path / "a.bench") as made:
        yield made


@pytest.mark.parametrize(("sent", "action", "arguments"), STORED, ids=[each[1] for each in STORED])
def test_a_request_keeps_its_stored_form_and_arrives_as_it_was_sent(file, sent, action, arguments):
    request_queue.submit(file, "someone", sent)
    stored = file.db.execute("SELECT action, arguments FROM request").fetchone()
    assert (stored[0], json.loads(stored[1])) == (action, arguments)
    (pending,) = request_queue.take(file)
    assert (type(pending.request), vars(pending.request)) == (type(sent), vars(sent))


@pytest.mark.parametrize("change", ["action = 'levitate'", "arguments = '{\"pitch\": 3}'", "arguments = '['"])
def test_a_request_of_another_version_is_refused_and_not_passed_on(file, change):
    number = request_queue.submit(file, "someone", requests.Note("hello"))
    file.db.execute(f"UPDATE request SET {change}")
    assert request_queue.take(file) == []
    with pytest.raises(BenchError, match="not done"):
        request_queue.outcome(file, number)


@pytest.mark.parametrize("answer", [Answer("Captured."), Answer("Captured.", warning=True)])
def test_an_answer_keeps_its_warning(file, answer):
    number = request_queue.submit(file, "someone", requests.CaptureState())
    assert request_queue.outcome(file, number) is None
    request_queue.answer(file, number, answer)
    assert request_queue.outcome(file, number) == answer
