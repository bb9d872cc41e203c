"""`check_market`: whether a market's samples agree with the expected values that agents are scored on."""

import math
from typing import NamedTuple

import numpy as np

from safebid_gym.campaign import Campaign
from safebid_gym.errors import SafeBidError
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.checks import Floats, Ints
from safebid_gym.markets.base import Market, checked_expected, checked_sample

EPISODES = 48
STRETCH = 21  # days at the start, the middle and the end: whole weeks, so that weekdays average out
LEVELS = 8  # the bids that are tried in each grid
SWEEP_DAYS = 3000  # on which all bids are tried first, to find those that are most suspect
WINDOWS = (0.0, 0.03)  # a fault may lie at one bid, or in a band: each window's half width, as a share of the grid
CELLS = 300_000  # subcampaigns × days to sample at most: a large market's totals show a miss in fewer days
LEAST_EPISODES = 12
TOLERANCE = 0.03  # a smaller miss passes, however sure it is
FALSE_ALARM = 2e-4  # the chance of one, for each of the five kinds of comparison
CURVES = ("clicks", "spend")


class Sums(NamedTuple):
    """Sampled and expected clicks and spend: (episodes, 2, stretches, others low or high, subcampaigns, levels)."""

    sampled: Floats
    expected: Floats
    days: Floats  # on which each was played; its second axis has one entry


STRETCHES, OTHERS, SUBCAMPAIGNS, BIDS = 2, 3, 4, 5  # the axes of `Sums`


def check_samples(market: Market, campaign: Campaign, rng: np.random.Generator, played: Ints | None = None) -> None:
    """Play episodes at some bids, and raise if their totals are surely not the expected ones.

    Those are the most suspect bids of a first sweep, the action `played`, and others at random. The test takes new
    samples, so the search for suspects adds no false alarms.
    """
    days = _days_to_try(campaign)
    suspects = _suspects(market, campaign, rng)
    levels = _levels(campaign, rng, suspects if played is None else [*suspects, played])
    sums = _played(market, campaign, rng, days, levels, _expected_at(market, campaign, days, levels))
    by_cell, by_stretch = _misses(sums, (SUBCAMPAIGNS, BIDS)), _misses(sums, (STRETCHES,))

    if campaign.n_subcampaigns > 1 and (crowded := _crowded_out(sums, campaign)) is not None:
        raise SafeBidError(
            f"{crowded} depend on the other subcampaigns' bids, as when they take each other's clicks; "
            "the solver and the regret need each subcampaign to depend on its own bid alone"
        )
    found = by_cell, by_stretch, _misses(sums, ()), _misses(sums, (SUBCAMPAIGNS,))
    if not any((misses >= 1).any() for misses in found):
        return
    curve, subcampaign, level = np.unravel_index(by_cell.argmax(), by_cell.shape)
    sampled, expected, played = (table[:, :, :, :, subcampaign, level].sum(axis=(0, 2, 3)) for table in sums)
    whole = ratio(sums.sampled[:, curve].sum(), sums.expected[:, curve].sum(), np.inf)
    later = bool(by_stretch[:, 0].max() < 1 <= by_stretch[:, 1:].max(initial=0.0))
    remedy = ". The first days agree and later ones do not, so make expected() follow the day, and set drifts = True"
    raise SafeBidError(
        f"the market's samples contradict its expected {CURVES[curve]}, and are {whole:.2f} times as much in all: "
        f"{campaign.names[subcampaign]!r} at a bid of {campaign.bid_table[subcampaign, levels[subcampaign, level]]:g} "
        f"samples {sampled[curve] / played[0]:.4g} a day, and expects {expected[curve] / played[0]:.4g}{remedy * later}"
    )


def _days_to_try(campaign: Campaign) -> list[range]:
    weeks = min(campaign.days // STRETCH, STRETCH // 7)
    length = 7 * weeks or math.ceil(campaign.days / 3)
    last = campaign.days - length
    return [range(first, first + length) for first in sorted({0, last // 2, last})]


def _suspects(market: Market, campaign: Campaign, rng: np.random.Generator) -> list[Ints]:
    """For each of the `WINDOWS`, the bid of each subcampaign around which the first day's samples miss the most."""
    expected, sizes = checked_expected(market, campaign, 0).copy(), campaign.grid_sizes
    each, without_past = np.arange(len(sizes)), campaign.replace(past_days=0)
    sums = np.zeros((3, *expected.shape))  # of the days, of the misses, and of their squares
    for day in range(min(SWEEP_DAYS, CELLS // len(sizes), 30 * sizes.max())):
        action = (day + 7 * each) % sizes
        seen = checked_sample(market.start(rng, without_past), rng, campaign, campaign.bid_table[each, action], 0)
        misses = np.nan_to_num(seen[:2], posinf=0, neginf=0) - expected[:, each, action]
        sums[:, :, each, action] += [np.ones_like(misses), misses, misses**2]
    # Counted clicks vary at least this much, though a few samples may not show it.
    sums[2] += ratio(expected**2, expected[0]) + (TOLERANCE * expected) ** 2
    running, places = np.pad(sums.cumsum(axis=-1), ((0, 0),) * 3 + ((1, 0),)), np.arange(sizes.max())
    suspects = []
    for half in np.round(np.multiply(WINDOWS, sizes.max())).astype(int):
        count, total, squares = (
            running[..., (places + half + 1).clip(max=len(places))] - running[..., (places - half).clip(0)]
        )
        t = ratio(abs(total), np.sqrt((squares - ratio(total**2, count)).clip(0)), abs(total) * 1e12).max(axis=0)
        suspects.append(np.minimum(t.argmax(axis=1), sizes - 1))
    return suspects


def _levels(campaign: Campaign, rng: np.random.Generator, suspects: list[Ints]) -> Ints:
    """Indices into each grid, (subcampaigns, levels): the lowest bid, the top one, the suspects, and some between."""
    count = LEVELS - 2 - len(suspects)
    between = (np.arange(count) + rng.random((campaign.n_subcampaigns, count))) / count
    shares = np.pad(between, ((0, 0), (1, 1)), constant_values=(0, 1))
    return np.sort(np.column_stack([np.ceil(shares * (campaign.grid_sizes[:, None] - 1)), *suspects]).astype(np.int64))


def _expected_at(market: Market, campaign: Campaign, days: list[range], levels: Ints) -> dict[int, Floats]:
    """By day, the expected values that the env would score by: (2, subcampaigns, levels)."""
    first = checked_expected(market, campaign, 0).copy()
    expected = {}
    for stretch in days:
        for day in stretch if market.drifts else stretch[-1:]:
            tables = checked_expected(market, campaign, day)
            if not market.drifts and not np.allclose(tables, first, rtol=1e-9, atol=0):
                raise SafeBidError(
                    f"expected() gives other values on day {day} than on day 0, and the env would go on scoring by "
                    "day 0; set drifts = True"
                )
            expected[day] = np.take_along_axis(tables, levels[None], axis=2)
        expected |= {day: expected[stretch[-1]] for day in stretch if day not in expected}
    return expected


def _played(
    market: Market,
    campaign: Campaign,
    rng: np.random.Generator,
    days: list[range],
    levels: Ints,
    expected: dict[int, Floats],
) -> Sums:
    """On half of the days most bids are high, and on the others most are low."""
    each = np.arange(campaign.n_subcampaigns)
    bids = np.take_along_axis(campaign.bid_table, levels, axis=1)
    episodes = int(np.clip(CELLS // (len(each) * len(expected)), LEAST_EPISODES, EPISODES))
    repeats = max(3 * STRETCH // len(expected), 1)  # a short campaign is played several times for one episode
    shape = (len(days), 2, len(each), LEVELS)
    sums = Sums(*(np.zeros((episodes, rows, *shape)) for rows in (2, 2, 1)))
    without_past = campaign.replace(past_days=0)
    for number in np.repeat(range(episodes), repeats):
        episode = market.start(rng, without_past)
        for stretch, own_days in enumerate(days):
            for day in own_days:
                if market.reacts:  # `expected` is of its first day
                    episode = market.start(rng, without_past)
                others_high = int(rng.random() < 0.5)
                is_high = rng.random(len(each)) < (0.2, 0.8)[others_high]
                level = rng.integers(LEVELS // 2, size=len(each)) + is_high * (LEVELS // 2)
                seen = checked_sample(episode, rng, campaign, bids[each, level], day)
                if not np.isfinite(seen).all():
                    raise SafeBidError(f"{type(market).__name__}.sample gave NaN or infinity on day {day}")
                today = seen[:2], expected[day][:, each, level], np.ones(1)
                for table, amounts in zip(sums, today, strict=True):
                    table[number, :, stretch, others_high][:, each, level] += amounts
    return sums


def _misses(sums: Sums, apart: tuple[int, ...]) -> Floats:
    """For clicks and for spend, how surely each total misses, with the axes `apart` kept. From 1 up, it is sure."""
    summed = tuple(axis for axis in (STRETCHES, OTHERS, SUBCAMPAIGNS, BIDS) if axis not in apart)
    sampled, expected = (table.sum(axis=summed) for table in sums[:2])
    return _sureness(sampled - expected, expected.mean(axis=0), _least_variance(sums, summed))


def _least_variance(sums: Sums, summed: tuple[int, ...]) -> Floats:
    """That of counted clicks. A few episodes of rare clicks can show far less by chance."""
    expected = sums.expected.mean(axis=0, keepdims=True)
    return ratio(expected**2, expected[:, :1]).sum(axis=summed)[0]


def _sureness(misses: Floats, size: Floats, least_variance: Floats) -> Floats:
    """Student's t of the episodes' `misses`, over the most that chance would give. It is 0 within the tolerance."""
    from scipy.special import stdtrit

    mean = misses.mean(axis=0)
    # Noise is skewed: episodes that happen to run low also vary too little.
    low_by = ratio(size, size + mean, 1.0).clip(1, 3)
    variance = np.maximum(misses.var(axis=0, ddof=1) * low_by**2, least_variance) / len(misses)
    by_chance = -stdtrit(len(misses) - 1, FALSE_ALARM / 2 / mean.size)
    is_large = np.abs(mean) > TOLERANCE * size + 1e-12
    return is_large * ratio(np.abs(mean), np.sqrt(variance), np.inf).clip(max=1e12) / by_chance


def _crowded_out(sums: Sums, campaign: Campaign) -> str | None:
    """What depends on whether the others bid high, if anything surely does."""
    sampled, expected, days = (
        table.sum(axis=(STRETCHES, BIDS), where=np.arange(LEVELS) >= LEVELS // 2) for table in sums
    )
    per_day = ratio(sampled - expected, days.mean(axis=0))
    misses = per_day[:, :, 1] - per_day[:, :, 0]  # (episodes, 2, subcampaigns)
    size = ratio(expected.sum(axis=(0, 2)), days.sum(axis=(0, 2)))
    least_variance = ratio(size**2, size[:1]) * ratio(1.0, days.mean(axis=0)).sum(axis=1)
    in_all = _sureness(misses.sum(axis=2), size.sum(axis=1), least_variance.sum(axis=1))
    each = _sureness(misses, size, least_variance)
    if max(in_all.max(), each.max()) < 1:
        return None
    curve, subcampaign = np.unravel_index(each.argmax(), each.shape)
    return f"the samples of {CURVES[curve]} for {campaign.names[subcampaign]!r}"
