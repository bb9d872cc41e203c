"""Sweeps, labels, and the dev split."""

from functools import partial

import pytest

from helpers import tiny_scenario
from safebid_agents import agent_factory, make_agent
from safebid_gym import SafeBidError, evaluate


def level(campaign, seed=0, bid=0.5):
    return make_agent("fixed", campaign, bids=bid)


def test_a_sweep_gives_the_runs_of_its_points_played_apart():
    swept = evaluate(
        agent_factory(level, bid=9), "auction", 2, sweep={"subcampaigns": [2, 3], "days": [2], "bid": [0.5, 1]}
    )
    agents = {f"level,bid={bid}": partial(level, bid=bid) for bid in (0.5, 1)}
    apart = evaluate(agents, [f"auction,subcampaigns={count},days=2" for count in (2, 3)], 2)
    assert swept.runs.equals(apart.runs) and swept.to_dict() == apart.to_dict()


def test_scenarios_take_labels_and_a_limit_sweeps_any_scenario():
    results = evaluate("fixed", {"mine": tiny_scenario()}, 1, sweep={"budget": [3.0, 6.0]})
    assert results.days.groupby("scenario")["budget"].first().to_dict() == {"mine,budget=3.0": 3, "mine,budget=6.0": 6}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sweep": {"size": [1]}}, "only subcampaigns, size_spread, budget.*bids"),
        ({"sweep": {"budget": 5}}, "list of values"),
        ({"sweep": {"budget": [5]}, "budget": 3}, "both swept and given"),
        ({"sweep": {"budget": range(1, 10**9)}}, "too many points"),
        ({"scenario": "budget-bound", "split": "dev"}, "only one market"),
    ],
)
def test_bad_input(options, cause):
    with pytest.raises(SafeBidError, match=cause):
        evaluate(**{"agent": "fixed", "scenario": "auction"} | options)


def test_the_dev_split_has_other_markets():
    test, dev = (evaluate("fixed", "auction", 5, days=1, split=split).days for split in ("test", "dev"))
    assert not set(test["optimum_revenue"]) & set(dev["optimum_revenue"])


def test_an_agent_that_sees_the_truth_is_labelled_through_a_partial():
    assert "sees the optimum" in str(evaluate(partial(agent_factory("clairvoyant")), tiny_scenario(), 1))
