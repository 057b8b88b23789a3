"""coverage.kmz for Google Earth: one layer at a time, with its legend, and the stations."""

import io
import math
import zipfile
from pathlib import Path
from typing import NamedTuple

from matplotlib import font_manager
from PIL import Image, ImageDraw, ImageFont

from covmap.network.layers import Layer
from covmap.outputs.map_layers import MapLayers
from covmap.outputs.palettes import LONGEST_LEGEND, Palette
from covmap.outputs.pictures import Canvas
from covmap.outputs.templating import render

_LINE_PIXELS = 20


def _png(picture: Image.Image) -> bytes:
    file = io.BytesIO()
    picture.save(file, "PNG")
    return file.getvalue()


def _legend_png(layer: Layer, palette: Palette) -> bytes:
    swatches = palette.legend if len(palette.legend) <= LONGEST_LEGEND else ()
    picture = Image.new("RGB", (230, _LINE_PIXELS * (len(swatches) + 1) + 16), "white")
    pen = ImageDraw.Draw(picture)
    font = ImageFont.truetype(str(font_manager.findfont("DejaVu Sans")), 13)
    pen.text((8, 8), layer.title, "black", font)
    for line, swatch in enumerate(swatches, 1):
        top = 8 + line * _LINE_PIXELS
        pen.rectangle((8, top, 30, top + 14), swatch.colour or "white", "grey")
        pen.text((38, top), " ".join(swatch.label.split()), "black", font)
    return _png(picture)


def _mast_png() -> bytes:
    """The stations' marker. Google Earth's own pin would come from the network."""
    picture = Image.new("RGBA", (48, 48))
    ImageDraw.Draw(picture).polygon([(24, 4), (44, 42), (4, 42)], "white", "#16212e", 4)
    return _png(picture)


class _Strip(NamedTuple):
    """The columns of a picture that lie on one side of the antimeridian."""

    suffix: str
    west: float
    east: float
    left: int
    right: int


def _strips(canvas: Canvas) -> list[_Strip]:
    """The picture whole, or in two if it crosses ±180°, where KML's longitudes end."""
    west, _, east, _ = canvas.bounds
    width = canvas.box.right
    turns_deg = 360 * math.floor((west + 180) / 360)
    west, east = west - turns_deg, east - turns_deg
    if east <= 180:
        return [_Strip("", west, east, 0, width)]
    cut = round(width * (180 - west) / (east - west))
    strips = _Strip("", west, 180, 0, cut), _Strip("_east", -180, east - 360, cut, width)
    return [strip for strip in strips if strip.left < strip.right]


def _cropped(png: bytes, strip: _Strip) -> bytes:
    picture = Image.open(io.BytesIO(png))
    if strip.right - strip.left == picture.width:
        return png
    return _png(picture.crop((strip.left, 0, strip.right, picture.height)))


def write_kmz(path: Path, maps: MapLayers) -> None:
    canvas = Canvas(maps.grid, mercator=False)
    strips = _strips(canvas)
    document = render(
        "coverage.kml",
        title=maps.title,
        layers=maps.layers,
        bounds=canvas.bounds,
        strips=strips,
        summary=maps.summary,
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(zipfile.ZipInfo("doc.kml"), document, zipfile.ZIP_DEFLATED)
        archive.writestr(zipfile.ZipInfo("mast.png"), _mast_png())
        for layer in maps.layers:
            png = canvas.layer_png(maps, layer) or b""
            for strip in strips:
                name = f"{layer.name}{strip.suffix}.png"
                archive.writestr(zipfile.ZipInfo(name), _cropped(png, strip))
            legend = _legend_png(layer, maps.palettes[layer.name])
            archive.writestr(zipfile.ZipInfo(f"{layer.name}_legend.png"), legend)
