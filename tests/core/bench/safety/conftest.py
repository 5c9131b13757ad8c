import pytest
from small_bench import SmallBench


@pytest.fixture
def make(tmp_path, caplog):
    """Makes a small bench: `make("output.heater.max = 12")`."""
    made = []

    def make(*changes, **keys):
        made.append(SmallBench(tmp_path / f"gate-{len(made)}.json", changes, **keys))
        return made[-1]

    yield make
    for bench in made:
        bench.file.close()
    # A future only logs what goes wrong in its callbacks.
    assert [record.exc_info for record in caplog.get_records("call")] == []


@pytest.fixture
def bench(make):
    return make()
