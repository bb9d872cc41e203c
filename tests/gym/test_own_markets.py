"""A market of the user's: its check, the warning, and naming it by its module."""

import json
import re
import sys
import warnings

import gymnasium
import numpy as np
import pytest

from oracles import ROOT
from safebid_gym import (
    Campaign,
    Market,
    MarketWarning,
    SafeBidError,
    SampledMarket,
    Scenario,
    check_market,
    evaluate,
    load_scenario,
    scenario_names,
)

CAMPAIGN = Campaign([np.linspace(0, 2, 21)] * 3, 2.0, 200.0, 60, 3.0, names=["a", "b", "c"])
PAGE = (ROOT / "docs" / "your-market.md").read_text(encoding="utf-8")
EXAMPLE = re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1]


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


@pytest.mark.parametrize("name", [name for name in scenario_names() if not name.startswith("mixed")])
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


@pytest.fixture
def module(tmp_path, monkeypatch):
    extra = "def built(): return replay\ndef broken(): return 1 / 0\n"
    (tmp_path / "my_market.py").write_text(EXAMPLE + extra)
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("my_market", None)


def test_a_module_names_a_scenario_everywhere(module, safebid):
    assert gymnasium.make("SafeBid-v0", scenario="my_market:replay", budget=7.0).unwrapped.campaign.budget == 7
    assert load_scenario("my_market:built").name == "built"
    words = "run", "--agent", "pid", "--scenario", "my_market:replay", "--seeds", 2, "--json"
    alone, in_workers = safebid(*words), safebid(*words, "--jobs", 2)
    assert json.loads(alone[1])["rows"][0]["scenario"] == "replay"
    assert alone[:2] == in_workers[:2]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("nowhere:replay", "cannot import 'nowhere'"),
        ("my_market:bilt", "did you mean 'built'"),
        ("my_market:Replay", "must be a Scenario"),
        ("my_market:broken", "raised ZeroDivisionError"),
    ],
)
def test_a_wrong_name_gets_one_line(module, safebid, name, cause):
    status, _, err = safebid("run", "--scenario", name)
    assert status == 2 and cause in err and err.count("\n") == 1


def test_the_manuals_simulator_table_is_a_scenario_file(tmp_path):
    (tmp_path / "table.toml").write_text(re.search(r"```toml\n(.*?)```", PAGE, re.DOTALL)[1])
    assert gymnasium.make("SafeBid-v0", scenario=tmp_path / "table.toml").unwrapped.optimum.revenue == 140


def test_the_manuals_market_replays_real_prices():
    files = sorted((ROOT.parent / "shared" / "data" / "ipinyou").glob("*.json"))
    if not files:
        pytest.skip("iPinYou's logs are other people's, and are not in the repository")
    from benchmarks.ipinyou import read_market

    names = {}
    exec(EXAMPLE, names)
    advertisers = [json.loads(path.read_text()) for path in files]
    logs = [np.repeat(np.arange(301), one["price_counter_train"]) / 1000 for one in advertisers]
    market = names["Replay"](logs, 2000, [one["clk_train"] / one["imp_train"] for one in advertisers])
    bids = np.append(0, np.arange(10, 301, 10) + 0.5)
    campaign = Campaign([bids / 1000] * len(logs), 1.0, 200.0, 21, 100.0)
    check_market(Scenario(campaign, market))
    by_histogram = read_market(files[0].parent).expected(campaign.replace(bids=[bids] * len(logs)), 0)
    np.testing.assert_allclose(market.expected(campaign, 0), by_histogram * 2000 / 100_000, rtol=1e-6)
