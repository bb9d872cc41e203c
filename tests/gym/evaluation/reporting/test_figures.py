import io

import numpy as np
import pytest

from safebid_gym import SafeBidError, evaluate


@pytest.fixture(scope="module")
def swept():
    return evaluate({"$mine_1$": "dual-pacing", "other": "pid"}, "auction", 3, days=5, sweep={"subcampaigns": [2, 4]})


def test_a_sweep_is_drawn_against_its_parameter(swept):
    (axes,) = swept.figure("score", ["other"]).axes
    expected = swept.summary.query("agent == 'other'")["score"]
    assert axes.get_xlabel() == "subcampaigns"
    np.testing.assert_allclose(axes.lines[0].get_xydata(), np.transpose([[2, 4], expected]))


def test_a_metric_by_day_ends_at_its_summary(swept):
    axes = swept.figure("regret", against="day").axes
    assert [line.get_ydata()[-1] for one in axes for line in one.lines] == pytest.approx(swept.summary["regret"])


def test_an_agent_without_the_swept_option_is_played_once_and_drawn_level():
    results = evaluate(["dual-pacing", "fixed"], "auction", 2, days=3, sweep={"headroom": [0.0, 0.2]})
    assert results.summary["agent"].tolist() == ["dual-pacing,headroom=0.0", "dual-pacing,headroom=0.2", "fixed"]
    assert set(results.figure("score").axes[0].lines[0].get_ydata()) == {results.summary["score"][2]}


def test_a_figure_that_the_user_saves_has_no_type_3_font(swept):
    file = io.BytesIO()
    swept.figure("violation_rate").savefig(file, format="pdf")
    assert b"/Type3" not in file.getvalue() and b"/FontFile2" in file.getvalue()
    with pytest.raises(SafeBidError, match="unknown agent"):
        swept.figure("score", ["absent"])


def test_labels_stay_text_in_the_tables(swept):
    assert r"\$mine\_1\$" in swept.to_latex() and r"\$mine\_1\$" in swept.to_markdown() and "±" not in swept.to_latex()
