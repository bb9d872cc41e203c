import json

import numpy as np
import pytest
from tensorboard.plugins.hparams.metadata import parse_session_start_info_plugin_data

from helpers import read_run
from safebid_gym import load_results


def test_the_command_reports_stores_resumes_and_logs(safebid, tmp_path):
    words = "arena", "--agent", "a=dual-pacing", "random", "--bidders", 3, "--days", 6, "--head-start", 2, "--seeds", 3
    status, out, _ = safebid(*words, "--json", "--out", "out", "--logdir", "runs")
    report = json.loads(out)
    assert status == 0 and len(report["lineups"]) == 4 and len(report["seats"]) == 12
    assert (tmp_path / "out" / "arena.png").exists()
    assert safebid(*words, "--json", "--jobs", 2)[1] == out
    assert "reused 36 of 36" in safebid(*words, "--out", "out")[2]
    assert "other settings" in safebid(*words, "--out", "out", "--price", "first")[2]

    days = load_results("out").days.query("scenario == 'a among random'")
    assert days.groupby("agent")["day"].max().to_dict() == {"bidder_0 a": 6, "bidder_1 random": 8, "bidder_2 random": 8}
    row = report["lineups"][1]
    assert row["auctioneer_revenue"] == pytest.approx(days["expected_spend"].sum() / 24)
    welfare = np.minimum(days["budget"], days["expected_revenue"] / days["min_roi"]).sum() / 24
    assert row["liquid_welfare_low"] < row["liquid_welfare"] == pytest.approx(welfare)
    last = days.query("agent == 'bidder_2 random' and day == 8")
    prices = read_run(tmp_path / "runs" / "a_among_random" / "bidder_2_random")[1]["price/per_click"]
    assert prices[8] == pytest.approx(last["spend"].sum() / last["clicks"].sum())
    for run, cells in (("bidder_0_a", "a random bidder_0"), ("bidder_2_random", "random a bidder_2")):
        (content,) = read_run(tmp_path / "runs" / "a_among_random" / run)[0].PluginTagToContent("hparams").values()
        shown = parse_session_start_info_plugin_data(content).hparams
        assert [shown[key].string_value for key in ("agent", "among", "bidder")] == cells.split()
