"""Level against distance for each model, for `range`."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from covmap.outputs.palettes import DISTINCT
from covmap.outputs.plots.figures import BLUE, GREY, RED, new_figure, save
from covmap.radio.level_curves import RangeCurve, Street


def _draw_ranges(axes: Axes, ranges: list[RangeCurve]) -> None:
    distance_km = ranges[0].distance_km
    sensitivity_dbm = ranges[0].sensitivity_dbm
    farthest_km = max(3 * max(cell.downlink_km for cell in ranges), 0.1)
    shown = slice(*np.searchsorted(distance_km, (min(0.05, farthest_km / 100), farthest_km)))
    for number, cell in enumerate(ranges):
        colour = DISTINCT[number % len(DISTINCT)]
        label = f"{cell.model}: {cell.radius_km:.2f} km"
        axes.plot(distance_km[shown], cell.level_dbm[shown], color=colour, label=label)
        if cell.radius_km:
            edge_dbm = np.interp(cell.radius_km, distance_km, cell.level_dbm)
            axes.plot(cell.radius_km, edge_dbm, "o", color=colour)
    axes.axhline(sensitivity_dbm, color=RED, linewidth=1, label="sensitivity")
    needed_dbm = sensitivity_dbm + ranges[0].fade_margin_db[shown]
    axes.plot(distance_km[shown], needed_dbm, "--", color=RED, lw=1, label="with the fade margin")
    axes.set(xscale="log", xlabel="Distance, km")
    axes.set(ylabel="Median level, dBm", ylim=(sensitivity_dbm - 20, None))
    title = "Downlink over flat ground; dots mark the radius of the weaker direction"
    axes.set_title(title, fontsize=11)
    axes.grid(which="both", alpha=0.25)
    axes.legend()


def _draw_street(axes: Axes, street: Street) -> None:
    axes.plot(street.across_m, street.level_dbm, color=BLUE)
    axes.axhline(street.threshold_dbm, color=RED, linestyle="--", linewidth=1)
    label = f"shadow zone, {street.shadow_m:.1f} m"
    axes.axvspan(0, street.shadow_m, color=GREY, alpha=0.3, label=label)
    axes.set(xlabel="From the wall nearer the base, m", ylabel="Median level, dBm", xmargin=0)
    axes.set_title(f"Across the street at {street.range_km:.2f} km", fontsize=11)
    axes.legend()


def plot_ranges(path: Path, ranges: list[RangeCurve], street: Street | None) -> None:
    figure = new_figure(12 if street else 8, 5)
    if street:
        axes, beside = figure.subplots(1, 2, width_ratios=(2, 1))
        _draw_street(beside, street)
    else:
        axes = figure.subplots()
    _draw_ranges(axes, ranges)
    save(figure, path)
