"""Coverage against the number of sites, for `plan sites`."""

from pathlib import Path

import numpy as np
from matplotlib.ticker import MaxNLocator

from covmap.outputs.plots.figures import BLUE, RED, new_figure, save


def plot_site_curve(
    path: Path, counts: np.ndarray, amounts: np.ndarray, chosen: tuple[int, float], unit: str
) -> None:
    figure = new_figure(7, 4.2)
    axes = figure.subplots()
    axes.plot(counts, amounts, ".-", color=BLUE, label="adding the best site each time")
    count, amount = chosen
    label = f"the plan: {amount:,.{0 if amount >= 100 else 1}f} {unit} with {count}"
    axes.plot(count, amount, "o", color=RED, label=label)
    axes.set(xlabel="Sites", ylabel=f"Covered, {unit}", ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(alpha=0.25)
    axes.legend(loc="lower right")
    save(figure, path)
