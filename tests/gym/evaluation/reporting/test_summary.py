"""Metrics of the user's own."""

import numpy as np
import pytest

from helpers import read_run, tiny_scenario
from safebid_gym import SafeBidError, evaluate, load_results


def top_bid(days):
    return np.mean([bids.max() for bids in days.bids])


def test_it_reaches_the_summary_the_comparison_the_tables_and_tensorboard(tmp_path):
    results = evaluate(["random", "fixed"], "auction", 4, tmp_path, days=3, metrics={"top": top_bid}, jobs=2)
    by_hand = results.days.groupby(["agent", "seed"], sort=False).apply(top_bid).to_numpy().reshape(2, 4)
    assert results.summary["top"].tolist() == pytest.approx(by_hand.mean(axis=1))
    assert results.compare("random", "fixed", "top").difference == pytest.approx(np.subtract(*by_hand).mean())
    assert read_run(tmp_path / "auction" / "random")[1]["summary/top"][3] == pytest.approx(by_hand[0].mean())
    assert all("top" in text for text in (str(results), results.to_latex("top"), results.to_markdown("top")))


def test_it_is_stored_and_never_averaged_over_only_some_runs(tmp_path, capsys):
    first = evaluate("random", tiny_scenario(), 2, out=tmp_path, metrics={"top": top_bid})
    assert load_results(tmp_path).summary.equals(first.summary)
    evaluate("random", tiny_scenario(), 4, out=tmp_path)
    assert load_results(tmp_path).summary["top"].isna().all() and "stored without 'top'" in capsys.readouterr().err
    whole = evaluate("random", tiny_scenario(), 4, metrics={"top": top_bid})
    assert load_results(tmp_path, metrics={"top": top_bid}).summary.equals(whole.summary)


@pytest.mark.parametrize(
    ("metrics", "cause"),
    [({"score": top_bid}, "another name"), ([top_bid], "must be a dict"), ({"a": lambda days: days.bidz}, "bidz")],
)
def test_a_bad_one_is_named(metrics, cause):
    with pytest.raises(SafeBidError, match=cause):
        evaluate("fixed", tiny_scenario(), 2, metrics=metrics)


def test_one_that_fails_late_costs_no_run():
    results = evaluate("fixed", tiny_scenario(), 3, metrics={"a": lambda days: 1 / int(days.seed[0] - 2)})
    assert len(results.runs) == 3 and "seed 2" in results.unwritten[0]
