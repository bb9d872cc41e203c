"""Who does well against whom."""

import textwrap

import pandas as pd
from matplotlib.figure import Figure

from safebid_gym.evaluation.reporting.plotting import new_figure, styled
from safebid_gym.evaluation.reporting.tables import with_interval
from safebid_gym.internal.text import printable

# The metric, its title, how a number is shown, the colours, and the value of the darkest.
PANELS = (
    ("safe_revenue_share", "Safe revenue share", "{:.2f}".format, "Blues", 1.0),
    ("violation_rate", "Days in violation", "{:.0%}".format, "Oranges", 0.5),
)


def draw_standings(lineups: pd.DataFrame, agents: list[str], rivals: int) -> Figure:
    names = [textwrap.fill(printable(agent)[:48], 12) for agent in agents]
    places = range(len(agents))
    with styled():
        figure = new_figure(2.5 + 2.2 * max(len(agents), 3), 2 + 0.7 * len(agents))
        for axes, (metric, title, show, colours, darkest) in zip(
            figure.subplots(1, 2, sharey=True), PANELS, strict=True
        ):
            table = lineups[metric].to_numpy().reshape(len(agents), -1)
            axes.imshow(table, cmap=colours, vmin=0, vmax=darkest, aspect="auto")
            for index, row in enumerate(lineups.to_dict("records")):
                text = with_interval(row, metric, show).replace(" ", "\n", 1)
                ink = "white" if row[metric] > 0.6 * darkest else "black"
                axes.text(index % len(agents), index // len(agents), text, ha="center", va="center", color=ink)
            axes.set_xticks(places, names)
            axes.set_yticks(places, names)
            axes.set(title=title, xlabel=f"the agent in the other {rivals} seats")
            axes.grid(False)
        figure.supylabel("the agent in the first seat", fontsize=10)
        figure.suptitle("The first seat's results against each day's best response, with 95% intervals")
    return figure
