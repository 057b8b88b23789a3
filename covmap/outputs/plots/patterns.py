"""Antennas as covmap understood them: as mounted, and as the maps use them."""

from pathlib import Path
from typing import Any

import numpy as np

from covmap.core.errors import some
from covmap.network.station import Station
from covmap.outputs.antenna_cuts import cuts_of
from covmap.outputs.plots.figures import BLUE, literal, new_figure, save

MOST_ANTENNAS = 12
_DEPTH_DB = 40
_TURN_DEG = np.linspace(0, 360, 1441)


def _draw_cut(axes: Any, loss_db: np.ndarray, zero: str, title: str) -> None:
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
        cuts = cuts_of(station, _TURN_DEG)
        above, side = panel.subplots(1, 2, subplot_kw={"polar": True})
        _draw_cut(above, cuts.around_db, "N", f"From above, {cuts.down_deg:.1f}° down; north is up")
        _draw_cut(side, cuts.over_db, "E", f"From the side; right is {cuts.ahead_deg:.0f}°")
        name = antenna.pattern.name if antenna else "isotropic"
        others = f" (also {some((s.id for s in group[1:]), 2)})" if len(group) > 1 else ""
        title = (
            f"{literal(station.id + others)}\n{literal(name)}, {station.budget.gain_dbi:.1f} dBi"
        )
        panel.suptitle(title, fontsize=10)
    save(figure, path)
    return len(kinds) - len(shown)
