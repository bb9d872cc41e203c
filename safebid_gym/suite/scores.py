"""What `bench` returns."""

from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from safebid_gym.errors import unknown_name
from safebid_gym.evaluation.reporting.comparison import Comparison
from safebid_gym.evaluation.reporting.results import Results
from safebid_gym.evaluation.reporting.tables import label, markdown
from safebid_gym.evaluation.running.episode import Failure
from safebid_gym.evaluation.running.trial import plain
from safebid_gym.internal import notices
from safebid_gym.internal.files import PathLike, atomic, make_folder, set_aside
from safebid_gym.internal.text import format_table, printable
from safebid_gym.suite import statistics, tables
from safebid_gym.suite.losses import as_text, losses_by_skill
from safebid_gym.suite.runs import Runs
from safebid_gym.suite.versions import Suite

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Scores:
    """What `bench` returns: agents' scores on the suite, beside ours on the same runs. Printing it gives the tables.

    Attributes:
        results: every day that was played.
        ruled_out: per agent, the skills that it cannot play, and why.
    """

    runs: Runs  # of the agents run here
    stored_runs: Runs  # of ours
    ruled_out: dict[str, dict[str, str]]  # per agent, the skills that it cannot play, and why
    results: Results  # every day played
    suite: Suite
    specs: dict[str, str]  # each agent's name on the command line, where it has one

    @property
    def shares(self) -> pd.DataFrame:
        """Each run's score: a row per task and seed, and a column per agent."""
        return self.runs.scores

    @property
    def stored(self) -> pd.DataFrame:
        """Our agents' scores on those runs, laid out like `shares`."""
        return self.stored_runs.scores

    @property
    def skills(self) -> list[str]:
        """The skills that were asked for."""
        return statistics.skills_of(self.shares)

    @property
    def failures(self) -> tuple[Failure, ...]:
        """The runs that failed. Each scores 0."""
        return self.results.failures

    @property
    def quick(self) -> bool:
        """Whether only a few runs of each task were played."""
        return self.shares.index.get_level_values("seed").nunique() < len(self.suite.seeds)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row per agent: `score`, its 95% interval in `score_low` and `score_high`, and a column per skill.

        `suite_version` names the suite. The interval is over the seeds, since all tasks share each one.
        `violation_rate` is the share of days, or of periods, that broke a limit, weighted like the score. `worst_spend`
        is the costliest day of all runs, in budgets; it leaves out periods, whose days may spend several.
        `skills_played` counts the skills that were not ruled out, and `score_on_played` is the score on those.
        """
        return statistics.summary_of(self.runs).assign(suite_version=self.suite.version)

    @cached_property
    def comparisons(self) -> pd.DataFrame:
        """A row for each agent against each of ours, as `compare` gives it, with the number of `skills` both play."""
        return pd.DataFrame(
            {"agent": agent, "against": other}
            | statistics.compare(shares, others)._asdict()
            | {"skills": len(statistics.skills_of((shares - others).dropna()))}
            for agent, shares in self.shares.items()
            for other, others in self.stored.items()
        )

    @cached_property
    def losses(self) -> pd.DataFrame:
        """A row per agent and skill, with the mean of the four losses that `explain` gives for each run.

        They sum to 1 less the safe revenue share, so version 2's fines are not in them. `worst_task` and `worst_seed`
        name the run with the lowest score, and `explain` is the command that shows it.
        """
        return losses_by_skill(self.results, self.shares, self.suite.version, self.specs)

    def compare(self, agent: str, other: str) -> Comparison:
        """Compare two agents run by run, on the skills that both play. It returns what `Results.compare` does.

        Args:
            agent: an agent that was run here, or else one of ours.
            other: the agent to subtract.
        """
        known = dict(self.stored.items()) | dict(self.shares.items())
        for name in (agent, other):
            if name not in known:
                raise unknown_name("agent", name, known)
        return statistics.compare(known[agent], known[other])

    def label(self, agent: str) -> str:
        summary = self.results.summary
        return label(summary[summary["agent"] == agent].iloc[0])

    def to_dict(self) -> dict[str, Any]:
        """What `safebid bench --json` prints.

        Its keys are `rows`, `comparisons`, `stored_rows` (our agents'), `losses`, `failures`, `suite_version`, `split`,
        `skills` and `quick`. A row has the columns of `summary`, and `label` and `ruled_out`.
        """
        described = [
            row | {"label": self.label(row["agent"]), "ruled_out": self.ruled_out[row["agent"]]}
            for row in self.summary.to_dict("records")
        ]
        return {
            "suite_version": self.suite.version,
            "split": self.suite.split,
            "skills": self.skills,
            "quick": self.quick,
            "rows": plain(described),
            "comparisons": plain(self.comparisons.to_dict("records")),
            "stored_rows": plain(statistics.summary_of(self.stored_runs).to_dict("records")),
            "losses": plain(self.losses.to_dict("records")),
            "failures": [asdict(failure) for failure in self.failures],
        }

    def to_markdown(self) -> str:
        """The table of scores, in Markdown."""
        return markdown(self._ranking, self._caption())

    def to_latex(self) -> str:
        """The table of scores in LaTeX, with the best of each column in bold. It fits a page, and needs no package."""
        return tables.latex(self._ranking, self._caption())

    def figure(self) -> "Figure":
        """The score and the skills, as a Matplotlib figure."""
        from safebid_gym.suite.figure import draw_skills

        return draw_skills(self._everyone, self.suite, self._title(), stressed=len(self.shares.columns))

    def tradeoff_figure(self) -> "Figure":
        """The score against the violations, as a Matplotlib figure."""
        from safebid_gym.suite.figure import draw_tradeoff

        return draw_tradeoff(self._everyone, self.suite, self._title(), stressed=len(self.shares.columns))

    def save(self, folder: PathLike) -> list[Path]:
        """Write `scores.md`, `scores.tex`, and the figures `skills` and `tradeoff` as PNG and PDF. Returns their paths.

        Args:
            folder: where to write. An earlier report there that differs moves to `replaced-1/`, `replaced-2/`...
        """
        from safebid_gym.evaluation.reporting.plotting import save

        root = make_folder(folder)
        texts = {root / "scores.md": self.to_markdown(), root / "scores.tex": self.to_latex()}
        figures = {"skills": self.figure(), "tradeoff": self.tradeoff_figure()}
        paths = {root / f"{name}.{kind}": figures[name] for name in figures for kind in ("png", "pdf")}
        if any(path.is_file() and path.read_bytes() != f"{text}\n".encode() for path, text in texts.items()):
            notices.say(f"the earlier report is now in {set_aside(root, (path.name for path in (*texts, *paths)))}")
        for path, text in texts.items():
            with atomic(path) as scratch:
                scratch.write_bytes(f"{text}\n".encode())
        return [*texts, *(save(figure, path) for path, figure in paths.items())]

    def __repr__(self) -> str:
        header, *rows = self._ranking
        paired = [
            [self.label(row["agent"]), row["against"], *tables.compared(row)]
            for row in self.comparisons.to_dict("records")
        ]
        notes = [
            printable(f"{agent}'s fixed spaces rule out {skill}: {cause}")
            for agent, causes in self.ruled_out.items()
            for skill, cause in causes.items()
        ]
        titles = ["agent", "against", "skills both play", "difference [95%]", "chance of improvement"]
        parts = ["\n".join([format_table(header, rows), self._caption(), *notes])]
        if paired:
            parts.append(format_table(titles, paired, left=2))
        return "\n\n".join([*parts, as_text(self.losses)])

    @cached_property
    def _everyone(self) -> Runs:
        """The runs of those run here, then of ours, under their names for people."""
        theirs = self.runs.each(lambda table: table.rename(columns=self.label))
        return theirs.beside(self.stored_runs.each(lambda table: table.add_suffix(" (stored)")))

    @cached_property
    def _summary_of_all(self) -> pd.DataFrame:
        return statistics.summary_of(self._everyone)

    @property
    def _ranking(self) -> tables.Cells:
        return tables.ranking(self._summary_of_all, self.skills)

    def _title(self) -> str:
        part = f", only {', '.join(self.skills)}" * (len(self.skills) < len(self.suite.skills))
        if self.suite.split == "dev":
            return f"SafeBid suite {self.suite.version}{part}, dev split: for tuning, not for publication"
        return f"SafeBid suite {self.suite.version}{part}" + ", quick: a few runs, not for publication" * self.quick

    def _caption(self) -> str:
        failed = f" Failed runs, which count as 0: {len(self.failures)}." if self.failures else ""
        key = tables.key_of(self._summary_of_all, self.skills)
        return f"{self._title()}. A score is the {self.suite.measure}: {key}{failed}"
