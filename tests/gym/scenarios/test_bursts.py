import pytest

from safebid_gym import evaluate


def test_bursts_are_skewed_and_shared():
    days = evaluate("clairvoyant", "bursty", seeds=10).days
    busy = days["spend"] / days["expected_spend"]
    assert busy.mean() == pytest.approx(1, abs=0.1) and busy.std() > 0.7 and busy.median() < 0.85
