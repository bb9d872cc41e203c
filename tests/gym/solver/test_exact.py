import math
from operator import attrgetter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import problems
from oracles import brute_force
from safebid_gym.errors import SafeBidError, UndecidedError
from safebid_gym.solver import exact, solve, solve_on_grid
from safebid_gym.solver.problem import checked_problem


def small_problem(seed):
    rng = np.random.default_rng(seed)
    sizes, low = rng.integers(1, 8, rng.integers(1, 7)), rng.choice([0, -3])

    def table(high):
        if seed % 3 == 0:
            return [rng.integers(low, high, size).astype(float) for size in sizes]
        return [rng.uniform(low, high, size) * (10.0 ** rng.integers(-9, 4) if seed % 7 == 1 else 1) for size in sizes]

    return {
        "revenue": table(12),
        "spend": table(6),
        "budget": float(rng.integers(1, 4 * len(sizes))),
        "min_roi": float(rng.choice([0, 0.5, 1, 2, 3, 5])),
        "objective": table(9) if seed % 2 else None,
    }


def assert_feasible(answer, problem):
    revenue, spend = (
        math.fsum(r[i] for r, i in zip(problem[k], answer.choice, strict=True)) for k in ("revenue", "spend")
    )
    assert (answer.revenue, answer.spend) == pytest.approx((revenue, spend))
    assert spend <= problem["budget"] * (1 + 1e-13)
    assert revenue >= problem["min_roi"] * spend - 1e-13 * abs(revenue)


def test_solve_equals_brute_force():
    infeasible = 0
    for seed in range(6000):
        problem = small_problem(seed)
        best, answer = brute_force(**problem), solve(**problem)
        if best is None:
            infeasible += 1
            assert answer is None, seed
        else:
            assert_feasible(answer, problem)
            assert (answer.objective, answer.gap) == (pytest.approx(best, rel=1e-11), 0.0), seed
    assert 500 < infeasible < 3000


def test_grid_answer_is_feasible_and_optimal_for_the_rounded_tables():
    for seed in range(1500):
        problem = small_problem(seed)
        if seed % 7 == 1:
            continue
        answer = solve_on_grid(
            **problem, spend_points=int(4 * problem["budget"]) + 1, revenue_points=65, max_revenue=32
        )
        rounded = problem | {
            "revenue": [np.floor(2 * row) / 2 for row in problem["revenue"]],
            "spend": [np.ceil(4 * row) / 4 for row in problem["spend"]],
            "objective": problem["objective"] or problem["revenue"],
        }
        best = brute_force(**rounded)
        assert (answer is None) == (best is None), seed
        if answer is not None:
            assert_feasible(answer, problem)
            assert answer.objective == pytest.approx(best), seed
            if answer.objective:
                assert brute_force(**problem) <= answer.objective + answer.gap * abs(answer.objective) + 1e-9


@given(st.sampled_from([*problems.HARD.values(), problems.smooth]), st.integers(0, 10**6), st.sampled_from([1, 3000]))
def test_gap_is_true_by_highs_even_with_little_effort(make, seed, effort):
    problem = make(np.random.default_rng(seed), 7, 5)  # HiGHS takes minutes on larger proportional tables
    answer = solve(**problem, effort=effort)
    assert_feasible(answer, problem)
    assert -problems.highs(problem, gap=1e-6).fun <= answer.objective * (1 + answer.gap + 1e-6)


@given(st.sampled_from(list(problems.HARD.values())), st.integers(0, 10**6), st.sampled_from([0.0, 1e-3, 0.05]))
def test_asked_gap_holds_by_brute_force(make, seed, gap):
    problem = make(np.random.default_rng(seed), 6, 8)
    answer = solve(**problem, gap=gap)
    assert answer.gap <= gap
    assert brute_force(**problem) <= answer.objective * (1 + answer.gap + 1e-11)


@pytest.mark.parametrize("name", problems.HARD)
def test_large_hard_tables_end_with_a_small_gap_and_repeat(name):
    problem = problems.HARD[name](np.random.default_rng(0), 200, 51)
    answer = solve(**problem)
    assert_feasible(answer, problem)
    assert answer.gap <= 1e-4
    assert answer == solve(**problem)


def test_an_unproven_none_is_never_returned():
    rng = np.random.default_rng(0)
    spend = np.column_stack([np.zeros(40), rng.integers(10**10, 10**11, 40)])
    target = spend[::2, 1].sum()
    # The ROI floor asks for spend of at least the target, and the budget for at most: only exact subsets fit.
    problem = {"revenue": [*(2 * spend), [-target]], "spend": [*spend, [0.0]], "budget": target, "min_roi": 1.0}
    with pytest.raises(UndecidedError, match="effort"):
        solve(**problem, effort=100)


def test_interpreted_and_compiled_kernels_agree():
    for seed in range(150):
        problem = checked_problem(**small_problem(seed))
        with np.errstate(all="ignore"):
            plain, fast = (exact._solve(problem, 0.0, 10**6, attrgetter(how)) for how in ("interpreted", "compiled"))
        assert plain == fast


def test_a_choice_exactly_on_a_limit_is_feasible():
    assert solve([[0, 1], [0, 2]], [[0, 0.1], [0, 0.2]], budget=0.3, min_roi=10).revenue == 3
    assert solve([[0, 5]], [[0, 1e9]], budget=math.inf, min_roi=0).revenue == 5


@pytest.mark.parametrize("solver", [solve, solve_on_grid])
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"revenue": [[0, math.nan]]}, "subcampaign 0, at bid index 1, is NaN"),
        ({"spend": [[0, 1, 2]]}, "unequal shapes"),
        ({"objective": [[0, 1], [0, 1]]}, "unequal shapes"),
        ({"revenue": [0, 1]}, "list of lists"),
        ({"revenue": [["0", "1"]]}, "only numbers"),
        ({"revenue": []}, "empty"),
        ({"budget": -1}, "budget must be"),
        ({"min_roi": math.nan}, "min_roi is NaN"),
        ({"revenue": np.broadcast_to(0.0, (10**6, 10**6))}, "too many subcampaigns"),
        ({"revenue": [range(10**10)]}, "too many bids"),
    ],
)
def test_bad_tables_are_refused(solver, change, cause):
    with pytest.raises(SafeBidError, match=cause):
        solver(**{"revenue": [[0, 1]], "spend": [[0, 1]]} | change)


def test_a_grid_too_large_is_refused():
    for points, cause in ((10**4, "more cells"), (10**6, "too many grid cells")):
        with pytest.raises(SafeBidError, match=cause):
            solve_on_grid([[0, 900]], [[0, 90]], spend_points=points, revenue_points=points)
