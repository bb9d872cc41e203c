"""The pruned dynamic program. `relaxation.py` explains the items and the prices.

Subcampaigns are visited from the least to the most clear-cut, or else from the largest to the smallest, which suits
tables of very unequal sizes. A state is the partial sum (gain, spend, deficit) of those visited; with the rest at
their `base` item it is also a whole choice, so good answers turn up early. A state is dropped when its bound cannot
beat the best answer, or when another dominates it. If more than `width` are left, the weakest go too, and their highest
bound is remembered: that is what keeps the reported gap a proof.
"""

import numpy as np

from safebid_gym.internal.checks import Floats, Ints
from safebid_gym.internal.jit import Kernel, helper

GAIN, SPEND, DEFICIT, BOUND, RANK, PARENT, ITEM = range(7)  # columns of a state
STATE_WORK = 60  # sorting and filtering a state, in units of one evaluated bound
NEAR = 2e-15  # sums this close differ only by their order of summation


@Kernel
def search(
    items: Floats,
    start: Ints,
    budget: float,
    u: float,
    v: float,
    base: Ints,
    best: Ints,
    best_gain: float,
    tolerance: float,
    width: int,
    largest_first: bool,
    allowance: float,
) -> tuple[float, float, int]:
    """Improve `best` in place. Returns (its gain, the highest bound left unexplored, work done)."""
    cut = _cut(best_gain, tolerance)
    live, live_start, first_loss, root = _candidates(items, start, budget, u, v, base, cut)
    order = _argsort(_negated_sizes(items, live, live_start, base, u, v) if largest_first else first_loss)
    prices = _price_fan(items, live, live_start, base, u, v, root - cut)
    rest, rest_bound = _remainders(items, live, live_start, order, base, prices)
    work = start[-1] + live_start[-1] * len(prices)

    states, trail, trail_size = np.zeros((1, 7)), np.empty((256, 2), np.int64), 0
    states[0, BOUND], states[0, PARENT] = root, -1
    unexplored, found_stage, found_parent, found_item = -np.inf, -1, -1, -1
    for stage in range(len(order)):
        j = order[stage]
        if stage > 0 and (first_loss[j] == np.inf if largest_first else root - first_loss[j] <= cut):
            break  # no later subcampaign can leave its base item at a profit
        options = live[live_start[j] : live_start[j + 1]]
        if work + len(states) * len(options) > allowance:
            for s in range(len(states)):
                unexplored = max(unexplored, states[s, BOUND])
            break
        after = rest[stage + 1]
        grown, spent = _expand(items, options, states, budget, prices, after, rest_bound[stage + 1], cut)
        work += spent + STATE_WORK * len(grown)
        for s in range(len(grown)):
            gain = grown[s, GAIN] + after[0]
            if gain > best_gain and grown[s, SPEND] + after[1] <= budget and grown[s, DEFICIT] + after[2] <= 0:
                best_gain, found_stage = gain, stage
                found_parent, found_item = int(grown[s, PARENT]), int(grown[s, ITEM])
        cut = _cut(best_gain, tolerance)
        if stage == len(order) - 1:
            break
        grown, lost = _strongest(grown, 4 * width, cut)
        states, lost_too = _strongest(_undominated(grown, budget - after[5], -after[6]), width, cut)
        unexplored = max(unexplored, lost, lost_too)
        if len(states) == 0:
            break
        if trail_size + len(states) > len(trail):
            longer = np.empty((2 * (trail_size + len(states)), 2), np.int64)
            for s in range(trail_size):
                longer[s, 0], longer[s, 1] = trail[s, 0], trail[s, 1]
            trail = longer
        for s in range(len(states)):
            trail[trail_size, 0], trail[trail_size, 1] = int(states[s, PARENT]), int(states[s, ITEM])
            states[s, PARENT] = trail_size
            trail_size += 1

    if found_stage >= 0:
        for j in range(len(base)):
            best[j] = base[j]
        for stage in range(found_stage, -1, -1):
            best[order[stage]] = found_item
            found_parent, found_item = trail[found_parent, 0], trail[found_parent, 1]
    return best_gain, unexplored, work


@helper()
def _cut(best_gain: float, tolerance: float) -> float:
    return best_gain + tolerance * abs(best_gain) if best_gain > -np.inf else -np.inf


@helper()
def _candidates(
    items: Floats, start: Ints, budget: float, u: float, v: float, base: Ints, cut: float
) -> tuple[Ints, Ints, Floats, float]:
    """Return (items that may be in a better choice, their starts, least loss of leaving each base item, the bound)."""
    count = len(base)
    top, root = np.empty(count), u * budget
    for j in range(count):
        highest = -np.inf
        for i in range(start[j], start[j + 1]):
            highest = max(highest, items[0, i] - u * items[1, i] - v * items[2, i])
        top[j] = highest
        root += highest
    live, live_start, first_loss = np.empty(start[-1], np.int64), np.zeros(count + 1, np.int64), np.empty(count)
    kept = 0
    for j in range(count):
        first_loss[j] = np.inf
        for i in range(start[j], start[j + 1]):
            loss = top[j] - (items[0, i] - u * items[1, i] - v * items[2, i])
            if i == base[j] or root - loss > cut:
                live[kept] = i
                kept += 1
                if i != base[j]:
                    first_loss[j] = min(first_loss[j], loss)
        live_start[j + 1] = kept
    return live, live_start, first_loss, root


@helper()
def _negated_sizes(items: Floats, live: Ints, live_start: Ints, base: Ints, u: float, v: float) -> Floats:
    """How far each subcampaign can move from its base item, negated; 1 for those that cannot move, to sort last."""
    keys = np.ones(len(base))
    for j in range(len(base)):
        for i in live[live_start[j] : live_start[j + 1]]:
            if i != base[j]:
                moved = u * abs(items[1, i] - items[1, base[j]]) + v * abs(items[2, i] - items[2, base[j]])
                keys[j] = min(keys[j], -moved - abs(items[0, i] - items[0, base[j]]))
    return keys


@helper()
def _price_fan(items: Floats, live: Ints, live_start: Ints, base: Ints, u: float, v: float, room: float) -> Floats:
    """The best prices, then others around them: a state that has used much of a limit is bounded by a higher price."""
    reach, movable = np.zeros(3), 0
    for j in range(len(base)):
        movable += 1 if live_start[j + 1] - live_start[j] > 1 else 0
        for row in range(3):
            farthest = 0.0
            for k in range(live_start[j], live_start[j + 1]):
                farthest = max(farthest, abs(items[row, live[k]] - items[row, base[j]]))
            reach[row] += farthest
    worth = min(room * movable, reach[0] + u * reach[1] + v * reach[2])
    u_step, v_step = (worth / reach[1] if reach[1] > 0 else 0.0), (worth / reach[2] if reach[2] > 0 else 0.0)
    prices, used = np.empty((25, 2)), 1
    prices[0, 0], prices[0, 1] = u, v
    for size in (0.7, 0.12, 4.0):
        for du in range(-1, 2):
            for dv in range(-1, 2):
                # Raising the price of a slack limit seldom tightens anything, so it is tried in few directions.
                skip_u = du != 0 and (u_step == 0 or (u == 0 and (du < 0 or dv > 0 or size < 0.5)))
                skip_v = dv != 0 and (v_step == 0 or (v == 0 and (dv < 0 or du > 0 or size < 0.5)))
                if (du != 0 or dv != 0) and not skip_u and not skip_v:
                    prices[used, 0] = max(u + du * size * u_step, 0.0)
                    prices[used, 1] = max(v + dv * size * v_step, 0.0)
                    used += 1
    return prices[:used]


@helper()
def _remainders(
    items: Floats, live: Ints, live_start: Ints, order: Ints, base: Ints, prices: Floats
) -> tuple[Floats, Floats]:
    """Sums over the subcampaigns from each stage on.

    The first holds base gain, spend and deficit, least spend and deficit, and most spend and deficit; the second, the
    best priced gain at each of `prices`.
    """
    rest, bound = np.zeros((len(order) + 1, 7)), np.zeros((len(order) + 1, len(prices)))
    for stage in range(len(order) - 1, -1, -1):
        j = order[stage]
        options = live[live_start[j] : live_start[j + 1]]
        for row in range(3):
            rest[stage, row] = rest[stage + 1, row] + items[row, base[j]]
        for row in range(1, 3):
            least, most = np.inf, -np.inf
            for i in options:
                least, most = min(least, items[row, i]), max(most, items[row, i])
            rest[stage, 2 + row] = rest[stage + 1, 2 + row] + least
            rest[stage, 4 + row] = rest[stage + 1, 4 + row] + most
        for k in range(len(prices)):
            top = -np.inf
            for i in options:
                top = max(top, items[0, i] - prices[k, 0] * items[1, i] - prices[k, 1] * items[2, i])
            bound[stage, k] = bound[stage + 1, k] + top
    return rest, bound


@helper()
def _expand(
    items: Floats,
    options: Ints,
    states: Floats,
    budget: float,
    prices: Floats,
    rest: Floats,
    rest_bound: Floats,
    cut: float,
) -> tuple[Floats, int]:
    """Every state with every option that can still fit and beat `cut`, and the work that took."""
    grown, size, work = np.empty((min(len(states) * len(options), 1024), 7)), 0, len(states) * len(options)
    for s in range(len(states)):
        for i in options:
            gain, spend = states[s, GAIN] + items[0, i], states[s, SPEND] + items[1, i]
            deficit = states[s, DEFICIT] + items[2, i]
            if spend + rest[3] > budget or deficit + rest[4] > 0:
                continue
            bound = np.inf
            for k in range(len(prices)):
                bound = min(bound, gain + prices[k, 0] * (budget - spend) - prices[k, 1] * deficit + rest_bound[k])
                work += 1
                if bound <= cut:
                    break
            if bound <= cut:
                continue
            if size == len(grown):
                grown = _rows(grown, np.arange(size), 3 * size)
            # Equal bounds, as in subset-sum, are ranked by a scattered distance from the limits: near, yet varied.
            distance = prices[0, 0] * abs(budget - spend - rest[1]) + prices[0, 1] * abs(deficit + rest[2])
            grown[size, GAIN], grown[size, SPEND], grown[size, DEFICIT] = gain, spend, deficit
            grown[size, BOUND], grown[size, RANK] = bound, bound - 1e-6 * distance * ((size * 633) % 1024 + 1) / 1024
            grown[size, PARENT], grown[size, ITEM] = states[s, PARENT], i
            size += 1
    return grown[:size], work


@helper()
def _strongest(states: Floats, width: int, cut: float) -> tuple[Floats, float]:
    """At most `width` states that beat `cut`, and the highest bound among those dropped for lack of room."""
    keys, keep, size = np.empty(len(states)), np.empty(len(states), np.int64), 0
    for s in range(len(states)):
        if states[s, BOUND] > cut:
            keep[size], keys[size] = s, -states[s, RANK]
            size += 1
    if size <= width:
        return _rows(states, keep[:size], size), -np.inf
    order, lost = _argsort(keys[:size]), -np.inf
    for k in range(size):
        order[k] = keep[order[k]]
        if k >= width:
            lost = max(lost, states[order[k], BOUND])
    return _rows(states, order[:width], width), lost


@helper()
def _undominated(states: Floats, free_spend: float, free_deficit: float) -> Floats:
    """Drop each state for which another has no less gain, no more spend and no more deficit.

    Below `free_spend` and `free_deficit` no completion can break that limit, so all such values count as equal.
    """
    keys = np.empty(len(states))
    for s in range(len(states)):
        keys[s] = -states[s, GAIN]
    keep, size = _argsort(keys), 0
    # The staircase of kept states: spend rising, deficit falling.
    stair_spend, stair_deficit, steps = np.empty(len(states)), np.empty(len(states)), 0
    for k in range(len(states)):
        s = keep[k]
        spend, deficit = max(states[s, SPEND], free_spend), max(states[s, DEFICIT], free_deficit)
        low, high = 0, steps
        while low < high:
            middle = (low + high) // 2
            if stair_spend[middle] <= spend + NEAR * abs(spend):
                low = middle + 1
            else:
                high = middle
        if low > 0 and stair_deficit[low - 1] <= deficit + NEAR * abs(deficit):
            continue
        keep[size] = s
        size += 1
        while low > 0 and stair_spend[low - 1] >= spend:
            low -= 1
        while high < steps and stair_deficit[high] >= deficit:
            high += 1
        shift = low + 1 - high
        if shift != 0:
            for moved in range(steps - high):
                source = steps - 1 - moved if shift > 0 else high + moved
                stair_spend[source + shift], stair_deficit[source + shift] = stair_spend[source], stair_deficit[source]
        stair_spend[low], stair_deficit[low], steps = spend, deficit, steps + shift
    return _rows(states, keep[:size], size)


@helper()
def _rows(states: Floats, which: Ints, capacity: int) -> Floats:
    chosen = np.empty((capacity, 7))
    for k in range(len(which)):
        for column in range(7):
            chosen[k, column] = states[which[k], column]
    return chosen


@helper()
def _argsort(keys: Floats) -> Ints:
    return np.argsort(keys, kind="mergesort")  # stable, so that compiled and interpreted runs agree
