"""The advice's store of days, and its weighing of models."""

import numpy as np
import pytest

from helpers import day
from safebid_advice.forecasting.engine.ensemble import Ensemble
from safebid_advice.forecasting.engine.evidence import Evidence
from safebid_advice.forecasting.engine.posterior import Curves
from safebid_agents.observations import read_day
from safebid_gym import Campaign

CAMPAIGN = Campaign([np.arange(11) / 10] * 3, min_roi=2.0, budget=100.0)


def stored(*days, memory=None):
    evidence = Evidence(CAMPAIGN, memory)
    for number, (bid, clicks, spend) in enumerate(days, 1):
        evidence = evidence.after(read_day(CAMPAIGN, day([bid] * 3, [clicks] * 3, [spend] * 3) | {"day": [number]}))
    return evidence


def test_a_day_without_clicks_is_an_outage_only_where_others_promise_many():
    assert stored((0.5, 20, 10), (0.5, 0, 10), (0.5, 0, 0), (0.1, 0, 0)).weights.tolist() == [1, 0, 0, 1]
    assert stored((0.5, 1, 0.5), (0.5, 0, 0)).weights.tolist() == [1, 1]


def test_days_fade_by_their_age_and_a_store_never_changes():
    evidence = stored(*[(0.5, 20, 10)] * 3, memory=2)
    later = evidence.after(read_day(CAMPAIGN, day([0.2] * 3, [1] * 3, [1] * 3) | {"day": [7]}))
    assert later.weights == pytest.approx(0.5 ** (np.array([6, 5, 4, 0]) / 2))
    assert (len(evidence), evidence.tried().sum(), later.tried().sum()) == (3, 6, 9)


class Says:
    """That each subcampaign gets so many clicks per unit of bid, at a price of 1."""

    def __init__(self, slope):
        self.slope, self.days_seen = slope, []

    def curves(self, evidence):
        self.days_seen.append(len(evidence))
        mean = np.array([self.slope * CAMPAIGN.bid_table] * 2)
        noise = np.eye(2)[..., None, None] * np.full_like(mean, 3.0)
        return Curves(mean, noise[:0], noise[:0], noise)


def test_the_model_that_predicts_the_days_gets_the_weight_and_a_loser_can_come_back():
    low, high = Says(40), Says(60)
    ensemble, evidence, said = Ensemble({"low": low, "high": high}), stored(), []
    for clicks in [30] * 10 + [20] * 30:
        said.append(ensemble.curves(evidence).mean[0, 0, 5])
        evidence = evidence.after(read_day(CAMPAIGN, day([0.5] * 3, [clicks] * 3, [clicks] * 3)))
    assert 20 < said[0] < 25 and said[9] == 30 and said[-1] == 20
    assert len(high.days_seen) < 30  # a loser is seldom fitted


def test_a_history_is_judged_on_days_that_the_models_had_not_seen():
    low, high = Says(40), Says(60)
    ensemble = Ensemble({"low": low, "high": high})
    ensemble.curves(stored(*[(0.5, 30, 30)] * 20))
    assert ensemble.weights == {"low": 0, "high": 1}
    assert (low.days_seen, high.days_seen) == ([13], [13, 20])
