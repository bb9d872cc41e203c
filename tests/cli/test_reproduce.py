import json

import pandas as pd
import pytest

from helpers import tiered
from oracles import shared
from safebid_cli.paper import claims, protocol, table
from safebid_gym.evaluation.evaluate import run_trials


def test_the_published_table_is_unaltered():
    assert table.published().equals(pd.read_csv(shared("published_experiment4.csv")))


def test_the_published_table_gives_the_papers_averages():
    assert len(table.published()) == 40
    averages = table.averages(table.published())
    assert averages["revenue_share"].round(3).tolist() == [1.129, 0.639, 0.742, 0.878]
    assert averages["roi_violation_rate"].round(3).tolist() == [0.994, 0.021, 0.045, 0.597]


@pytest.mark.slow
def test_a_slice_of_experiment_4_gives_the_papers_figures():
    rows = table.our_rows(protocol.counted(run_trials(protocol.trials(4, as_printed=False), seeds=8).days))
    assert list(rows.columns) == list(table.published().columns)
    assert rows[["scenario", "agent"]].equals(table.published()[["scenario", "agent"]])
    ours = table.averages(rows)
    # Eight seeds leave the safe agents' shares a standard error of about 0.025.
    assert ours["revenue_share"].tolist() == pytest.approx([1.129, 0.639, 0.742, 0.878], abs=0.05)
    assert ours["revenue_share"][0] == pytest.approx(1.129, abs=0.03)
    assert rows["mean_half"].sum() == pytest.approx(table.published()["mean_half"].sum(), rel=0.05)
    assert ours["roi_violation_rate"][0] > 0.95
    assert ours["roi_violation_rate"][1] < 0.06
    assert ours["budget_violation_rate"][1] < 0.005


@pytest.mark.parametrize("experiment", tiered([1, 2, 3], slow=[2]))
def test_claims_are_judged_on_the_runs(experiment):
    days = protocol.counted(run_trials(protocol.trials(experiment, as_printed=False), seeds=2).days)
    verdicts = [claim.holds for claim in claims.check_claims(experiment, days)]
    spoilt = days.assign(cost=1.0, roi_violation=True, expected_revenue=0.0)
    assert sum(verdicts) >= 2
    assert sum(claim.holds for claim in claims.check_claims(experiment, spoilt)) < sum(verdicts)


@pytest.mark.slow
def test_the_command_writes_figures_and_the_printed_method_earns_less(safebid, tmp_path):
    shares = []
    for flags in ([], ["--as-printed"]):
        status, out, _ = safebid("reproduce", 1, "--seeds", 3, "--json", "--format", "svg", *flags)
        assert status == 0
        shares.append(json.loads(out)["rows"][1]["revenue_share"])
    assert shares[1] < shares[0]
    assert len(list(tmp_path.glob("results/*/figures/*.svg"))) == 4
    assert len(pd.read_parquet(tmp_path / "results" / "experiment-1-seeds-3" / "days.parquet")) == 2 * 3 * 64
