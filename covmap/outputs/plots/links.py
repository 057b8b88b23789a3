"""The sites of a network and the links that work between them, on the relief, for `links`."""

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib import patheffects
from matplotlib.collections import LineCollection
from matplotlib.ticker import FuncFormatter
from scipy.sparse import csgraph

from covmap.core import geo
from covmap.inputs.geodata.dem.tiles import DemSurface
from covmap.outputs.plots.figures import BLUE, GREY, INK, ORANGE, literal, new_figure, save
from covmap.terrain.clearance_kernels import CLEAR_SHARE

_RELIEF_SIDE = 900
_MOST_NAMES = 60
_MOST_BOLD_LINKS = 150
_GROUP_COLOURS = ("#117733", "#aa3377", "#ddcc33", "#33bbee", "#cc3311", "#332288")


class LinkMap(NamedTuple):
    names: list[str]
    lat: np.ndarray
    lon: np.ndarray
    group: np.ndarray  # of each site, from 0 for the largest
    ends: np.ndarray  # the two sites of each usable link
    margin_db: np.ndarray
    fresnel_clearance: np.ndarray


def _draw_relief(axes: Any, dem: DemSurface, lon: np.ndarray, lat: np.ndarray) -> None:
    shrink = math.cos(math.radians(lat.mean()))
    spans_deg = np.ptp(lon) * shrink, np.ptp(lat)
    longer_deg = max(*spans_deg, 0.002)
    half_x, half_y = (max(span, 0.5 * longer_deg) / 2 + 0.1 * longer_deg for span in spans_deg)
    middle_lon, middle_lat = (lon.min() + lon.max()) / 2, (lat.min() + lat.max()) / 2
    west, east = middle_lon - half_x / shrink, middle_lon + half_x / shrink
    south, north = middle_lat - half_y, middle_lat + half_y
    cell_deg = 2 * max(half_x, half_y) / _RELIEF_SIDE
    x, y = np.meshgrid(np.arange(west, east, cell_deg / shrink), np.arange(north, south, -cell_deg))
    z = dem.heights_at(x.ravel(), y.ravel(), middle_lon).reshape(x.shape)
    cell_m = 111_200 * cell_deg
    south_slope, east_slope = np.gradient(z, cell_m / (1.5 * max(cell_m / 60, 1) ** 0.5))
    light = (0.707 + 0.5 * (east_slope + south_slope)) / np.sqrt(1 + east_slope**2 + south_slope**2)
    axes.imshow(light, cmap="gray", vmin=-0.9, vmax=0.95, extent=(west, east, south, north))
    axes.set_aspect(1 / shrink)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda at, _: f"{(at + 180) % 360 - 180:.6g}"))
    axes.ticklabel_format(axis="y", useOffset=False)


def _backbone(links: LinkMap) -> np.ndarray:
    """Which links hold each group together with the most margin."""
    cost = np.zeros((len(links.names),) * 2)
    cost[tuple(links.ends.T)] = links.margin_db.max() + 1 - links.margin_db
    tree = csgraph.minimum_spanning_tree(cost).toarray()
    return (tree + tree.T)[tuple(links.ends.T)] > 0


def _draw_links(axes: Any, links: LinkMap, places: np.ndarray) -> None:
    is_clear = ~(links.fresnel_clearance < CLEAR_SHARE)
    bold = np.ones(len(links.ends), bool)
    if len(links.ends) > _MOST_BOLD_LINKS:
        bold = _backbone(links)
        alpha = float(np.clip(300 / len(links.ends), 0.01, 0.3))
        style: dict[str, Any] = {"colors": INK, "linewidths": 0.3, "alpha": alpha}
        axes.add_collection(LineCollection(list(places[links.ends[~bold]]), **style))
        axes.plot([], [], color=INK, linewidth=0.3, label=f"{(~bold).sum():,} more links")
    for chosen, colour, label in (
        (bold & ~is_clear, ORANGE, "Fresnel zone obstructed"),
        (bold & is_clear, BLUE, "Fresnel zone clear"),
    ):
        if chosen.any():
            lines = list(places[links.ends[chosen]])
            axes.add_collection(LineCollection(lines, colors=colour, linewidths=1.3, label=label))


def _draw_sites(axes: Any, links: LinkMap, places: np.ndarray) -> None:
    sizes = np.bincount(links.group)
    is_few = len(links.names) <= _MOST_NAMES
    style = {"s": 55 if is_few else 16, "edgecolors": INK, "linewidths": 0.6, "zorder": 3}
    is_alone = sizes[links.group] == 1
    kinds = [
        (links.group == n, colour, f"group {n + 1}: {sizes[n]:,} sites")
        for n, colour in enumerate(_GROUP_COLOURS[: (sizes > 1).sum()])
    ]
    kinds.append(((links.group >= len(_GROUP_COLOURS)) & ~is_alone, GREY, "smaller groups"))
    kinds.append((is_alone, "white", "no link"))
    for chosen, colour, label in kinds:
        if chosen.any():
            axes.scatter(*places[chosen].T, color=colour, label=label, **style)
    if not is_few:
        return
    halo = [patheffects.withStroke(linewidth=2.5, foreground="white")]
    for name, place in zip(links.names, places, strict=True):
        text = literal(name, 24)
        axes.annotate(text, place, (5, 5), textcoords="offset points", size=8, path_effects=halo)


def plot_links(path: Path, links: LinkMap, dem: DemSurface, title: str) -> None:
    lon = geo.unwrap(links.lon, links.lon[0])
    places = np.column_stack([lon, links.lat])
    figure = new_figure(10, 9)
    axes = figure.subplots()
    _draw_relief(axes, dem, lon, links.lat)
    _draw_links(axes, links, places)
    _draw_sites(axes, links, places)
    axes.set(xlabel="Longitude", ylabel="Latitude")
    axes.set_title(title, loc="left", fontsize=11)
    figure.legend(loc="outside lower left", ncols=5, frameon=False, fontsize=9)
    save(figure, path)
