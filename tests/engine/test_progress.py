"""What a watcher of a calculation is told."""

import pytest

from pfar_engine.numerics.progress import stage, step, watched


def test_stages_share_out_what_is_left_and_a_long_search_stays_within_its_own():
    seen = []
    with watched(seen.append):
        with stage(0.5, steps=10):
            for _ in range(1_000):
                step()
        with stage(1), stage(0.5):
            step()
    assert seen == sorted(seen)
    assert seen[2] == pytest.approx(0.15, abs=0.001)  # 3 steps of 10, in half of the work
    assert seen[999] < 0.5
    assert seen[1_000:] == [0.5, 0.5, 0.75, 1.0]


def test_a_watcher_can_end_the_calculation_and_is_then_forgotten():
    calls = []

    def stop(share):
        calls.append(share)
        raise TimeoutError

    with pytest.raises(TimeoutError), watched(stop), stage(1, steps=2):
        step()
    with stage(1, steps=2):
        step()
    assert len(calls) == 1
