import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from safebid_gym import SafeBidError, evaluate
from safebid_gym.evaluation.reporting.comparison import compared, holm


@pytest.mark.parametrize("seeds", [3, 10, 30])
def test_equal_agents_are_told_apart_in_about_five_percent(seeds):
    rng = np.random.default_rng(0)
    gains = rng.beta(8, 2, (800, 1, seeds)) - rng.beta(8, 2, (800, 1, seeds))
    found = [compared(pd.DataFrame(one), False, True) for one in gains]
    assert [p < 0.05 for _, p in found] == [not one.low <= 0 <= one.high for one, _ in found]
    assert 0.02 <= np.mean([p < 0.05 for _, p in found]) <= 0.07


def test_no_violation_in_either_agent_does_not_show_that_their_rates_are_equal():
    found, p_value = compared(pd.DataFrame(np.zeros((1, 20))), True, False)
    assert found.low < -0.1 < 0.1 < found.high and p_value == 1


def test_several_agents_by_scenario_and_overall_against_scipy():
    results = evaluate(["dual-pacing", "spreadsheet", "pid"], ["auction", "random"], 6, days=10)
    table = results.compare("dual-pacing", ["spreadsheet", "pid"], "revenue_share").set_index(["against", "scenario"])
    shares = results.runs.pivot(index=["agent", "scenario"], columns="seed", values="revenue_share")
    assert len(table) == 6
    for (other, scenario), row in table.iterrows():
        pair = (
            shares.loc[one].mean() if scenario == "overall" else shares.loc[one, scenario]
            for one in ("dual-pacing", other)
        )
        test = stats.ttest_rel(*pair)
        assert (row["p_value"], row["low"], row["high"]) == pytest.approx((test.pvalue, *test.confidence_interval()))
    assert table["p_holm"].min() == pytest.approx(6 * table["p_value"].min())


@given(st.lists(st.floats(0, 1), min_size=1, max_size=8), st.floats(0.001, 0.5))
def test_holms_p_values_reject_what_his_procedure_does(p_values, level):
    rejected = 0
    while rejected < len(p_values) and sorted(p_values)[rejected] * (len(p_values) - rejected) <= level:
        rejected += 1
    assert np.count_nonzero(holm(p_values) <= level) == rejected


def test_a_paired_comparison_against_scipy():
    results = evaluate(["dual-pacing", "spreadsheet"], "auction", 40, days=15)
    ours, theirs = results.runs["safe_revenue_share"].to_numpy().reshape(2, -1)
    found, interval = results.compare("dual-pacing", "spreadsheet"), stats.ttest_rel(ours, theirs).confidence_interval()
    assert found.difference == pytest.approx(np.mean(ours - theirs))
    assert (found.low, found.high) == pytest.approx(interval, abs=0.06 * (interval.high - interval.low))
    assert found.chance_of_improvement == np.mean(ours > theirs) + np.mean(ours == theirs) / 2
    assert results.compare("spreadsheet", "spreadsheet") == (0, 0, 0, 0.5)
    regrets = results.runs["regret"].to_numpy().reshape(2, -1)
    assert results.compare("dual-pacing", "spreadsheet", "regret")[3] == np.mean(regrets[0] < regrets[1])
    with pytest.raises(SafeBidError, match="did you mean 'spreadsheet'"):
        results.compare("dual-pacing", "spreadshet")
