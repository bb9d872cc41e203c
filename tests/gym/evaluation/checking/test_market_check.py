import warnings

import numpy as np
import pytest

from helpers import LARGE, tiered
from safebid_gym import (
    Campaign,
    Market,
    MarketWarning,
    SafeBidError,
    SampledMarket,
    Scenario,
    check_market,
    evaluate,
    scenario_names,
)

CAMPAIGN = Campaign([np.linspace(0, 2, 21)] * 3, 2.0, 200.0, 60, 3.0, names=["a", "b", "c"])


class FirstPrice(SampledMarket):
    def expected(self, campaign, day):
        clicks = 50 * campaign.bid_table
        return np.array([clicks, clicks * campaign.bid_table])

    def sample(self, rng, bids, day):
        clicks = (2 * rng.random((100, len(bids))) < bids).sum(axis=0)
        return np.array([clicks, clicks * bids])


class Dearer(FirstPrice):
    def sample(self, rng, bids, day):
        return super().sample(rng, bids, day) * [[1], [1.1]]


class OnlySamplesDrift(FirstPrice):
    def sample(self, rng, bids, day):
        return super().sample(rng, bids, day) * (1 + 0.5 * (day > 30))


class ForgotToSayItDrifts(OnlySamplesDrift):
    def expected(self, campaign, day):
        return super().expected(campaign, day) * (1 + 0.5 * (day > 30))


class Drifts(ForgotToSayItDrifts):
    drifts = True


class Crowded(FirstPrice):
    def sample(self, rng, bids, day):
        return super().sample(rng, bids, day) * (1.2 - 0.1 * (bids.sum() - bids))  # right on average


class Transposed(FirstPrice):
    def sample(self, rng, bids, day):
        return super().sample(rng, bids, day).T


class OneTable(FirstPrice):
    def expected(self, campaign, day):
        return super().expected(campaign, day)[0]


class PaysWhenPaused(FirstPrice):
    def expected(self, campaign, day):
        return super().expected(campaign, day) + 1


class NoSamples(Market):
    expected = FirstPrice.expected


NAMES = [name for name in scenario_names() if not name.startswith("mixed")]


@pytest.mark.parametrize("name", tiered(NAMES, slow=(*LARGE, "seasonal", "shocks")))
def test_every_named_scenario_passes(name):
    check_market(name, seed=3)


@pytest.mark.parametrize(
    ("market", "cause"),
    [
        (Dearer, r"expected spend, and are 1\.10 times .* at a bid of"),
        (OnlySamplesDrift, "later ones do not.*drifts = True"),
        (ForgotToSayItDrifts, "other values on day .*drifts = True"),
        (Crowded, "take each other's clicks"),
        (Transposed, r"Transposed.sample gave the shape \(3, 2\); it must be \(2, 3\)"),
        (OneTable, r"OneTable.expected gave the shape \(3, 21\)"),
        (PaysWhenPaused, "a bid of 0 pauses"),
        (NoSamples, "subclass SampledMarket"),
    ],
)
def test_a_faulty_market_is_refused_with_its_cause(market, cause):
    with pytest.raises(SafeBidError, match=cause):
        check_market(Scenario(CAMPAIGN, market()))


@pytest.mark.parametrize("market", [FirstPrice, Drifts])
def test_a_sound_market_passes_and_gets_no_warning(market):
    check_market(Scenario(CAMPAIGN, market()))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert evaluate("clairvoyant", Scenario(CAMPAIGN, market()), 2).runs["safe_revenue_share"].eq(1).all()


@pytest.mark.parametrize("market", [Dearer, ForgotToSayItDrifts])
def test_evaluate_warns_of_a_contradiction_and_keeps_its_runs(market):
    with pytest.warns(MarketWarning, match="do not trust the scores on custom"):
        assert len(evaluate("clairvoyant", Scenario(CAMPAIGN, market()), 2).runs) == 2
