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
