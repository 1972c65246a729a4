"""The report's small charts."""

import pytest

from braincfg.viz import svg


def test_ticks_are_round_and_in_place():
    assert svg._ticks(-0.1, 0.3) == [(pytest.approx(k / 4), text) for k, text in enumerate(["-0.1", "0", "0.1", "0.2"])]
    assert svg._ticks(3e6, 0) == [(pytest.approx(1 - k / 3), text) for k, text in enumerate(["0", "1M", "2M", "3M"])]
