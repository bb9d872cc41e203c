from safebid_agents import agent_factory
from safebid_gym import evaluate


def test_it_learns_a_calm_market_and_keeps_its_headroom():
    days = evaluate(agent_factory("hierarchical-ts", headroom=0.3, spread=1.0), "auction", 1, days=20, min_roi=0).days[
        12:
    ]
    assert 0.6 < (days["expected_spend"] / days["budget"]).mean() < 0.8
