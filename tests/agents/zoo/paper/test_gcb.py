import numpy as np
import pytest

from safebid_agents import agent_factory, make_agent
from safebid_agents.posterior import Posterior
from safebid_gym import Campaign, SafeBidError, evaluate, load_scenario


@pytest.mark.slow
def test_cold_start_on_budget_bound():
    summary = evaluate({name: agent_factory(name) for name in ("gcb", "gcb-safe")}, seeds=20).summary
    gcb, safe = summary.to_dict("records")
    assert gcb["revenue_share"] >= 0.95
    assert gcb["budget_violation_rate"] > 0.5
    assert safe["revenue_share"] >= 0.85
    assert safe["violation_rate"] <= 0.05


@pytest.mark.parametrize(
    ("width", "z"), [("experiments", 2.3519), ("theorems", 6.0684), (2, 2.0), (lambda day: day / 4, 2.5)]
)
def test_tables_on_a_made_up_posterior(width, z):
    campaign = Campaign([range(201)] * 5, days=60, value_per_click=2)
    posterior = Posterior(*(np.full((5, 201), value) for value in (100.0, 3.0, 10.0, 1.0)))
    for name, side in (("gcb", 1), ("gcb-safe", -1)):
        tables = make_agent(name, campaign, width=width).tables(posterior, day=10)
        assert [table[0, 0] for table in tables] == pytest.approx(
            [200 + 6 * z, 200 + side * 6 * z, 10 - side * z], abs=0.01
        )


@pytest.mark.parametrize(
    ("scenario", "tolerance"), [("roi-bound", "roi_tolerance"), ("budget-bound", "budget_tolerance")]
)
def test_a_tolerance_is_used_and_still_scored_as_a_violation(scenario, tolerance):
    days = evaluate(agent_factory("gcb-safe", **{tolerance: 1 if "roi" in tolerance else 30}), scenario, seeds=2).days
    assert days["cost"].mean() > 0.3
    assert days["expected_roi"].min() > 9
    assert days["expected_spend"].max() < (300 if "roi" in tolerance else 132)


def test_a_function_that_gives_no_width_is_named():
    agent = make_agent("gcb-safe", Campaign([[0, 1]]), width=lambda day: np.nan)
    with pytest.raises(SafeBidError, match=r"width\(3\) is NaN"):
        agent.tables(Posterior(*np.ones((4, 1, 2))), day=3)


def test_rules_for_days_when_only_pausing_is_feasible():
    def first_bids(**options):
        days = evaluate(
            agent_factory("gcb-safe", **options), load_scenario("budget-bound", min_roi=99, days=11), 1
        ).days
        return [bids[0] for bids in days["bids"]]

    assert first_bids() == [0.02, 0.04, 0.08, 0.02, 0.02, 0, 0.02, 0, 0, 0, 0.02]
    assert first_bids(when_stuck="repeat", opening=[0.1, 0.12]) == [0.1] + [0.12] * 10
    assert first_bids(default_bids=0.05) == [0.05] * 11
