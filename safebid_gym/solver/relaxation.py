"""The knapsack form of the problem, its Lagrangian bound and a first answer.

The bids are flattened into items; those of subcampaign j are start[j]:start[j + 1]. An item has a `gain`, a `spend`
and a `deficit` (min_roi × spend − revenue). A choice is feasible when Σ spend ≤ budget and Σ deficit ≤ 0. For any
prices u, v ≥ 0, no feasible choice gains more than u × budget + Σ_j max(gain − u × spend − v × deficit).
"""

import numpy as np

from safebid_gym.internal.checks import Floats, Ints
from safebid_gym.internal.jit import Kernel, helper

# Items are made this much lighter, so that a choice exactly on a limit fits whatever the order of summation.
ROUNDING = 1e-14
MAX_PRICINGS = 80
MAX_PRICE = 1e7  # in scaled units; any price gives a valid bound, so the cap costs only tightness


@Kernel
def flatten(
    revenue: Floats, spend: Floats, objective: Floats, sizes: Ints, budget: float, min_roi: float
) -> tuple[Floats, Ints, Ints, float]:
    """Return (items as rows gain, spend, deficit; each item's bid; start; budget), less items that can never fit.

    A subcampaign left with no item proves that nothing is feasible.
    """
    count = len(sizes)
    counted = 1.0 if budget < np.inf else 0.0
    budget = budget if budget < np.inf else 0.0
    least = np.full((count, 2), np.inf)
    spare_spend, spare_deficit, cells = budget, 0.0, 0
    for j in range(count):
        least_spend = least_deficit = np.inf
        for q in range(sizes[j]):
            paid, deficit = _weights(revenue[j, q], spend[j, q], min_roi, counted)
            least_spend, least_deficit = min(least_spend, paid), min(least_deficit, deficit)
        least[j, 0], least[j, 1] = least_spend, least_deficit
        spare_spend -= least_spend - 1e-11 * abs(least_spend)
        spare_deficit -= least_deficit - 1e-11 * abs(least_deficit)
        cells += sizes[j]

    items, bid, start = np.empty((3, cells)), np.empty(cells, np.int64), np.zeros(count + 1, np.int64)
    kept = 0
    for j in range(count):
        for q in range(sizes[j]):
            paid, deficit = _weights(revenue[j, q], spend[j, q], min_roi, counted)
            if paid <= spare_spend + least[j, 0] and deficit <= spare_deficit + least[j, 1]:
                items[0, kept], items[1, kept], items[2, kept], bid[kept] = objective[j, q], paid, deficit, q
                kept += 1
        start[j + 1] = kept
    return items, bid, start, budget


@helper()
def _weights(revenue: float, spend: float, min_roi: float, counted: float) -> tuple[float, float]:
    lighter = spend - ROUNDING * abs(spend)
    return counted * lighter, min_roi * lighter - revenue - ROUNDING * abs(revenue)


@Kernel
def relax(items: Floats, start: Ints, budget: float) -> tuple[float, float, float, Ints, Ints, float]:
    """Find the prices with the lowest bound, by column generation.

    Returns (u, v, bound, a choice near the relaxed optimum, the best feasible choice met, its gain or −inf).
    """
    count = len(start) - 1
    gain_scale, spend_scale, deficit_scale = _scale(items[0], start), _scale(items[1], start), _scale(items[2], start)
    # The master problem mixes whole choices. A column is (spend − budget, deficit, 1, gain), scaled; the first four
    # are each limit's slack and its penalised excess.
    columns = np.zeros((4 + MAX_PRICINGS, 4))
    for limit in range(2):
        columns[limit, limit] = 1.0
        columns[2 + limit, limit], columns[2 + limit, 3] = -1.0, -MAX_PRICE
    choices = np.empty((MAX_PRICINGS, count), np.int64)
    basis, weights, prices = np.zeros(3, np.int64), np.zeros(3), np.zeros(3)
    best, best_gain = np.zeros(count, np.int64), -np.inf
    u = v = best_u = best_v = 0.0
    bound, mixed_gain = np.inf, -np.inf
    for k in range(MAX_PRICINGS):
        value = _price(items, start, u, v, choices[k]) + u * budget
        gain, spend, deficit = _totals(items, choices[k])
        if value < bound:
            bound, best_u, best_v = value, u, v
        if spend <= budget and deficit <= 0 and gain > best_gain:
            best, best_gain = choices[k].copy(), gain
        if bound - mixed_gain <= 1e-8 * abs(bound):
            break
        column = columns[4 + k]
        column[0], column[1] = (spend - budget) / spend_scale, deficit / deficit_scale
        column[2], column[3] = 1.0, gain / gain_scale
        if k == 0:
            basis[0], basis[1], basis[2] = (2 if column[0] > 0 else 0), (3 if column[1] > 0 else 1), 4
        if _simplex(columns, 5 + k, basis, weights, prices) == 0 and k > 0:
            break
        u, v = max(prices[0], 0.0) * gain_scale / spend_scale, max(prices[1], 0.0) * gain_scale / deficit_scale
        mixed_gain = prices[2] * gain_scale

    base = _round_mix(items, choices, basis, weights, spend_scale, deficit_scale)
    return best_u, best_v, bound, base, best, _repair(items, start, budget, base, best, best_gain)


@helper()
def _scale(values: Floats, start: Ints) -> float:
    total = 0.0
    for j in range(len(start) - 1):
        largest = 0.0
        for i in range(start[j], start[j + 1]):
            largest = max(largest, abs(values[i]))
        total += largest
    return total if total > 0 else 1.0


@helper()
def _price(items: Floats, start: Ints, u: float, v: float, choice: Ints) -> float:
    total = 0.0
    for j in range(len(start) - 1):
        first, end = start[j], start[j + 1]
        gain, spend, deficit = items[0, first:end], items[1, first:end], items[2, first:end]
        top, at = -np.inf, 0
        for i in range(end - first):
            value = gain[i] - u * spend[i] - v * deficit[i]
            if value > top:
                top, at = value, i
        choice[j] = first + at
        total += top
    return total


@helper()
def _totals(items: Floats, choice: Ints) -> tuple[float, float, float]:
    gain = spend = deficit = 0.0
    for i in choice:
        gain, spend, deficit = gain + items[0, i], spend + items[1, i], deficit + items[2, i]
    return gain, spend, deficit


@helper()
def _simplex(columns: Floats, used: int, basis: Ints, weights: Floats, prices: Floats) -> int:
    """Re-optimise the three-row master problem in place, and return the number of pivots."""
    inverse = np.empty((3, 3))
    for pivots in range(40):
        for row in range(3):
            a, b = basis[(row + 1) % 3], basis[(row + 2) % 3]
            for axis in range(3):
                x, y = (axis + 1) % 3, (axis + 2) % 3
                inverse[row, axis] = columns[a, x] * columns[b, y] - columns[a, y] * columns[b, x]
        determinant = _dot(inverse[0], columns[basis[0]])
        if determinant == 0:
            return 0
        for axis in range(3):
            prices[axis] = 0.0
            for row in range(3):
                inverse[row, axis] /= determinant
                prices[axis] += columns[basis[row], 3] * inverse[row, axis]
        entering, most = -1, 1e-13 * (1.0 + abs(prices[2]))
        for k in range(used):
            profit = columns[k, 3] - _dot(prices, columns[k])
            if profit > most and k != basis[0] and k != basis[1] and k != basis[2]:
                entering, most = k, profit
        leaving, step = -1, np.inf
        for row in range(3):
            weights[row] = max(inverse[row, 2], 0.0)
            rate = _dot(inverse[row], columns[entering])
            if rate > 1e-11 and weights[row] / rate < step:
                leaving, step = row, weights[row] / rate
        if entering < 0 or leaving < 0 or pivots == 39:
            return pivots
        basis[leaving] = entering
    return 0


@helper()
def _dot(a: Floats, b: Floats) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@helper()
def _round_mix(
    items: Floats, choices: Ints, basis: Ints, weights: Floats, spend_scale: float, deficit_scale: float
) -> Ints:
    """Round the mix of choices to one, carrying the rounding error along so that the totals stay near the mix's."""
    base = choices[0].copy()
    spend_due = deficit_due = 0.0
    for j in range(len(base)):
        for row in range(3):
            if basis[row] >= 4:
                i = choices[basis[row] - 4, j]
                spend_due += weights[row] * items[1, i]
                deficit_due += weights[row] * items[2, i]
        nearest = np.inf
        for row in range(3):
            if basis[row] >= 4:
                i = choices[basis[row] - 4, j]
                distance = abs(spend_due - items[1, i]) / spend_scale + abs(deficit_due - items[2, i]) / deficit_scale
                if distance < nearest:
                    nearest, base[j] = distance, i
        spend_due -= items[1, base[j]]
        deficit_due -= items[2, base[j]]
    return base


@helper()
def _repair(items: Floats, start: Ints, budget: float, base: Ints, best: Ints, best_gain: float) -> float:
    """Put into `best` the best feasible choice one change away from `base`, if it is better. Return its gain."""
    gain, spend, deficit = _totals(items, base)
    trial, top, changed = base.copy(), best_gain, -1
    for j in range(len(base)):
        other_gain = gain - items[0, base[j]]
        spend_room, deficit_room = budget - spend + items[1, base[j]], items[2, base[j]] - deficit
        for i in range(start[j], start[j + 1]):
            if other_gain + items[0, i] > top and items[1, i] <= spend_room and items[2, i] <= deficit_room:
                trial[changed] = base[changed]
                top, changed, trial[j] = other_gain + items[0, i], j, i
    gain, spend, deficit = _totals(items, trial)  # afresh: the subtractions above may have cancelled digits
    if spend > budget or deficit > 0 or gain <= best_gain:
        return best_gain
    for j in range(len(base)):
        best[j] = trial[j]
    return gain
