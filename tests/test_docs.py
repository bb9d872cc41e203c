"""The manual's examples run, and its links lead somewhere."""

import inspect
import json
import re
from importlib import import_module
from pkgutil import resolve_name

import gymnasium
import numpy as np
import pytest

from benchmarks import reference
from benchmarks.suite import headline
from oracles import ROOT
from safebid_gym import (
    Campaign,
    Scenario,
    check_market,
    load_scenario,
)

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
REFERENCE = "".join(page.read_text(encoding="utf-8") for page in sorted((ROOT / "docs" / "reference").glob("*.md")))
PAGE = (ROOT / "docs" / "your-market.md").read_text(encoding="utf-8")
EXAMPLE = re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def test_the_readmes_agent_earns_most_of_the_optimum(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(blocks(PAGES[0], "python")[0], {})
    assert 0.7 < float(re.search(r"Climber +20 +([\d.]+)", capsys.readouterr().out)[1]) < 1
    assert list(tmp_path.glob("runs/mine/budget-bound/Climber/events.*"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_resolve(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for code in blocks(page, "python"):
        exec(code, names)
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target


def test_the_reference_has_every_public_name():
    for module in (
        "safebid_gym",
        "safebid_gym.wrappers",
        "safebid_gym.arena",
        "safebid_agents",
        "safebid_agents.neural",
        "safebid_cli",
    ):
        for name in set(import_module(module).__all__) - {"__version__"}:
            assert f"::: {module}.{name}\n" in REFERENCE


@pytest.mark.parametrize("name", re.findall(r"^::: (\S+)", REFERENCE, re.MULTILINE))
def test_the_reference_explains_every_argument(name):
    thing = resolve_name(name)
    assert thing.__doc__
    is_built_by_users = not (name.endswith(("Error", "Warning", ".Agent")) or "Attributes:" in thing.__doc__)
    if is_built_by_users or "Args:" in thing.__doc__:
        assert [key.lstrip("*") for key in reference.arguments_of(thing)] == list(inspect.signature(thing).parameters)


@pytest.mark.parametrize(("page", "name"), reference.SECTIONS)
def test_the_generated_lists_are_the_codes(page, name):
    """If this fails, run `python -m benchmarks.reference`. Versions of Python lay out the help differently."""
    shown = (ROOT / "docs" / page).read_text(encoding="utf-8").split(f"<!-- {name} -->")[1]
    assert set(shown.split()) == set(reference.SECTIONS[page, name]().split())


@pytest.mark.parametrize("page", sorted((ROOT / "docs" / "results").glob("*.md")), ids=lambda page: page.name)
def test_every_section_of_results_has_its_table(page):
    sections = re.findall(r"(<!-- [\w-]+ -->)(.*?)\1", page.read_text(encoding="utf-8"), re.DOTALL)
    assert sections
    assert [name for name, text in sections if "| --" not in text] == []


def test_the_readmes_table_is_the_stored_results():
    assert headline() in PAGES[0].read_text(encoding="utf-8")


def test_the_sample_scenario_file_opens(tmp_path):
    (tmp_path / "sample.toml").write_text(blocks(ROOT / "docs" / "scenarios.md", "toml")[0])
    assert load_scenario(tmp_path / "sample.toml").campaign.names == ("brand",)


def test_the_manuals_simulator_table_is_a_scenario_file(tmp_path):
    (tmp_path / "table.toml").write_text(re.search(r"```toml\n(.*?)```", PAGE, re.DOTALL)[1])
    assert gymnasium.make("SafeBid-v0", scenario=tmp_path / "table.toml").unwrapped.optimum.revenue == 140


@pytest.mark.slow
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
