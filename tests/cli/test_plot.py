from dataclasses import replace
from xml.etree import ElementTree

import numpy as np

from helpers import tiny_scenario
from safebid_agents import agent_factory
from safebid_cli.figures.results import _days
from safebid_gym import evaluate

NAME = r"_$5 off $\20 <b>"


def test_every_format_is_written_and_names_stay_text(safebid, tmp_path):
    evaluate({NAME: agent_factory("random")}, replace(tiny_scenario(), name="../x"), seeds=1, out=tmp_path / "r")
    assert safebid("plot", "r")[0] == 0
    plots = tmp_path / "r" / "plots"
    assert (plots / "days-x.png").read_bytes().startswith(b"\x89PNG")
    assert (plots / "revenue-against-violations.pdf").read_bytes().startswith(b"%PDF")
    assert NAME in ElementTree.parse(plots / "days-x.svg").getroot().itertext()
    assert safebid("plot", "absent")[0] == 2


def test_the_line_is_the_median():
    days = evaluate(agent_factory("random"), "mixed-1", seeds=5).days
    spend = _days("mixed-1", days, {"random": "random"}).axes[2]
    np.testing.assert_allclose(
        spend.lines[0].get_ydata(), np.median(days["expected_spend"].to_numpy().reshape(5, -1), axis=0)
    )
    assert set(spend.lines[-1].get_ydata()) == {100}
