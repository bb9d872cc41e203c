"""The network plays a batch of campaigns in the simulator, and this works out what its play is worth.

Training follows the gradient of that worth. A day is worth its share of the best revenue if it keeps both limits, less
a fine for the size of a violation. That has no slope where curves are flat, so the bids are also drawn gently toward
the best ones, and pulled down after a day far over the budget. No gradient passes through what the network saw, since
training then diverges.
"""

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
LARGEST_PULL = 30.0  # bounds the gradient of one day's outcome in the logs of its bids; see `_tamed`
READ_DAYS = 8  # the network reads only the last of a long past. The features have the rest
# Far over the budget the curves may be flat, and a fine has no slope. So such a day also pulls all its bids down.
FAR_OVER = 1.6  # in budgets
PULL_DOWN = 6.0


class Played(NamedTuple):
    """The outcome of a batch. Each table is (days, markets), or (periods, markets) if the limits hold over periods."""

    share: Tensor  # the revenue, as a share of the best revenue
    spend: Tensor  # in budgets; 0 with a period, whose budget cannot be broken
    margin: Tensor  # revenue − min_roi × spend, as a share of the best revenue
    above_floor: Tensor  # that margin over the mean of revenue and min_roi × spend: from −2 to 2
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
    """The batch's score and its rates of violation.

    The score is that of version 2 of the suite, but against a best revenue that is only near the optimum.
    """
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
    """The same values, through which only the share `FEEDBACK` of the gradient flows back."""
    return FEEDBACK * table + (1 - FEEDBACK) * table.detach()


def _tamed(log_bids: Tensor, days: int) -> Tensor:
    """The same bids with each market's gradient bounded, so that a day on a cliff's edge does not drown the others."""
    log_bids = log_bids.clone()
    most = LARGEST_PULL / (days * len(log_bids))
    if log_bids.requires_grad:
        log_bids.register_hook(lambda pull: pull * most / pull.abs().sum(-1, keepdim=True).clamp(min=most))
    return log_bids


def _judged(markets: Markets, totals: Tensor, astray: Tensor) -> Played:
    """Judge the days by the limits. `totals` are (days; revenue, spend and the level of the bids; markets)."""
    if markets.period:
        totals = torch.stack([days.mean(0) for days in totals.split(markets.period)])
    revenue, spend, level = totals.unbind(1)
    best = markets.best_revenue.clamp(min=1e-20)
    due = markets.terms.min_roi[:, 0] * spend
    above_floor = 2 * (revenue - due + 0.002 * best) / (revenue + due + 0.01 * best)
    budgets = spend / markets.terms.budget[:, 0] * (not markets.period)
    return Played(revenue / best, budgets, (revenue - due) / best, above_floor, level, astray)
