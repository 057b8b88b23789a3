"""Cloud-optimised GeoTIFFs, each with its QGIS style beside it."""

import errno
import shutil
from pathlib import Path

import rasterio
import rasterio.shutil
from rasterio._err import CPLE_BaseError
from rasterio.errors import RasterioError

from covmap._version import __version__
from covmap.network.layers import Layer
from covmap.outputs.product import Product
from covmap.outputs.qgis import write_style

_BLOCK_PIXELS = 512
_GDAL_CACHE_BYTES = 32 * 2**20


def _write_plain(path: Path, product: Product, layer: Layer) -> None:
    grid = product.grid
    with rasterio.open(
        path,
        "w",
        driver="GTiff",
        height=grid.shape[0],
        width=grid.shape[1],
        count=1,
        dtype=layer.dtype,
        crs=grid.crs,
        transform=grid.transform,
        nodata=layer.nodata,
        tiled=True,
        blockxsize=_BLOCK_PIXELS,
        blockysize=_BLOCK_PIXELS,
        sparse_ok=True,
        bigtiff="if_safer",
    ) as plain:
        for box in grid.box.tiles(_BLOCK_PIXELS):
            window = (box.top, box.bottom), (box.left, box.right)
            plain.write(product.store.read(layer.name, box), 1, window=window)
        plain.set_band_description(1, layer.description)
        plain.set_band_unit(1, layer.unit)
        plain.update_tags(TIFFTAG_SOFTWARE=f"covmap {__version__}")
        if credits_ := product.summary.get("credits"):
            plain.update_tags(TIFFTAG_COPYRIGHT="; ".join(credits_))


def _check_whole(path: Path) -> None:
    """GDAL does not always report a write that failed while closing a file."""
    with rasterio.open(path) as written:
        rows, columns = written.shape
        written.read(1, window=((rows - 1, rows), (columns - 1, columns)))


def write_layer(folder: Path, product: Product, layer: Layer, threads: int = 1) -> None:
    path, plain = folder / product.folder / layer.path, product.store.folder / f"{layer.name}.tif"
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with rasterio.Env(
            GDAL_CACHEMAX=_GDAL_CACHE_BYTES, GDAL_PAM_ENABLED=False, COG_TMP_COMPRESSION="NONE"
        ):
            _write_plain(plain, product, layer)
            if shutil.disk_usage(plain.parent).free < 2**16:  # lost blocks would read as nodata
                raise OSError(errno.ENOSPC, "No space left on device")
            rasterio.shutil.copy(
                plain,
                path,
                driver="COG",
                compress="deflate",
                level=1,
                blocksize=_BLOCK_PIXELS,
                predictor="no" if layer.is_class else "floating_point",
                resampling="nearest",
                num_threads=threads,
                bigtiff="if_safer",
            )
            _check_whole(path)
    except (RasterioError, CPLE_BaseError, SystemError) as error:
        raise OSError(errno.EIO, f"GDAL failed on {layer.path} ({error})") from error
    plain.unlink()
    write_style(path.with_suffix(".qml"), product.palettes[layer.name])
