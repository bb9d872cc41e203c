"""What `compete` returns."""

from dataclasses import asdict, dataclass
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from safebid_gym.evaluation.reporting.intervals import AMOUNT, estimate
from safebid_gym.evaluation.reporting.results import FAILED_NOTE, Results
from safebid_gym.evaluation.reporting.tables import with_interval
from safebid_gym.evaluation.running.episode import Failure
from safebid_gym.evaluation.running.trial import plain
from safebid_gym.internal.arithmetic import ratio
from safebid_gym.internal.text import format_table
from safebid_gym.scenarios.arenas import Arena

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TOTALS = ("auctioneer_revenue", "liquid_welfare")
NOTE = (
    "Means over seeds, with 95% intervals. A safe share is of each day's best response, and violations a share of days."
    "\nMoney is per day. Liquid welfare sums min(budget, revenue / floor) over the seats."
)


def lineup_name(agent: str, among: str) -> str:
    return f"{agent} among {among}"


def seat_label(seat: str, agent: str) -> str:
    return f"{seat} {agent}"


@dataclass(frozen=True, eq=False, repr=False)
class Standings:
    """What `compete` returns. Printing it gives the tables.

    Attributes:
        results: every seat's runs. Their scenario is the line-up, "A among B", and their agent "bidder_0 A".
    """

    results: Results
    _agents: list[str]
    _arena: Arena

    @property
    def failures(self) -> tuple[Failure, ...]:
        """The seats' runs that failed."""
        return self.results.failures

    @cached_property
    def seats(self) -> pd.DataFrame:
        """A row per line-up and seat: `agent` and `among`, `seat` and its `player`, and the columns of a summary."""
        summary = self.results.summary.set_index(["scenario", "agent"])
        rows = []
        for agent, among in product(self._agents, repeat=2):
            for number, seat in enumerate(self._arena.seats):
                player = among if number else agent
                key = lineup_name(agent, among), seat_label(seat, player)
                own = summary.loc[key].to_dict() if key in summary.index else {"seeds": 0, "failed": 0}
                rows.append({"agent": agent, "among": among, "seat": seat, "player": player} | own)
        return pd.DataFrame(rows).drop(columns=["options", "sees_optimum"])

    @cached_property
    def lineups(self) -> pd.DataFrame:
        """A row per line-up: the first seat's row, and the arena's `auctioneer_revenue` and `liquid_welfare`.

        Both are expected amounts a day, with 95% intervals in `_low` and `_high`. Seeds on which a seat failed are left
        out of them. Liquid welfare is the most that the seats would pay for what they got: Σ min(budget, revenue /
        floor).
        """
        days = self.results.days
        willing = np.minimum(days["budget"], ratio(days["expected_revenue"], days["min_roi"], np.inf))
        amounts = days.assign(
            auctioneer_revenue=days["expected_spend"], liquid_welfare=willing * (days["expected_revenue"] > 0)
        )
        length = max(stay.stop for stay in self._arena.stays.values())
        by_run = amounts.groupby(["scenario", "seed"])[list(TOTALS)].sum() / length
        by_run = by_run[~by_run.index.isin([(one.scenario, one.seed) for one in self.results.failures])]
        rows = (
            self.seats[self.seats["seat"] == self._arena.seats[0]].drop(columns=["seat", "player"]).to_dict("records")
        )
        for row, total in product(rows, TOTALS):
            own = by_run.loc[by_run.index.get_level_values(0) == lineup_name(row["agent"], row["among"]), total]
            row.update(zip((total, f"{total}_low", f"{total}_high"), estimate(own, AMOUNT), strict=True))
        return pd.DataFrame(rows)

    def figure(self) -> "Figure":
        """Who does well against whom, as a Matplotlib figure."""
        from safebid_gym.arena.figure import draw_standings

        return draw_standings(self.lineups, self._agents, len(self._arena.seats) - 1)

    def to_dict(self) -> dict[str, Any]:
        """`lineups`, `seats` and `failures`, ready for JSON."""
        tables = {"lineups": self.lineups, "seats": self.seats}
        failures = [asdict(failure) for failure in self.results.failures]
        return {key: plain(table.to_dict("records")) for key, table in tables.items()} | {"failures": failures}

    def __repr__(self) -> str:
        by_seat = [
            [
                lineup_name(row["agent"], row["among"]) if row["seat"] == self._arena.seats[0] else "",
                seat_label(row["seat"], row["player"]) + f" ({row['failed']} failed)" * bool(row["failed"]),
                with_interval(row, "safe_revenue_share", "{:.3f}".format),
                with_interval(row, "violation_rate", "{:.1%}".format),
            ]
            for row in self.seats.to_dict("records")
        ]
        totals = [
            [lineup_name(row["agent"], row["among"]), *(with_interval(row, total) for total in TOTALS)]
            for row in self.lineups.to_dict("records")
        ]
        tables = (
            format_table(["line-up", "seat", "safe share", "violations"], by_seat, left=2),
            format_table(["line-up", "auctioneer's revenue", "liquid welfare"], totals),
        )
        failed = f"\n{FAILED_NOTE} Its rivals' runs on that seed are left out." * bool(self.results.failures)
        return "\n\n".join(tables) + f"\n{NOTE}{failed}"
