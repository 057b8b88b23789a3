"""coverage.kmz for Google Earth: one layer at a time, with its legend, and the stations."""

import io
import zipfile
from pathlib import Path

from matplotlib import font_manager
from PIL import Image, ImageDraw, ImageFont

from covmap.network.layers import Layer
from covmap.outputs.palettes import Palette
from covmap.outputs.pictures import Canvas
from covmap.outputs.product import Product
from covmap.outputs.templating import render

_LONGEST_LEGEND = 30
_LINE_PIXELS = 20


def _legend_png(layer: Layer, palette: Palette) -> bytes:
    swatches = palette.swatches if palette.is_exact else palette.swatches[::-1]
    swatches = swatches if len(swatches) <= _LONGEST_LEGEND else ()
    picture = Image.new("RGB", (230, _LINE_PIXELS * (len(swatches) + 1) + 16), "white")
    pen = ImageDraw.Draw(picture)
    font = ImageFont.truetype(str(font_manager.findfont("DejaVu Sans")), 13)
    pen.text((8, 8), layer.title, "black", font)
    for line, swatch in enumerate(swatches, 1):
        top = 8 + line * _LINE_PIXELS
        pen.rectangle((8, top, 30, top + 14), swatch.colour or "white", "grey")
        pen.text((38, top), " ".join(swatch.label.split()), "black", font)
    picture.save(file := io.BytesIO(), "PNG")
    return file.getvalue()


def _mast_png() -> bytes:
    """Google Earth's own pin would come from the network."""
    picture = Image.new("RGBA", (48, 48))
    ImageDraw.Draw(picture).polygon([(24, 4), (44, 42), (4, 42)], "white", "#16212e", 4)
    picture.save(file := io.BytesIO(), "PNG")
    return file.getvalue()


def write_kmz(path: Path, product: Product) -> None:
    canvas = Canvas(product.grid, mercator=False)
    document = render(
        "coverage.kml",
        title=product.title,
        layers=product.layers,
        bounds=canvas.bounds,
        summary=product.summary,
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(zipfile.ZipInfo("doc.kml"), document, zipfile.ZIP_DEFLATED)
        archive.writestr(zipfile.ZipInfo("mast.png"), _mast_png())
        for layer in product.layers:
            archive.writestr(
                zipfile.ZipInfo(f"{layer.name}.png"), canvas.layer_png(product, layer) or b""
            )
            legend = _legend_png(layer, product.palettes[layer.name])
            archive.writestr(zipfile.ZipInfo(f"{layer.name}_legend.png"), legend)
