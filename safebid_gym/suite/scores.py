"""What `bench` returns."""

from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from safebid_gym.errors import unknown_name
from safebid_gym.evaluation.bootstrap import Comparison
from safebid_gym.evaluation.episode import Failure
from safebid_gym.evaluation.results import Results, label
from safebid_gym.evaluation.trial import plain
from safebid_gym.internal.files import PathLike, atomic
from safebid_gym.internal.text import format_table, printable
from safebid_gym.suite import statistics, tables
from safebid_gym.suite.tasks import SEEDS, VERSION

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Scores:
    """Agents' scores on the suite, beside ours on the same runs. Printing it gives the tables."""

    shares: pd.DataFrame  # each run's safe revenue share: a row per task and seed, a column per agent
    stored: pd.DataFrame  # the same for our agents
    ruled_out: dict[str, dict[str, str]]  # per agent, the skills that it cannot play, and why
    results: Results  # every day played

    @property
    def failures(self) -> tuple[Failure, ...]:
        return self.results.failures

    @property
    def quick(self) -> bool:
        return self.shares.index.get_level_values("seed").nunique() < len(SEEDS)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row per agent: `score`, its 95% interval in `score_low` and `score_high`, and a column per skill."""
        return _summary(self.shares)

    @cached_property
    def comparisons(self) -> pd.DataFrame:
        """Each agent against each of ours."""
        return pd.DataFrame(
            {"agent": agent, "against": other, **statistics.compare(self.shares[agent], self.stored[other])._asdict()}
            for agent in self.shares
            for other in self.stored
        )

    def compare(self, agent: str, other: str) -> Comparison:
        """`agent`'s score less `other`'s. Each is one that was run here, or else one of ours."""
        known = dict(self.stored.items()) | dict(self.shares.items())
        for name in (agent, other):
            if name not in known:
                raise unknown_name("agent", name, known)
        return statistics.compare(known[agent], known[other])

    def label(self, agent: str) -> str:
        summary = self.results.summary
        return label(summary[summary["agent"] == agent].iloc[0])

    def to_dict(self) -> dict[str, Any]:
        described = [
            row | {"label": self.label(row["agent"]), "ruled_out": self.ruled_out[row["agent"]]}
            for row in self.summary.to_dict("records")
        ]
        return {
            "suite_version": VERSION,
            "quick": self.quick,
            "rows": plain(described),
            "comparisons": plain(self.comparisons.to_dict("records")),
            "stored_rows": plain(_summary(self.stored).to_dict("records")),
            "failures": [asdict(failure) for failure in self.failures],
        }

    def to_markdown(self) -> str:
        return tables.markdown(tables.ranking(self._everyone), self._caption())

    def to_latex(self) -> str:
        return tables.latex(tables.ranking(self._everyone), self._caption())

    def figure(self) -> "Figure":
        """The score and the skills, as a Matplotlib figure."""
        from safebid_gym.suite.figure import draw_skills

        return draw_skills(self._everyone, self._title(), stressed=len(self.shares.columns))

    def save(self, folder: PathLike) -> list[Path]:
        """Write the table and the figure, and return their paths."""
        from safebid_gym.evaluation.plotting import save, styled

        texts = {Path(folder, "scores.md"): self.to_markdown(), Path(folder, "scores.tex"): self.to_latex()}
        for path, text in texts.items():
            with atomic(path) as scratch:
                scratch.write_text(text + "\n", encoding="utf-8")
        with styled():
            figure = self.figure()
            return [*texts, *(save(figure, Path(folder, f"skills.{suffix}")) for suffix in ("png", "pdf"))]

    def __repr__(self) -> str:
        header, *rows = tables.ranking(self._everyone)
        paired = [
            [self.label(row["agent"]), row["against"], *tables.compared(row)]
            for row in self.comparisons.to_dict("records")
        ]
        notes = [
            printable(f"{agent}'s fixed spaces rule out {skill}: {cause}")
            for agent, causes in self.ruled_out.items()
            for skill, cause in causes.items()
        ]
        titles = ["agent", "against", "difference [95%]", "chance of improvement"]
        return "\n".join(
            [format_table(header, rows), self._caption(), *notes, "", format_table(titles, paired, left=2)]
        )

    @cached_property
    def _everyone(self) -> pd.DataFrame:
        """The shares of those run here, then of ours, under their names for people."""
        return pd.concat([self.shares.rename(columns=self.label), self.stored.add_suffix(" (stored)")], axis=1)

    def _title(self) -> str:
        return f"SafeBid suite {VERSION}" + (", quick: a tenth of the runs, not for publication" if self.quick else "")

    def _caption(self) -> str:
        failed = f" Failed runs, which count as 0: {len(self.failures)}." if self.failures else ""
        return f"{self._title()}. {tables.KEY}{failed}"


def _summary(shares: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame({"agent": agent} | statistics.row_of(runs) for agent, runs in shares.items())
