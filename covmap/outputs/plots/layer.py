"""One layer of a result, for a notebook."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from covmap.core import geo
from covmap.outputs.palettes import Palette
from covmap.outputs.plots.figures import INK, literal

_LONGEST_LEGEND = 20


def plot_layer(
    axes: Axes | None, raster: Any, palette: Palette, stations: list[dict[str, Any]], title: str
) -> Axes:
    if axes is None:
        import matplotlib.pyplot as plt  # so that the notebook shows it

        axes = plt.subplots(figsize=(8, 6), layout="constrained")[1]
    t = raster.transform
    height, width = raster.values.shape
    crs = raster.crs.to_wkt()
    extent = (t.c, t.c + t.a * width, t.f + t.e * height, t.f)
    cmap = ListedColormap(["none", *palette.colours])
    painted = palette.paint(raster.values, raster.nodata)
    axes.imshow(painted, cmap, vmin=-0.5, vmax=cmap.N - 0.5, extent=extent, interpolation="nearest")
    lon, lat = np.array([(station["lon"], station["lat"]) for station in stations]).T
    x, y = geo.transform(geo.WGS84, crs, lon, lat)
    axes.plot(x, y, "^", mfc="white", mec=INK, ms=6, scalex=False, scaley=False)
    if geo.is_geographic(crs):
        axes.set_aspect(1 / np.cos(np.radians(np.mean(extent[2:]))))
    axes.set_title(literal(title))
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.locator_params(nbins=5)
    if len(palette.swatches) <= _LONGEST_LEGEND:
        patches = [Patch(facecolor=s.colour or "none", edgecolor="#c5ccd4") for s in palette.legend]
        labels = [f" {literal(swatch.label, 30)}" for swatch in palette.legend]
        axes.legend(patches, labels, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return axes
