"""One path from the side, with its link budget, for `profile`."""

from pathlib import Path

import numpy as np

from covmap.network.station import Station
from covmap.outputs.plots.figures import BLUE, INK, ORANGE, RED, literal, new_figure, save
from covmap.radio.units import wavelength_m
from covmap.terrain.exact import Profile
from covmap.terrain.ray_kernels import DROP_PER_M2


def plot_path(
    path: Path,
    station: Station,
    profile: Profile,
    heading: str,
    items: list[tuple[str, float, str]],
) -> None:
    """`items` are the link budget's lines: a name, a value and its unit."""
    x, d, km = profile.distance_m, profile.distance_m[-1], profile.distance_m / 1000
    bulge_m = x * (d - x) * DROP_PER_M2
    ground_m = profile.ground_m + bulge_m
    ends_m = ground_m[0] + station.height_m, ground_m[-1] + station.link.mobile_m
    ray_m = np.interp(x, (0, d), ends_m)
    fresnel_m = np.sqrt(wavelength_m(station.frequency_mhz) * x * (d - x) / d)
    floor_m = profile.ground_m.min() - 0.15 * (np.ptp(np.append(ground_m, ends_m)) + 10)

    figure = new_figure(12.5, 5.6)
    axes, table = figure.subplots(1, 2, width_ratios=(3.3, 1))
    axes.fill_between(
        km, floor_m, ground_m, color="#cbbfa8", linewidth=0, label="terrain on a 4/3 Earth"
    )
    axes.fill_between(
        km, floor_m, floor_m + bulge_m, color="#a3957a", linewidth=0, label="curvature"
    )
    axes.plot(km, ground_m, color="#6b5d44", linewidth=0.8)
    for kind, colour in (("water", BLUE), ("forest", "#117733")):
        marked = np.array([getattr(land, kind) for land in station.propagation.classes])[
            profile.land_class
        ]
        if marked.any():
            axes.plot(km, np.where(marked, ground_m, np.nan), color=colour, linewidth=4, label=kind)
    axes.fill_between(
        km,
        ray_m - fresnel_m,
        ray_m + fresnel_m,
        color=ORANGE,
        alpha=0.25,
        linewidth=0,
        label="first Fresnel zone",
    )
    axes.plot(km, ray_m, color=ORANGE, label="line of sight")
    axes.vlines((0, km[-1]), ground_m[[0, -1]], ends_m, color=INK, linewidth=2.5)
    nu = np.sqrt(2) * (ground_m - ray_m)[1:-1] / fresnel_m[1:-1]
    if nu.size and nu.max() > -0.78:
        worst = 1 + int(nu.argmax())
        axes.plot(
            km[worst],
            ground_m[worst],
            "v",
            color=RED,
            markersize=9,
            label=f"worst obstacle, ν = {nu.max():.2f}",
        )
    axes.set(
        xlabel="Distance, km",
        ylabel="Height above sea level, m",
        ylim=(floor_m, None),
        xmargin=0.01,
    )
    axes.set_title(f"{literal(station.id)}: {heading}", loc="left", fontsize=11)
    figure.legend(loc="outside lower left", ncols=7, frameon=False, fontsize=9)

    table.set(xlim=(0, 1), ylim=(len(items) - 0.5, -0.5))
    table.axis("off")
    for line, (name, value, unit) in enumerate(items):
        style = {"fontsize": 8.5, "va": "center", "weight": "bold" if name.isupper() else "normal"}
        table.text(0, line, name, **style)
        table.text(0.82, line, f"{round(value, 1) + 0.0:.1f}", ha="right", **style)
        table.text(0.85, line, unit, **style)
    save(figure, path)
