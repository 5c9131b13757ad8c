import pytest
from safety_trial import RIGS, Trial


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("rig", RIGS)
def test_whenever_it_says_off_safe_or_tripped_the_instrument_agrees(tmp_path, caplog, rig, seed):
    seen = Trial(tmp_path, rig, seed).run(600)
    assert all(seen[each] for each in ("heating", "words", "safe", "status", "interruptions"))
    assert not caplog.records  # an exception in a future's callback is only logged
