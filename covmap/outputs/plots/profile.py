"""One path from the side, with its link budget, for `profile`."""

from pathlib import Path
from typing import Any

import numpy as np

from covmap.network.station import Station
from covmap.outputs.plots.figures import BLUE, GREY, INK, ORANGE, RED, literal, new_figure, save
from covmap.radio.units import wavelength_m
from covmap.terrain.exact.paths import SideView
from covmap.terrain.ray_kernels import DROP_PER_M2


def _draw_clutter(axes: Any, view: SideView, bulge_m: np.ndarray, mobile_m: float) -> None:
    x = view.profile.distance_m
    ground_m = view.profile.ground_m + bulge_m
    if np.abs(view.surface_m - view.profile.ground_m).max() > 0.5:
        label = "the DEM, with what stands on it"
        axes.plot(x / 1000, view.surface_m + bulge_m, color=GREY, linewidth=0.8, label=label)
    if view.clutter_m:
        top_m = ground_m + np.array(view.clutter_m)[view.profile.land_class]
        label = "clutter of the land classes"
        axes.fill_between(x / 1000, ground_m, top_m, color="#9db38a", linewidth=0, label=label)
    if view.buildings and view.buildings[1].any():
        at_m, height_m = view.buildings
        foot_m = np.interp(at_m, x, ground_m)
        style = {"step": "mid", "color": "#5b6470", "linewidth": 0, "label": "buildings"}
        axes.fill_between(at_m / 1000, foot_m, foot_m + height_m, **style)
    if view.roof_m > mobile_m:
        label = "roof level, where diffraction ends"
        roof_m = ground_m[-1] + view.roof_m
        axes.plot(x[-1] / 1000, roof_m, "o", color=INK, mfc="white", label=label)


def plot_path(
    path: Path, station: Station, view: SideView, heading: str, items: list[tuple[str, float, str]]
) -> None:
    """Draw the path beside `items`, the link budget's lines: a name, a value and its unit."""
    profile = view.profile
    x = profile.distance_m
    d = x[-1]
    km = x / 1000
    bulge_m = x * (d - x) * DROP_PER_M2
    ground_m = profile.ground_m + bulge_m
    ends_m = ground_m[0] + station.height_m, ground_m[-1] + station.link.mobile_m
    ray_m = np.interp(x, (0, d), ends_m)
    fresnel_m = np.sqrt(wavelength_m(station.frequency_mhz) * x * (d - x) / d)
    floor_m = profile.ground_m.min() - 0.15 * (np.ptp(np.append(ground_m, ends_m)) + 10)

    figure = new_figure(12.5, 5.6)
    axes, table = figure.subplots(1, 2, width_ratios=(3.3, 1))
    axes.fill_between(km, floor_m, ground_m, color="#cbbfa8", lw=0, label="terrain on a 4/3 Earth")
    axes.fill_between(km, floor_m, floor_m + bulge_m, color="#a3957a", lw=0, label="curvature")
    axes.plot(km, ground_m, color="#6b5d44", linewidth=0.8)
    _draw_clutter(axes, view, bulge_m, station.link.mobile_m)
    for kind, colour in (("water", BLUE), ("forest", "#117733")):
        is_kind = np.array([getattr(land, kind) for land in station.propagation.classes])
        marked = is_kind[profile.land_class]
        if marked.any():
            axes.plot(km, np.where(marked, ground_m, np.nan), color=colour, linewidth=4, label=kind)
    zone_m = ray_m - fresnel_m, ray_m + fresnel_m
    axes.fill_between(km, *zone_m, color=ORANGE, alpha=0.25, lw=0, label="first Fresnel zone")
    axes.plot(km, ray_m, color=ORANGE, label="direct ray")
    axes.vlines((0, km[-1]), ground_m[[0, -1]], ends_m, color=INK, linewidth=2.5)
    over_roofs_m = ray_m + max(view.roof_m - station.link.mobile_m, 0) * x / d
    nu = np.sqrt(2) * (ground_m - over_roofs_m)[1:-1] / fresnel_m[1:-1]
    if nu.size and nu.max() > -0.78:
        worst = 1 + int(nu.argmax())
        label = f"worst obstacle, ν = {nu.max():.2f}"
        axes.plot(km[worst], ground_m[worst], "v", color=RED, markersize=9, label=label)
    axes.set(ylabel="Height above sea level, m", ylim=(floor_m, None))
    axes.set(xlabel="Distance, km", xmargin=0.01)
    axes.set_title(f"{literal(station.id)}: {literal(heading, 160)}", loc="left", fontsize=11)
    figure.legend(loc="outside lower left", ncols=6, frameon=False, fontsize=9)

    table.set(xlim=(0, 1), ylim=(len(items) - 0.5, -0.5))
    table.axis("off")
    for line, (name, value, unit) in enumerate(items):
        style = {"fontsize": 8.5, "va": "center", "weight": "bold" if name.isupper() else "normal"}
        table.text(0, line, name, **style)
        table.text(0.82, line, f"{round(value, 1) + 0.0:.1f}", ha="right", **style)
        table.text(0.85, line, unit, **style)
    save(figure, path)
