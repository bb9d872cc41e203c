import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from safebid_agents import agent_factory
from safebid_gym import evaluate, explain, load_scenario, solve
from scripted import playing

SCENARIO = load_scenario("budget-bound")
CLICKS, SPEND = SCENARIO.market.expected(SCENARIO.campaign, 0)
BEST = solve(CLICKS, SPEND, 100, 10).choice


@pytest.mark.parametrize(
    ("loss", "action_on"),
    [
        ("opening", lambda day: BEST * (day >= 15)),
        ("headroom", lambda day: solve(CLICKS, SPEND, 50, 10).choice),
        ("allocation", lambda day: solve(CLICKS, SPEND, 100, 0, objective=SPEND - CLICKS / 100).choice),
        ("violations", lambda day: BEST + 30 * (day % 3 == 2)),
    ],
)
def test_an_agent_that_loses_in_one_way_is_told_so(loss, action_on):
    losses = explain(playing(action_on), load_scenario(SCENARIO, min_roi=1.0)).losses
    assert losses[loss] > 0.9 * sum(losses.values()) > 0.05


def test_bids_that_are_all_too_low_lose_to_headroom_however_near_the_floor_they_lie():
    losses = explain(agent_factory("fixed", bids=0.01), "budget-bound").losses
    assert losses["headroom"] > 5 * losses["allocation"]


@settings(max_examples=15)
@given(
    st.sampled_from(["random", "dual-pacing", "fixed", "pid"]),
    st.sampled_from(["random", "auction-drift", "seasonal", "account"]),
    st.sampled_from([None, 5]),
    st.integers(0, 100),
)
def test_the_losses_sum_to_the_whole(agent, name, period, seed):
    scenario = load_scenario(name, days=12, period=period)
    losses = explain(agent, scenario, seed).losses
    share = evaluate(agent, scenario, [seed]).runs["safe_revenue_share"].item()
    assert sum(losses.values()) == pytest.approx(1 - share)
    assert min(losses["headroom"], losses["violations"]) >= 0 or scenario.campaign.period
