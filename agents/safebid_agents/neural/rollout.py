"""The network plays a batch of campaigns, and what that is worth."""

from typing import NamedTuple

import torch
from torch import Tensor

from safebid_agents.neural.markets import Markets
from safebid_agents.neural.network import Network, stepped
from safebid_agents.neural.simulator import Simulator
from safebid_gym import features

# A day's step is credited with this share of the next day's gradient, and so on. None goes back through what the
# network saw: those gradients explode, and training diverges.
FEEDBACK = 0.5
LARGEST_PULL = 30.0  # of one day's outcome on the logs of its bids
READ_DAYS = 8  # the network reads only the last of a long past. The features have the rest
# Far over the budget the curves may be flat, and a fine has no slope. So such a day also pulls all its bids down.
FAR_OVER = 1.6  # budgets
PULL_DOWN = 6.0


class Played(NamedTuple):
    """Each is (days or periods, markets)."""

    share: Tensor  # of the best revenue
    spend: Tensor  # in budgets; 0 with a period, whose budget cannot be broken
    margin: Tensor  # revenue less the floor's due, as a share of the best revenue
    above_floor: Tensor  # the same as a share of the revenue and that due: from −2 to 2
    level: Tensor  # the mean log of the bids
    astray: Tensor  # (days, markets): how far the bids are from the best, in logs


def play(network: Network, markets: Markets, seed: int) -> Played:
    simulator = Simulator(markets, seed)
    terms = markets.terms
    memory = features.no_memory(torch, terms)
    state = network.start(*markets.values.shape)
    wanted = memory.averages[:, 0, :, features.LOG_BID]
    best = features.log_bids(torch, terms, torch.maximum(markets.best_bids, markets.best_bids.mean(-1, True) / 3))
    totals = []
    astray = []
    while simulator.day < markets.days:
        if simulator.day >= -READ_DAYS:
            rows, account = features.features(torch, terms, memory, simulator.standing().detach())
            rounding = (wanted - memory.averages[:, 0, :, features.LOG_BID]).detach()
            steps, state = network(rows, account, rounding, state)
        if simulator.day < 0:
            wanted = features.log_bids(torch, terms, markets.past_bids[simulator.day])
        else:
            wanted = stepped(terms, _faded(wanted), steps, simulator.day)
        outcome = simulator.step(terms.top_bid * _tamed(wanted, markets.days).exp())
        memory = features.remembered(torch, memory, outcome.day.detach())
        if simulator.day > 0:
            totals.append(torch.stack([outcome.revenue, outcome.spend, wanted.mean(-1)]))
            astray.append(torch.nn.functional.smooth_l1_loss(wanted, best, reduction="none", beta=0.7).mean(-1))
    return _judged(markets, torch.stack(totals), torch.stack(astray))


def worth(played: Played, softness: float, guidance: float) -> Tensor:
    """What training raises: `score`, with each limit's edge as wide as `softness`, so that it has a slope.

    Where curves are flat there is no slope to follow, so `guidance` also draws the bids toward the best ones.
    """
    kept = torch.sigmoid((1 - played.spend) / softness) * torch.sigmoid(played.above_floor / softness)
    fine = _fines(played)
    # Past a few days' revenue the fine grows ever more slowly, so that no one market decides an update.
    earned = played.share * kept - 3 * torch.asinh(fine / 3)
    pull_down = PULL_DOWN * (played.spend > FAR_OVER) * (played.level - played.level.detach())
    return earned.mean() - pull_down.mean() - guidance * played.astray.mean()


def score(played: Played) -> dict[str, float]:
    """As version 2 of the suite scores, but against a best revenue that is only near the optimum."""
    broken = (played.spend > 1) | (played.margin < 0)
    runs = (played.share * ~broken - _fines(played)).mean(0).clamp(min=0)
    return {
        "score": float(runs.mean()),
        "violation_rate": float(broken.float().mean()),
        "runs_over_two_budgets": float((played.spend.amax(0) > 2).float().mean()),
    }


def _fines(played: Played) -> Tensor:
    return torch.maximum(played.spend - 1, -played.margin).clamp(min=0)


def _faded(table: Tensor) -> Tensor:
    return FEEDBACK * table + (1 - FEEDBACK) * table.detach()


def _tamed(log_bids: Tensor, days: int) -> Tensor:
    """With each market's gradient bounded, so that a day on a cliff's edge does not drown the others."""
    log_bids = log_bids.clone()
    most = LARGEST_PULL / (days * len(log_bids))
    if log_bids.requires_grad:
        log_bids.register_hook(lambda pull: pull * most / pull.abs().sum(-1, keepdim=True).clamp(min=most))
    return log_bids


def _judged(markets: Markets, totals: Tensor, astray: Tensor) -> Played:
    """`totals` are (days; revenue, spend and the level of the bids; markets)."""
    if markets.period:
        totals = torch.stack([days.mean(0) for days in totals.split(markets.period)])
    revenue, spend, level = totals.unbind(1)
    best = markets.best_revenue.clamp(min=1e-20)
    due = markets.terms.min_roi[:, 0] * spend
    above_floor = 2 * (revenue - due + 0.002 * best) / (revenue + due + 0.01 * best)
    budgets = spend / markets.terms.budget[:, 0] * (not markets.period)
    return Played(revenue / best, budgets, (revenue - due) / best, above_floor, level, astray)
