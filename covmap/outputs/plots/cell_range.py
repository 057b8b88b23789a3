"""Level against distance for each model, for `range`."""

from pathlib import Path

import numpy as np

from covmap.outputs.palettes import DISTINCT
from covmap.outputs.plots.figures import BLUE, GREY, RED, new_figure, save
from covmap.radio.level_curves import RangeCurve, Street


def plot_ranges(path: Path, ranges: list[RangeCurve], street: Street | None) -> None:
    figure = new_figure(12 if street else 8, 5)
    axes, *beside = figure.subplots(
        1, 2 if street else 1, squeeze=False, width_ratios=(2, 1) if street else None
    )[0]
    distance_km, sensitivity_dbm = ranges[0].distance_km, ranges[0].sensitivity_dbm
    farthest_km = max(3 * max(cell.downlink_km for cell in ranges), 0.1)
    shown = slice(*np.searchsorted(distance_km, (min(0.05, farthest_km / 100), farthest_km)))
    for number, cell in enumerate(ranges):
        colour = DISTINCT[number % len(DISTINCT)]
        name = cell.model
        axes.plot(
            distance_km[shown],
            cell.level_dbm[shown],
            color=colour,
            label=f"{name}: {cell.radius_km:.2f} km",
        )
        if cell.radius_km:
            axes.plot(
                cell.radius_km,
                np.interp(cell.radius_km, distance_km, cell.level_dbm),
                "o",
                color=colour,
            )
    axes.axhline(sensitivity_dbm, color=RED, linewidth=1, label="sensitivity")
    axes.plot(
        distance_km[shown],
        sensitivity_dbm + ranges[0].fade_margin_db[shown],
        "--",
        color=RED,
        linewidth=1,
        label="with the fade margin",
    )
    axes.set(
        xscale="log",
        xlabel="Distance, km",
        ylabel="Median level, dBm",
        ylim=(sensitivity_dbm - 20, None),
    )
    axes.set_title(
        "Downlink over flat ground; dots mark the radius of the weaker direction", fontsize=11
    )
    axes.grid(which="both", alpha=0.25)
    axes.legend()
    if street:
        beside[0].plot(street.across_m, street.level_dbm, color=BLUE)
        beside[0].axhline(street.threshold_dbm, color=RED, linestyle="--", linewidth=1)
        beside[0].axvspan(
            0, street.shadow_m, color=GREY, alpha=0.3, label=f"shadow zone, {street.shadow_m:.1f} m"
        )
        beside[0].set(
            xlabel="From the wall nearer the base, m", ylabel="Median level, dBm", xmargin=0
        )
        beside[0].set_title(f"Across the street at {street.range_km:.2f} km", fontsize=11)
        beside[0].legend()
    save(figure, path)
