"""Rewrite the manual's lists of agents, scenarios, flags, column titles and limits from the code."""

import argparse
import inspect
from collections.abc import Callable
from itertools import groupby
from typing import Any

import griffe

from benchmarks.pages import DOCS, markdown, replace_section
from safebid_advice.reading.tables.titles import ENGLISH
from safebid_agents.neural import training
from safebid_agents.neural.weights import MAX_BYTES
from safebid_agents.registry import AGENTS, find
from safebid_cli.main import COMMANDS
from safebid_gym import load_scenario
from safebid_gym.evaluation.running.trial import parameters_of
from safebid_gym.internal import limits
from safebid_gym.scenarios.registry import SCENARIOS, own_parameters
from safebid_gym.solver.grid import MAX_WORK
from safebid_gym.suite.tasks import tasks
from safebid_gym.suite.tasks_v2 import tasks_v2


def prose_of(thing: Any) -> str:
    """Its docstring, without the arguments."""
    return inspect.cleandoc(thing.__doc__).partition("\n\nArgs:")[0]


def arguments_of(thing: Any) -> dict[str, str]:
    sections = griffe.Docstring(thing.__doc__ or "").parse("google", warnings=False)
    listed = [argument for section in sections if section.kind.value == "parameters" for argument in section.value]
    return {argument.name: " ".join(argument.description.split()) for argument in listed}


def option_row(agent: Any, option: str) -> list[str]:
    """An option may be the agent's own, or that of a class it is built on."""
    parameters = (inspect.signature(parent).parameters.get(option) for parent in agent.__mro__)
    default = next(parameter.default for parameter in parameters if parameter)
    meaning = next(filter(None, (arguments_of(parent).get(option) for parent in agent.__mro__)))
    return [f"`{option}`", "" if default is None else f"`{default!r}`", meaning]


def agents() -> str:
    parts = []
    first_with: dict[tuple[str, ...], str] = {}  # which agent's table has each row
    for name in AGENTS:
        agent = find(name)
        rows = [option_row(agent, option) for option in parameters_of(agent)]
        new = [row for row in rows if first_with.setdefault(tuple(row), name) == name]
        parts += [f"## `{name}`", prose_of(agent)]
        if new:
            parts.append(markdown(["option", "default", "meaning"], new))
        for other, same in groupby(rows, key=lambda row: first_with[tuple(row)]):
            if other != name:
                parts.append(f"It takes {', '.join(row[0] for row in same)} as [`{other}`](#{other}) does.")
    return "\n\n".join(parts)


def scenario_row(name: str) -> list[str]:
    campaign = load_scenario(name).campaign
    grid = f"{campaign.grid_sizes.max()}, up to {campaign.bid_table.max():g}"
    figures = campaign.budget, campaign.min_roi, campaign.days, campaign.past_days
    return [
        f"`{name}`",
        f"{campaign.n_subcampaigns:,}",
        grid,
        *(f"{figure:,g}" for figure in figures),
        own_parameters(name),
    ]


def scenarios() -> str:
    titles = ["name", "subcampaigns", "bids", "budget", "ROI floor", "days", "past days", "parameters"]
    parts = [markdown(titles, [scenario_row(name) for name in SCENARIOS])]
    for build, group in groupby(SCENARIOS, key=lambda name: SCENARIOS[name].build):
        names = [f"`{name}`" for name in group]
        title = ", ".join(names) if len(names) <= 3 else f"{', '.join(names[:3])} to {names[-1]}"
        parts += [f"### {title}", prose_of(build)]
    return "\n\n".join(parts)


def suite() -> str:
    return f"{prose_of(tasks_v2)}\n\n{prose_of(tasks)}"


def commands() -> str:
    parts = []
    for name, module in COMMANDS.items():
        parser = argparse.ArgumentParser(
            f"safebid {name}",
            description=module.__doc__,
            add_help=False,
            formatter_class=lambda prog: argparse.HelpFormatter(prog, width=100),
        )
        module.add_arguments(parser)
        parts += [f"## `safebid {name}`", f"```text\n{parser.format_help()}```"]
    return "\n\n".join(parts)


def columns() -> str:
    return markdown(["role", "titles, the best first"], [[f"`{role}`", titles] for role, titles in ENGLISH.items()])


def size_limits() -> str:
    most = {
        "subcampaigns": limits.MAX_SUBCAMPAIGNS,
        "bids in one subcampaign": limits.MAX_BIDS,
        "subcampaigns × bids; summed over the envs, where each has its own market": limits.MAX_CELLS,
        "days": limits.MAX_DAYS,
        "a period's days × subcampaigns × bids": limits.MAX_CELLS,
        "`num_envs`": limits.MAX_ENVS,
        "`num_envs` × subcampaigns": limits.MAX_CELLS,
        "possible clicks a day in an auction market": limits.MAX_CELLS,
        "`spend_points` × `revenue_points`, and all grid cells that `solve_on_grid` fills": MAX_WORK,
        "grid cells that it fills for one subcampaign": limits.MAX_CELLS,
        "bidders in an arena": limits.MAX_BIDDERS,
        "its slots": limits.MAX_SLOTS,
        "its bidders × keywords × bids": limits.MAX_CELLS,
        "its bidders × searches a day": limits.MAX_ARENA_DRAWS,
        "seeds": limits.MAX_SEEDS,
        "points in a sweep": limits.MAX_SWEEP_POINTS,
        "a named scenario's parameter, other than its size and its limits": limits.MAX_PARAMETER,
        "seeds in `markets=`": limits.MAX_POOL_SEEDS,
        "bytes that such a pool keeps; its further markets are drawn again at each use": limits.MAX_POOL_BYTES,
        "runs × days × (subcampaigns + 20) in one evaluation": limits.MAX_RESULT_CELLS,
        "subcampaigns × days of a scenario to train on": training.MAX_CELLS,
        "bytes of a scenario file": limits.MAX_SCENARIO_BYTES,
        "bytes of a weights file": MAX_BYTES,
        "bytes of a saved agent, also once unpacked": limits.MAX_AGENT_BYTES,
        "bytes of a report; five times as many unpacked": limits.MAX_REPORT_BYTES,
        "rows of a report": limits.MAX_REPORT_ROWS,
        "columns of a report": limits.MAX_REPORT_COLUMNS,
        "a report's days × subcampaigns": limits.MAX_CELLS,
        "a bid, a limit, or expected clicks or spend": limits.MAX_VALUE,
    }
    return markdown(["what", "at most"], [[what, f"{limit:,}"] for what, limit in most.items()])


SECTIONS: dict[tuple[str, str], Callable[[], str]] = {
    ("agents.md", "agents"): agents,
    ("scenarios.md", "scenarios"): scenarios,
    ("scenarios.md", "suite"): suite,
    ("command.md", "commands"): commands,
    ("reports.md", "columns"): columns,
    ("limits.md", "limits"): size_limits,
}


def main() -> None:
    for (page, name), text in SECTIONS.items():
        replace_section(DOCS / page, name, text())


if __name__ == "__main__":
    main()
