"""A hexagonal cluster and its six neighbours, for `reuse`."""

from pathlib import Path

import numpy as np

from covmap.outputs.palettes import DISTINCT
from covmap.outputs.plots.figures import INK, new_figure, save
from covmap.radio.hexagons import CellLayout, edge_sir_db, reuse_ratio


def plot_cluster(path: Path, size: int, sectors: int, exponent: float) -> None:
    layout = CellLayout.of(size)
    figure = new_figure(7.5, 7.5)
    axes = figure.subplots()
    for centre, group in zip(layout.centres, layout.groups.tolist(), strict=True):
        corners = centre + layout.hexagon
        colour = DISTINCT[(group + 1) % len(DISTINCT)]
        alpha = 0.9 if group == 0 else 0.3
        axes.fill(corners.imag, corners.real, color=colour, alpha=alpha, ec="white")
        x, y = centre.imag, centre.real
        text_y = y - 0.45 if sectors > 1 else y
        axes.text(x, text_y, group + 1, ha="center", va="center", fontsize=max(24 / size**0.5, 4))
        if sectors > 1 and group == 0:
            for end in centre + np.exp(2j * np.pi * (np.arange(sectors) + 0.5) / sectors) * 0.87:
                axes.plot([x, end.imag], [y, end.real], color="white", linewidth=1)
    for centre in layout.centres[size::size]:
        axes.plot([centre.imag, 0], [centre.real, 1], color=INK, linewidth=0.7, linestyle=":")
    axes.plot(0, 1, "o", color=INK, label="mobile, one radius from its base")
    axes.set(aspect="equal", xlabel="East, cell radii", ylabel="North, cell radii")
    antennas = "omnidirectional" if sectors == 1 else f"{sectors} ideal sectors"
    sir = f"edge SIR {edge_sir_db(size, exponent, sectors):.1f} dB at exponent {exponent:g}"
    title = f"Cluster of {size}, {antennas}: D/R = {reuse_ratio(size):.2f}, {sir}"
    axes.set_title(title, fontsize=11)
    axes.legend(loc="lower right")
    save(figure, path)
