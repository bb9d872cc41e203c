import gymnasium as gym

from safebid_gym import evaluate


class Practised:
    """Plays the best bids of a market that it draws with its own seed."""

    def __init__(self, campaign, seed=0):
        practice = gym.make("SafeBid-v0", scenario="auction").unwrapped
        practice.reset(seed=seed)
        self.best = practice.optimum.choice

    def act(self, observation):
        return self.best

    def update(self, observation):
        pass


def test_an_agents_seed_does_not_draw_its_market():
    one, again = (evaluate(Practised, "auction", seeds=10, days=2) for _ in range(2))
    assert one.runs["safe_revenue_share"].max() < 0.999 and one.summary["safe_revenue_share"][0] < 0.75
    assert one.runs.equals(again.runs)
