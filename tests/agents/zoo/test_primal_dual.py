from safebid_gym import evaluate


def test_the_budgets_price_settles_the_spend_near_the_budget():
    days = evaluate("primal-dual-ucb", "budget-bound", 1, days=30).days[15:]
    assert 0.7 < (days["expected_spend"] / days["budget"]).mean() < 1.02
