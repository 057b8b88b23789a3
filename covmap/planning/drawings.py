"""Plots for `range`, `reuse` and `plan sites`."""

from pathlib import Path

import numpy as np
from matplotlib.ticker import MaxNLocator

from covmap.outputs.figures import BLUE, GREY, INK, RED, new_figure, save
from covmap.outputs.palettes import DISTINCT
from covmap.planning.cell_range import DISTANCES_KM, CellRange, Street
from covmap.planning.reuse import Layout, edge_sir_db, reuse_ratio


def plot_ranges(path: Path, ranges: list[CellRange], street: Street | None) -> None:
    figure = new_figure(12 if street else 8, 5)
    axes, *beside = figure.subplots(
        1, 2 if street else 1, squeeze=False, width_ratios=(2, 1) if street else None
    )[0]
    sensitivity_dbm = ranges[0].station.budget.mobile.sensitivity_dbm
    farthest_km = max(3 * max(cell.downlink_km for cell in ranges), 0.1)
    shown = slice(*np.searchsorted(DISTANCES_KM, (min(0.05, farthest_km / 100), farthest_km)))
    for number, cell in enumerate(ranges):
        colour, name = DISTINCT[number % len(DISTINCT)], cell.station.propagation.name
        axes.plot(
            DISTANCES_KM[shown],
            cell.level_dbm[shown],
            color=colour,
            label=f"{name}: {cell.radius_km:.2f} km",
        )
        if cell.radius_km:
            axes.plot(
                cell.radius_km,
                np.interp(cell.radius_km, DISTANCES_KM, cell.level_dbm),
                "o",
                color=colour,
            )
    axes.axhline(sensitivity_dbm, color=RED, linewidth=1, label="sensitivity")
    axes.plot(
        DISTANCES_KM[shown],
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


def plot_cluster(path: Path, size: int, sectors: int, exponent: float) -> None:
    layout, figure = Layout.of(size), new_figure(7.5, 7.5)
    axes = figure.subplots()
    for centre, group in zip(layout.centres, layout.groups.tolist(), strict=True):
        corners = centre + layout.hexagon
        axes.fill(
            corners.imag,
            corners.real,
            color=DISTINCT[(group + 1) % len(DISTINCT)],
            alpha=0.9 if group == 0 else 0.3,
            ec="white",
        )
        axes.text(
            centre.imag,
            centre.real - 0.45 * (sectors > 1),
            group + 1,
            ha="center",
            va="center",
            fontsize=max(24 / size**0.5, 4),
        )
        for edge in (
            np.exp(2j * np.pi * (np.arange(sectors) + 0.5) / sectors) * 0.87
            if sectors > 1 and group == 0
            else ()
        ):
            axes.plot(
                [centre.imag, (centre + edge).imag],
                [centre.real, (centre + edge).real],
                color="white",
                linewidth=1,
            )
    for centre in layout.centres[size::size]:
        axes.plot([centre.imag, 0], [centre.real, 1], color=INK, linewidth=0.7, linestyle=":")
    axes.plot(0, 1, "o", color=INK, label="mobile, one radius from its base")
    axes.set(aspect="equal", xlabel="East, cell radii", ylabel="North, cell radii")
    axes.set_title(
        f"Cluster of {size}, {'omnidirectional' if sectors == 1 else f'{sectors} ideal sectors'}: "
        f"D/R = {reuse_ratio(size):.2f}, edge SIR {edge_sir_db(size, exponent, sectors):.1f} dB at "
        f"exponent {exponent:g}",
        fontsize=11,
    )
    axes.legend(loc="lower right")
    save(figure, path)


def plot_site_curve(
    path: Path, counts: np.ndarray, shares: np.ndarray, chosen: tuple[int, float], what: str
) -> None:
    figure = new_figure(7, 4.2)
    axes = figure.subplots()
    axes.plot(counts, 100 * shares, ".-", color=BLUE, label="adding the best site each time")
    axes.plot(
        chosen[0],
        100 * chosen[1],
        "o",
        color=RED,
        label=f"the plan: {100 * chosen[1]:.1f} % with {chosen[0]}",
    )
    axes.set(xlabel="Sites", ylabel=f"Share of the {what} covered, %", ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(alpha=0.25)
    axes.legend(loc="lower right")
    save(figure, path)
