"""Coverage against the number of sites, for `plan sites`."""

from pathlib import Path

import numpy as np
from matplotlib.ticker import MaxNLocator

from covmap.outputs.plots.figures import BLUE, RED, new_figure, save


def plot_site_curve(
    path: Path, counts: np.ndarray, shares: np.ndarray, chosen: tuple[int, float], what: str
) -> None:
    figure = new_figure(7, 4.2)
    axes = figure.subplots()
    axes.plot(counts, 100 * shares, ".-", color=BLUE, label="adding the best site each time")
    count, share = chosen
    label = f"the plan: {100 * share:.1f} % with {count}"
    axes.plot(count, 100 * share, "o", color=RED, label=label)
    axes.set(xlabel="Sites", ylabel=f"Share of the {what} covered, %", ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(alpha=0.25)
    axes.legend(loc="lower right")
    save(figure, path)
