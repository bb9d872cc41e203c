import numpy as np
import pytest

from safebid_gym import SafeBidError, bench, policy_agent
from safebid_gym.suite import statistics
from safebid_gym.suite.stored import OPTIMUM, stored_runs
from safebid_gym.suite.tasks import SKILLS
from safebid_gym.wrappers import ContinuousBids, FlatHistory

HOSTILE = r"$a_b$ | <i>&\x"


class TopBids:
    def __init__(self, campaign, seed):
        self.action = campaign.grid_sizes - 1

    def act(self, observation):
        return self.action

    def update(self, observation):
        pass


@pytest.fixture(scope="module")
def scores():
    policy = policy_agent(lambda seen: np.full(5, -0.7), [ContinuousBids, FlatHistory])
    return bench({"best": "clairvoyant", "random": "random", "top": TopBids, HOSTILE: policy}, suite=1, quick=True)


def test_the_scale(scores):
    best, chance, top, _ = scores.summary.to_dict("records")
    assert [best[key] for key in ("score", "score_high", *SKILLS)] == pytest.approx([1] * 10)
    assert chance["score"] < 0.15
    assert statistics.row_of(stored_runs()["random"])["score_high"] < 0.15
    always = scores.results.runs.query("agent == 'top' and violation_rate == 1")
    assert (len(always) >= 40, always["safe_revenue_share"].max(), top["paper"]) == (True, 0, 0)
    assert scores.compare("random", "random") == (0, 0, 0, 0.5)
    assert scores.comparisons.query("agent == against")[["difference", "chance_of_improvement"]].values.tolist() == [
        [0, 0.5]
    ]
    assert scores.compare("best", "gcb-auto").chance_of_improvement == 1
    days = scores.results.days.query("agent == 'best'").groupby(["scenario", "seed"])[OPTIMUM].sum()
    assert days.to_numpy() == pytest.approx(stored_runs()[OPTIMUM][days.index].to_numpy(), rel=1e-3)


def test_a_policys_fixed_spaces_rule_out_skills(scores):
    row = scores.to_dict()["rows"][-1]
    assert list(row["ruled_out"]) == [skill for skill in SKILLS if row[skill] is None] == ["size", "sparse", "late"]
    assert row["score"] == pytest.approx(sum(row[skill] or 0 for skill in SKILLS) / 8)
    assert row["score"] > 0
    assert "rule out sparse" in str(scores)
    assert (row["skills_played"], row["score_on_played"]) == (5, pytest.approx(row["score"] * 8 / 5))
    assert scores.compare(HOSTILE, "best").difference == pytest.approx(row["score_on_played"] - 1, abs=1e-4)
    assert set(scores.comparisons.query("agent == @HOSTILE")["skills"]) == {5}
    with pytest.raises(SafeBidError, match=r"none of the suite's skills.*wrong length"):
        bench(policy_agent(lambda seen: [0] * 7), suite=1)


@pytest.mark.slow
def test_names_stay_text_in_the_tables_and_the_figure(scores, tmp_path):
    names = [path.name for path in scores.save(tmp_path)]
    assert names == ["scores.md", "scores.tex", "skills.png", "skills.pdf", "tradeoff.png", "tradeoff.pdf"]
    assert r"| \$a\_b\$ \| \<i\>\&\\x |" in (tmp_path / "scores.md").read_text()
    assert (
        r"\$a\_\allowbreak{}b\$ \textbar{} \textless{}i\textgreater{}\&\textbackslash{}x"
        in (tmp_path / "scores.tex").read_text()
    )
    assert "best (sees the optimum)" in scores.to_markdown()
    assert HOSTILE in [label.get_text() for label in scores.figure().axes[0].get_yticklabels()]
