import math
from functools import partial

import numpy as np
import pytest
from gpytorch.kernels import MaternKernel, ScaleKernel
from scipy import stats
from tensorboard.plugins.hparams.metadata import parse_session_start_info_plugin_data

from helpers import read_run, tiny_scenario
from safebid_agents import agent_factory, make_agent
from safebid_cli.figures.results import _days
from safebid_gym import SafeBidError, evaluate, load_results
from safebid_gym.arena import compete
from safebid_gym.suite.versions import SUITES
from scripted import Scripted

TASK = "suite-2/floors-10pct"


def anything(campaign, seed=0, **options):
    return make_agent("fixed", campaign)


def row_of(folder):
    (content,) = read_run(folder)[0].PluginTagToContent("hparams").values()
    row = parse_session_start_info_plugin_data(content)
    return {key: getattr(value, value.WhichOneof("kind")) for key, value in row.hparams.items()}, row.group_name


def test_hparams_keeps_every_option_and_its_columns_of_numbers(tmp_path):
    values = {"a": 5, "b": None, "c": math.inf, "d": "long"}
    agents = {name: partial(anything, memory=value, days=14) for name, value in values.items()}
    evaluate(agents, tiny_scenario(budget=math.inf), 1, tmp_path)
    rows = [row_of(tmp_path / "tiny" / name)[0] for name in values]
    assert [row.get("memory") for row in rows] == [5, None, None, None]
    assert [row.get("memory (other)") for row in rows] == [None, "None", "inf", "long"]
    assert (rows[0]["days"], rows[0]["days (option)"], rows[0]["budget (other)"]) == (4, 14, "inf")


def test_hparams_tells_kernels_apart(tmp_path):
    kernels = {str(nu): ScaleKernel(MaternKernel(nu=nu)) for nu in (0.5, 2.5)}
    evaluate({name: partial(anything, kernel=one) for name, one in kernels.items()}, tiny_scenario(), 1, tmp_path)
    assert all(f"nu={name}" in row_of(tmp_path / "tiny" / name)[0]["kernel"] for name in kernels)


def test_hparams_lists_a_violator_last_though_it_earns_the_most(tmp_path):
    agents = {"a violator": agent_factory("fixed", bids=[1, 2]), "careful": agent_factory("fixed", bids=[0.5, 0])}
    evaluate(agents, tiny_scenario(), 1, tmp_path)
    rows = sorted((row_of(folder) for folder in (tmp_path / "tiny").iterdir()), key=lambda row: row[1])
    assert [(row["agent"], row["1_score"]) for row, _ in rows] == [("careful", 0.6), ("a violator", 0)]


def test_diagnostics_get_bands(tmp_path):
    numbers = evaluate("spreadsheet", "auction", 4, tmp_path, days=4).diagnostics["multiplier"].xs(4, level="day")
    tags = read_run(tmp_path / "auction" / "spreadsheet")[1]
    assert tags["with_bands/agent/multiplier_low"][4] < numbers.mean() < tags["with_bands/agent/multiplier_high"][4]


@pytest.mark.parametrize("stem", ["x" * 70, "é" * 300, "a/"])
def test_each_line_up_has_its_own_folder(stem, tmp_path):
    compete({f"{stem}{end}": "fixed" for end in (" ", "_")}, seeds=1, logdir=tmp_path, bidders=2, days=1)
    assert [len(list(folder.iterdir())) for folder in tmp_path.iterdir()] == [2] * 4


def test_a_tilde_is_the_home_folder_and_a_url_is_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    evaluate("fixed", tiny_scenario(), 1, "~/runs", out="~/out")
    assert len(load_results("~/out").runs) == 1
    for where in ("logdir", "out"):
        with pytest.raises(SafeBidError, match="is a URL"):
            evaluate("fixed", tiny_scenario(), 1, **{where: "no-such-store://bucket/runs"})
    assert [path.name for path in tmp_path.iterdir()] == ["home"] and (tmp_path / "home" / "runs" / "tiny").is_dir()


def test_event_files_hold_the_means_and_a_second_run_keeps_apart(tmp_path):
    evaluate(partial(Scripted, fail_on=99), tiny_scenario(noise=3.0), seeds=2, logdir=tmp_path)
    evaluate(Scripted, tiny_scenario(), seeds=[1], logdir=tmp_path)
    events, scalars = read_run(tmp_path / "tiny" / "Scripted")
    expected = {
        "regret/daily": [-5, 25, 0, 0],
        "regret/cumulative": [-5, 20, 20, 20],
        **{f"violations/{limit}_daily": [0.5, 0, 0, 0] for limit in ("roi", "budget")},
        **{f"violations/{limit}_rate": [0.5, 0.25, 0.5 / 3, 0.125] for limit in ("roi", "budget")},
        "revenue/agent": [55, 25, 50, 50],
        "spend/agent": [7, 2.5, 5, 5],
        "roi/agent": [55 / 7, 10, 10, 10],
        **{tag: [v] * 4 for tag, v in {"revenue/optimum": 50, "spend/optimum": 5, "roi/optimum": 10}.items()},
        **{"spend/budget": [6] * 4, "roi/floor": [8] * 4},
    }
    expected |= {
        "1_summary/1_regret_share": [-0.1, 0.2, 0.4 / 3, 0.1],
        "1_summary/2_violation_rate": expected["violations/roi_rate"],
        "1_summary/4_roi_violation_rate": expected["violations/roi_rate"],
        "1_summary/5_budget_violation_rate": expected["violations/budget_rate"],
        "1_summary/3_safe_revenue_share": [0.5, 0.5, 2 / 3, 0.75],
        "2_daily/revenue_share": [1.1, 0.5, 1, 1],
        "2_daily/spend_over_budget": [7 / 6, 2.5 / 6, 5 / 6, 5 / 6],
        "2_daily/roi_over_floor": [(60 / 72 + 1.25) / 2, 1.25, 1.25, 1.25],
    }
    assert {tag for tag in scalars if not tag.startswith(("summary/", "with_bands/"))} == set(expected)
    assert scalars["with_bands/regret_share_high"][4] == pytest.approx(
        stats.ttest_1samp([0.2, 0], 0).confidence_interval().high
    )
    for tag, values in expected.items():
        assert scalars[tag] == pytest.approx(dict(enumerate(values, 1))), tag
    assert scalars["summary/revenue_share"] == pytest.approx({4: 0.9})
    (content,) = events.PluginTagToContent("hparams").values()
    assert parse_session_start_info_plugin_data(content).hparams["fail_on"].number_value == 99
    assert read_run(tmp_path / "tiny" / "Scripted-2")[1]["regret/cumulative"][4] == 0


def test_names_stay_inside_the_log_folder_and_the_clairvoyant_is_labelled(tmp_path):
    agents = {"../../up": Scripted, "best": agent_factory("clairvoyant")}
    results = evaluate(agents, tiny_scenario(), seeds=1, logdir=tmp_path / "a" / "b")
    assert sorted(path.parent.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("events.*")) == [
        "a/b/tiny/best__sees_the_optimum",
        "a/b/tiny/up",
    ]
    assert "best (sees the optimum)" in str(results)


def test_hparams_keeps_the_same_names_in_two_folders_apart(tmp_path):
    ids = set()
    for folder in ("a", "b"):
        evaluate(Scripted, tiny_scenario(), 1, tmp_path / folder)
        (content,) = read_run(tmp_path / folder / "tiny" / "Scripted")[0].PluginTagToContent("hparams").values()
        ids.add(parse_session_start_info_plugin_data(content).group_name)
    assert len(ids) == 2


def test_the_open_custom_charts_have_one_banded_line_a_run(tmp_path):
    from tensorboard.plugins.custom_scalar import layout_pb2, metadata

    evaluate(Scripted, tiny_scenario(), 2, tmp_path)
    events, scalars = read_run(tmp_path / "tiny" / "Scripted")
    layout = layout_pb2.Layout.FromString(events.Tensors(metadata.CONFIG_SUMMARY_TAG)[0].tensor_proto.string_val[0])
    charts = [chart for category in layout.category if not category.closed for chart in category.chart]
    assert len(charts) == 8
    for (line,) in (chart.margin.series for chart in charts):
        assert scalars[line.lower][2] <= scalars[line.value][2] <= scalars[line.upper][2]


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
