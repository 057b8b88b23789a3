"""Antennas as covmap understood them: as mounted, and as the maps use them."""

from pathlib import Path
from typing import Any

import numpy as np

from covmap.core.errors import some
from covmap.network.station import Station
from covmap.outputs.plots.figures import BLUE, literal, new_figure, save
from covmap.radio.antenna import Directions

MOST_ANTENNAS = 12
_DEPTH_DB = 40
_TURN_DEG = np.linspace(0, 360, 1441)


def _draw_cut(axes: Any, station: Station, towards: Directions, zero: str, title: str) -> None:
    loss_db = np.broadcast_to(station.antenna_loss_db(towards), _TURN_DEG.shape)
    axes.plot(np.radians(_TURN_DEG), -np.minimum(loss_db, _DEPTH_DB), color=BLUE)
    axes.set(theta_zero_location=zero, theta_direction=-1)
    axes.set(ylim=(-_DEPTH_DB, 1), yticks=[-30, -20, -10, 0])
    axes.tick_params(labelsize=7)
    axes.set_title(title, fontsize=9)


def plot_patterns(path: Path, stations: list[Station]) -> int:
    """Draw one of each pattern and tilt, and return how many kinds did not fit on the page."""
    kinds: dict[object, list[Station]] = {}
    for station in stations:
        antenna = station.antenna
        kinds.setdefault(antenna and (antenna.pattern, antenna.downtilt_deg), []).append(station)
    shown = list(kinds.values())[:MOST_ANTENNAS]
    columns = min(len(shown), 2)
    rows = -(-len(shown) // columns)
    figure = new_figure(7 * columns, 3.9 * rows)
    panels = figure.subfigures(rows, columns, squeeze=False).flat
    for panel, group in zip(panels, shown, strict=False):
        station = group[0]
        antenna = station.antenna
        ahead_deg = antenna.azimuth_deg + antenna.pattern.peak_right_deg if antenna else 0.0
        down_deg = antenna.pattern.peak_down_deg + antenna.downtilt_deg if antenna else 0.0
        above, side = panel.subplots(1, 2, subplot_kw={"polar": True})
        around = Directions.towards(_TURN_DEG, np.full_like(_TURN_DEG, -down_deg))
        _draw_cut(above, station, around, "N", f"From above, {down_deg:.1f}° down; north is up")
        over = Directions.towards(np.full_like(_TURN_DEG, ahead_deg), -_TURN_DEG)
        _draw_cut(side, station, over, "E", f"From the side; right is {ahead_deg % 360:.0f}°")
        name = antenna.pattern.name if antenna else "isotropic"
        others = f" (also {some((s.id for s in group[1:]), 2)})" if len(group) > 1 else ""
        title = (
            f"{literal(station.id + others)}\n{literal(name)}, {station.budget.gain_dbi:.1f} dBi"
        )
        panel.suptitle(title, fontsize=10)
    save(figure, path)
    return len(kinds) - len(shown)
