"""Antennas as covmap understood them: as mounted, and as the maps use them."""

from pathlib import Path

import numpy as np

from covmap.core.errors import some
from covmap.network.station import Station
from covmap.outputs.plots.figures import BLUE, literal, new_figure, save
from covmap.radio.antenna import Directions

MOST_ANTENNAS = 12
_DEPTH_DB = 40


def plot_patterns(path: Path, stations: list[Station]) -> int:
    """One of each pattern and tilt. Returns how many kinds did not fit on the page."""
    kinds: dict[object, list[Station]] = {}
    for station in stations:
        antenna = station.antenna
        kinds.setdefault(antenna and (antenna.pattern, antenna.downtilt_deg), []).append(station)
    shown = list(kinds.values())[:MOST_ANTENNAS]
    columns = min(len(shown), 2)
    rows = -(-len(shown) // columns)
    figure = new_figure(7 * columns, 3.9 * rows)
    turn_deg = np.linspace(0, 360, 1441)
    for panel, group in zip(
        figure.subfigures(rows, columns, squeeze=False).flat, shown, strict=False
    ):
        station = group[0]
        antenna = group[0].antenna
        ahead_deg = antenna.azimuth_deg + antenna.pattern.peak_right_deg if antenna else 0.0
        down_deg = antenna.pattern.peak_down_deg + antenna.downtilt_deg if antenna else 0.0
        cuts = {
            f"From above, {down_deg:.1f}° down; north is up": (
                "N",
                turn_deg,
                np.full_like(turn_deg, -down_deg),
            ),
            f"From the side; right is {ahead_deg % 360:.0f}°": (
                "E",
                np.full_like(turn_deg, ahead_deg),
                -turn_deg,
            ),
        }
        for axes, (title, (zero, *angles)) in zip(
            panel.subplots(1, 2, subplot_kw={"polar": True}), cuts.items(), strict=True
        ):
            loss_db = np.minimum(
                station.antenna_loss_db(Directions.towards(*angles)) + 0 * turn_deg, _DEPTH_DB
            )
            axes.plot(np.radians(turn_deg), -loss_db, color=BLUE)
            axes.set(
                theta_zero_location=zero,
                theta_direction=-1,
                ylim=(-_DEPTH_DB, 1),
                yticks=[-30, -20, -10, 0],
            )
            axes.tick_params(labelsize=7)
            axes.set_title(title, fontsize=9)
        name = antenna.pattern.name if antenna else "isotropic"
        others = f" (also {some((s.id for s in group[1:]), 2)})" if len(group) > 1 else ""
        panel.suptitle(
            f"{literal(station.id + others)}\n{literal(name)}, {station.budget.gain_dbi:.1f} dBi",
            fontsize=10,
        )
    save(figure, path)
    return len(kinds) - len(shown)
