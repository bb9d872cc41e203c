"""Numbers that a paper can quote: the suite's intervals, its tasks, and what TensorBoard and the plots show of them."""

import json
import subprocess

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from tensorboard.backend.event_processing import event_accumulator

from clusters import wait_for
from helpers import read_run, tiny_scenario
from safebid_cli.figures.results import _days
from safebid_gym import AgentError, SafeBidError, Scores, bench, check_agent, evaluate, load_results, load_scenario
from safebid_gym.suite import statistics
from safebid_gym.suite.versions import SUITES

TASK = "suite-2/floors-10pct"


@pytest.mark.parametrize("quick", [False, True])
def test_intervals_hold_the_score_where_a_campaign_moves_all_its_runs(quick):
    suite, rng = SUITES[2], np.random.default_rng(0)
    tasks, seeds = ["paper-a", "paper-b", "late-a", "noise-a"], suite.quick_seeds if quick else suite.seeds
    index = pd.MultiIndex.from_product([tasks, seeds], names=["task", "seed"])
    held = []
    for _ in range(400):
        runs = 0.5 + rng.normal(0, 0.1, len(seeds)) + rng.normal(0, 0.05, (len(tasks), len(seeds)))
        _, low, high = statistics.score(pd.Series(runs.ravel(), index), suite)
        held.append(low <= 0.5 <= high)
    assert 0.92 <= np.mean(held) <= 0.98


def test_the_interval_of_a_comparison_is_over_campaigns_too():
    from scipy import stats

    scores = bench("open-loop", suite=2, skills=["paper", "noise"], quick=True)
    gains = (scores.shares["open-loop"].round(5) - scores.stored["gcb-auto"]).unstack("seed")
    by_campaign = gains.groupby(lambda task: task.split("-")[0]).mean().mean()
    expected = stats.ttest_1samp(by_campaign, 0).confidence_interval()
    assert scores.compare("open-loop", "gcb-auto")[1:3] == pytest.approx(expected)


def test_scores_can_be_built_from_two_tables_as_an_earlier_release_allowed():
    run = bench("open-loop", skills="paper", quick=True)
    for built in (
        Scores(run.shares, run.stored, run.ruled_out, run.results),
        Scores(shares=run.shares, stored=run.stored, ruled_out=run.ruled_out, results=run.results),
    ):
        assert built.summary["score"].equals(run.summary["score"]) and built.comparisons.equals(run.comparisons)
        assert "open-loop" in repr(built) and json.dumps(built.to_dict(), allow_nan=False)


def test_the_command_names_the_version_to_report_unless_one_is_asked_for(safebid):
    words = "bench", "--agent", "open-loop", "--skills", "paper", "--quick"
    assert "version 2 is the one to report" in safebid(*words)[2]
    assert "to report" not in safebid(*words, "--suite", 1)[2]


def test_a_task_plays_the_run_of_its_seed_or_says_how_to_get_it():
    first, other = SUITES[2].seeds[:2]
    gym.make("SafeBid-v0", scenario=TASK).reset(seed=first)
    for make in (gym.make, gym.make_vec):
        with pytest.raises(SafeBidError, match=rf"load_scenario\(.{TASK}.\).for_seed\({other}\)"):
            make("SafeBid-v0", scenario=TASK, days=3).reset(seed=other)
    env = gym.make("SafeBid-v0", scenario=load_scenario(TASK).for_seed(other))
    env.reset(seed=other)
    played = evaluate("open-loop", TASK, [other], days=2).days
    assert played["optimum_revenue"].tolist() == [env.unwrapped.optimum.revenue] * 2


class JustUnderTheFloor:
    """Bids ever higher multiples of the best bids, until the ROI is under the floor."""

    needs_curves = True

    def __init__(self, campaign, seed, curves):
        self.campaign, self.curves = campaign, curves

    def act(self, observation):
        clicks, spend = self.curves()
        margin = self.campaign.value_per_click @ clicks - self.campaign.min_roi * spend.sum(axis=0)
        return np.full(self.campaign.n_subcampaigns, (margin < 0).argmax())

    def update(self, observation):
        pass


def test_a_tasks_runs_are_shown_in_shares_of_their_own_limits(tmp_path):
    results = evaluate({"mine": JustUnderTheFloor}, TASK, SUITES[2].quick_seeds, tmp_path, days=3)
    days = results.days
    assert days["roi_violation"].all() and days["min_roi"].nunique() == 3
    tags = read_run(next(tmp_path.glob("*/*")))[1]
    assert tags["roi/agent"][3] < tags["roi/floor"][3] == tags["spend/budget"][3] == 1
    assert tags["spend/agent"][3] == pytest.approx((days["expected_spend"] / days["budget"]).mean())
    assert tags["summary/regret"][3] == pytest.approx(tags["regret/cumulative"][3], rel=1e-5)
    ours, _, floor = _days(TASK, days, {"mine": "mine"}).axes[1].lines
    assert (ours.get_ydata() < floor.get_ydata()).all() and (floor.get_ydata() == 1).all()


def test_tensorboards_python_readers_find_one_point_a_step(tmp_path):
    evaluate("fixed", tiny_scenario(), 2, tmp_path)
    run = tmp_path / "tiny" / "fixed"
    assert [event.step for event in read_run(run)[0].Tensors("regret/daily")] == [1, 2, 3, 4]
    older = event_accumulator.EventAccumulator(str(run)).Reload()
    assert [event.step for event in older.Scalars("regret/daily")] == [1, 2, 3, 4]


def test_tensorboards_data_server_finds_one_point_a_step(tmp_path):
    import grpc
    import tensorboard_data_server
    from tensorboard.context import RequestContext
    from tensorboard.data import grpc_provider

    if tensorboard_data_server.server_binary() is None:
        pytest.skip("TensorBoard has no data server for this platform")
    evaluate("fixed", tiny_scenario(), 2, tmp_path / "runs")
    port = tmp_path / "port"
    options = (
        f"--logdir={tmp_path / 'runs'}",
        "--host=127.0.0.1",
        "--port=0",
        f"--port-file={port}",
        "--die-after-stdin",
    )
    with subprocess.Popen([tensorboard_data_server.server_binary(), *options], stdin=subprocess.PIPE):
        wait_for(lambda: port.exists() and port.read_text().endswith("\n"), seconds=30)
        address = f"127.0.0.1:{port.read_text().strip()}"
        with grpc.insecure_channel(address, options=[("grpc.enable_http_proxy", 0)]) as channel:
            provider = grpc_provider.GrpcDataProvider(address, grpc_provider.make_stub(channel))

            def tags():
                asked = {"experiment_id": "", "plugin_name": "scalars", "downsample": 100}
                return provider.read_scalars(RequestContext(), **asked).get("tiny/fixed", {})

            wait_for(lambda: "summary/regret" in tags(), seconds=30)
            assert [point.step for point in tags()["regret/daily"]] == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("fault", "where"),
    [
        (lambda seen: "budget_left" in seen and seen["budget_left"][1], "limits over a period"),
        (lambda seen: "revenue" in seen and seen["sales"], "values to learn"),
        (lambda seen: seen["day"][0] > 0 and "revenue" in seen and "margin" in seen and 1 / 0, "a past"),
    ],
)
def test_check_agent_finds_faults_that_only_some_campaigns_show(fault, where):
    class Agent:
        def __init__(self, campaign, seed=0):
            self.action = np.zeros(campaign.n_subcampaigns, int)

        def act(self, observation):
            fault(observation)
            return self.action

        def update(self, observation):
            pass

    with pytest.raises(AgentError, match=f"on {where}"):
        check_agent(Agent)


def test_fresh_starts_again_in_a_folder_whose_manifest_is_cut_short(tmp_path):
    evaluate("fixed", tiny_scenario(), 2, out=tmp_path)
    manifest = tmp_path / "manifest.json"
    manifest.write_text(manifest.read_text()[:40])
    with pytest.raises(SafeBidError, match=r"damaged.*--fresh"):
        evaluate("fixed", tiny_scenario(), 2, out=tmp_path)
    evaluate("fixed", tiny_scenario(), 3, out=tmp_path, fresh=True)
    assert len(load_results(tmp_path).runs) == 3 and (tmp_path / "replaced-1" / "days.parquet").exists()
    manifest.write_text('{"name": "of another program"}')
    with pytest.raises(SafeBidError, match="not SafeBid's"):
        evaluate("fixed", tiny_scenario(), 2, out=tmp_path, fresh=True)


def test_a_write_that_fails_ends_with_status_1(safebid, tmp_path):
    (tmp_path / "safebid-bench" / "scores.md").mkdir(parents=True)
    status, out, err = safebid("bench", "--agent", "open-loop", "--skills", "paper", "--quick")
    assert status == 1 and "open-loop" in out and "cannot write" in err
