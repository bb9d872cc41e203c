import pytest
from scipy import stats

from helpers import tiny_scenario
from safebid_gym import evaluate
from scripted import Scripted


def test_metrics_worked_by_hand():
    results = evaluate(Scripted, tiny_scenario(noise=3.0), seeds=range(6))
    assert results.runs.iloc[0].dropna().to_dict() == {
        "scenario": "tiny", "agent": "Scripted", "seed": 0, "revenue_share": 0.8, "safe_revenue_share": 0.5,
        "regret": 40, "roi_violation_rate": 0.25, "budget_violation_rate": 0.25, "violation_rate": 0.25,
        "late_violation": 0, "roi_shortfall": 12, "budget_excess": 3, "worst_spend": 1.5, "score": 0.375,
    }  # fmt: skip
    row = results.summary.iloc[0]
    interval = stats.ttest_1samp([0.8, 1] * 3, 0).confidence_interval()
    assert (row["revenue_share_low"], row["revenue_share_high"]) == pytest.approx(interval)
    assert results.days["bids"][0].tolist() == [1, 2]
    assert "0.900 ± 0.115" in str(results)


def test_one_seed_has_no_interval_and_an_idle_optimum_no_share():
    row = evaluate(Scripted, tiny_scenario(min_roi=99), seeds=1).to_dict()["rows"][0]
    assert (row["revenue_share"], row["regret_low"], row["regret"]) == (None, None, -160)
