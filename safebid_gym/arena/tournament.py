"""`compete`: each agent among its own kind, and among each of the others."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import product
from typing import Any

from safebid_gym.arena.making import load_arena
from safebid_gym.arena.match import Match
from safebid_gym.arena.standings import Standings, lineup_name, seat_label
from safebid_gym.errors import SafeBidError
from safebid_gym.evaluation.evaluate import run_trials
from safebid_gym.evaluation.running.agent import needs_curves, needs_optimum
from safebid_gym.evaluation.running.entrants import Agents, named_agents
from safebid_gym.evaluation.running.trial import Trial
from safebid_gym.internal.files import PathLike
from safebid_gym.scenarios.arenas import Arena, among_pacers


def compete(
    agent: Agents,
    arena: str | Arena = "arena",
    seeds: int | Iterable[int] = 10,
    logdir: PathLike | None = None,
    *,
    out: PathLike | None = None,
    fresh: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
    **options: Any,
) -> Standings:
    """Put each agent in the first seat, with each agent, itself too, in all the others.

    All line-ups meet the same seeds. Runs are stored, resumed and shared out as by `evaluate`. A seat whose agent
    raises counts as the worst there is. The other seats' runs on that seed are left out, since they lacked a rival. It
    needs no extra.

    Args:
        agent: a name or any callable `(campaign, seed=...) -> Agent`; a list of them; or a dict from labels to them.
        arena: as for `parallel_env`.
        seeds: the seeds, or how many to count from 0.
        logdir: write a TensorBoard run for each line-up and seat below this folder.
        out: store every seat's days in this folder, and resume from it.
        fresh: reuse nothing in `out`, and set aside what it holds.
        jobs: processes to run in; -1 for one per core.
        scheduler: the address of a Dask scheduler to run on instead.
        progress: show a bar on standard error.
        **options: the arena's, as for `parallel_env`.

    Examples:
        >>> standings = compete(["fixed", "dual-pacing"], seeds=2, bidders=3, days=20)
        >>> standings.lineups[["agent", "among"]].to_numpy().tolist()[:2]
        [['fixed', 'fixed'], ['fixed', 'dual-pacing']]
    """
    agents = named_agents(agent)
    for name, factory in agents:
        if needs_optimum(factory) or needs_curves(factory):
            raise SafeBidError(
                f"{name} must see the day's truth before it bids, and in an arena all bid at once; "
                'it can play the scenario "rivals"'
            )
    loaded = load_arena(arena, **options)
    first, *others = loaded.seats
    trials = []
    for own, rival in product(agents, repeat=2):
        lineup = {first: own} | dict.fromkeys(others, rival)
        labels = {seat: seat_label(seat, name) for seat, (name, _) in lineup.items()}
        factories = {seat: factory for seat, (_, factory) in lineup.items()}
        match = Match(lineup_name(own[0], rival[0]), loaded, labels, factories)
        # A seat's scenario is never played. It gives the results their limits, and tells one arena from another.
        described = among_pacers(loaded, match.name)
        for number, (seat, campaign) in enumerate(zip(loaded.seats, loaded.campaigns, strict=True)):
            trials.append(
                Trial(labels[seat], factories[seat], replace(described, campaign=campaign), False, match, number)
            )
    results = run_trials(trials, seeds, logdir, out=out, fresh=fresh, jobs=jobs, scheduler=scheduler, progress=progress)
    return Standings(results, [name for name, _ in agents], loaded)
