"""The constants of `gcb-joint`. They were tuned on seeds from 1000 up; the leaderboard uses seeds below that."""

from dataclasses import dataclass

from safebid_agents.gp.kernels import Shape

REVENUE, SPEND, MARGIN = range(3)  # the three curves; the margin is revenue − min_roi × spend
FIRST_WEEK = 7

STRAIGHT = 100.0  # a knee so far out that the warp is a line
SHAPES = (
    Shape("smooth", knee=0.15, length=1.0),
    Shape("smooth", knee=0.3, length=0.7),
    Shape("smooth", knee=0.6, length=0.35),
    Shape("smooth", knee=0.15, length=0.5, steepness=3),
    Shape("smooth", knee=0.35, length=0.5, steepness=3),
    Shape("kinked", knee=STRAIGHT, length=0.4),
    Shape("kinked", knee=0.25, length=0.5, steepness=3, jitter=0.015),
    Shape("kinked", knee=STRAIGHT, length=0.12, wiggle=0.25, jitter=0.02),
    Shape("rough", knee=STRAIGHT, wiggle=0.7),
)


@dataclass(frozen=True)
class Design:
    """One field per idea, so that the leaderboard can switch each off."""

    joint_bound: bool = True  # bound each total, not each term
    union_over_bids: bool = False  # the theorems' width in place of ours
    shapes: tuple[Shape, ...] = SHAPES
    sharing: float = 0.8  # how far a subcampaign follows the others' choice of kernel
    models_margin: bool = True  # a GP for the margin itself, in place of independent revenue and spend
    volume_noise: bool = True  # noise may grow with volume
    hazards: bool = True  # untried bids may hide a step or a kink
    shared_error: float = 0.25  # how far many subcampaigns' errors at untried bids add up, not cancel
    reach: bool = True  # bids rise only so far past the highest tried
    longest_opening: int = 6
    optimism: float = 0.7  # standard deviations added to the objective at first
    trap_share: float = 0.73  # of the revenue in sight, below which the ROI bound is relaxed
    misses: float = 4.0  # the days under the ROI floor that this is expected to cost before the agent turns wary
    daily_misses: float = 0.01  # and so many more each day
    wary_share: float = 0.5  # `trap_share` from then on
    widening: float = 1.5  # times a recent run of errors, added to the totals' standard deviation
    drift_memory: float | None = 5.0  # the memory adopted once such a run shows that the market drifts
