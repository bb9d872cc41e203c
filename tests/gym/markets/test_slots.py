import numpy as np
import pytest

from safebid_gym.arena import SlotAuction

CHANCES = np.array([0.05, 0.08, 0.06, 0.1, 0.04])
BIDS = np.array([1.2, 0.7, 1.0, 0.5, 1.6])


def plainly_simulated(visibility, price, reserve, spread, searches=400_000):
    """Each bidder's clicks and spend per search. Slots are handed out one by one, to the best score left."""
    rng = np.random.default_rng(1)
    quality = CHANCES * np.exp(spread * rng.standard_normal((searches, 5)) - spread**2 / 2)
    left, least, each = quality * BIDS, reserve * CHANCES.mean(), np.arange(searches)
    totals = np.zeros((2, 5))
    for seen in visibility:
        winner = left.argmax(axis=1)
        shown = left[each, winner] >= least
        left[each, winner] = 0
        own = quality[each, winner]
        cost = BIDS[winner] if price == "first" else np.maximum(left.max(axis=1), least) / own
        np.add.at(totals[0], winner, shown * seen * own)
        np.add.at(totals[1], winner, shown * seen * own * cost)
    return totals / searches


def own_totals(auction, bids):
    return auction.curves(bids[:, None], bids[:, None, None])[..., 0, 0].T


@pytest.mark.parametrize("price", ["second", "first"])
@pytest.mark.parametrize("visibility", [[1.0], [1.0, 0.8, 0.48]])
@pytest.mark.parametrize(("reserve", "spread"), [(0.0, 0.5), (0.8, 0.3), (0.5, 0.9)])
def test_expected_values_are_a_plain_simulations(price, visibility, reserve, spread):
    auction = SlotAuction([1], CHANCES[:, None], visibility, price, reserve, spread)
    simulated = plainly_simulated(visibility, price, reserve, spread, searches=1_000_000 // len(visibility))
    np.testing.assert_allclose(own_totals(auction, BIDS), simulated, rtol=0.01)


@pytest.mark.parametrize("price", ["second", "first"])
def test_sampled_days_average_to_the_expected_values(price):
    auction = SlotAuction([1_000_000], 4 * CHANCES[:, None], price=price, reserve=0.7)
    sampled = auction.sample(np.random.default_rng(0), BIDS[:, None])[..., 0].T
    np.testing.assert_allclose(sampled, own_totals(auction, BIDS), rtol=0.015)


def test_no_slot_is_sold_twice():
    """One search is expected, and every ad that is shown is nearly sure of its click."""
    auction = SlotAuction([1], np.full((6, 1), 0.7), [1.0], quality_spread=0.1)
    for seed in range(200):
        clicks = auction.sample(np.random.default_rng(seed), np.ones((6, 1)))[:, 0].sum()
        assert clicks <= np.random.default_rng(seed).poisson(1)
