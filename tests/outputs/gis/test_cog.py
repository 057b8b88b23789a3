"""Our own layout of a GeoTIFF, as GDAL reads and validates it."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
import rasterio
from affine import Affine

from covmap.core.grid import Box
from covmap.outputs.gis import cog

TRANSFORM = Affine(30, 0, 500_000, 0, -30, 5_000_000)


def written(path, values, nodata):
    profile = {"crs": "EPSG:32632", "transform": TRANSFORM, "nodata": nodata}
    options = cog.sample_options(values.dtype.name)
    with rasterio.open(
        path, "w", "GTiff", 1, 1, 1, dtype=values.dtype, **profile, **options
    ) as one:
        one.set_band_description(1, "Δh <&>")
    sample = path.read_bytes()
    with path.open("wb") as file:
        cog.write_cog(file, sample, Box(0, 0, *values.shape), lambda i, j: values[np.ix_(i, j)])
    return path


@pytest.fixture(params=["classic", "big"])
def magic(request, monkeypatch):
    if request.param == "big":
        monkeypatch.setattr(cog, "BIG_FROM_BYTES", 0)
    return b"II+" if request.param == "big" else b"II*"


@pytest.mark.parametrize(
    ("dtype", "shape", "nodata", "overviews"),
    [
        ("float32", (1101, 700), np.nan, 2),
        ("float32", (1, 1), np.nan, 0),
        ("uint8", (512, 512), 255, 0),
        ("uint16", (1, 2049), 0, 2),
        ("uint32", (513, 3), 0, 1),
    ],
)
def test_gdal_reads_back_every_bit(tmp_path, magic, dtype, shape, nodata, overviews):
    values = np.random.default_rng(0).bytes(np.prod(shape) * np.dtype(dtype).itemsize)
    values = np.frombuffer(values, dtype).reshape(shape)
    path = written(tmp_path / "a.tif", values, nodata)
    assert path.read_bytes()[:3] == magic
    with rasterio.open(path) as raster:
        assert raster.read(1).tobytes() == values.tobytes()
        assert (raster.crs, raster.transform) == ("EPSG:32632", TRANSFORM)
        assert (raster.descriptions, len(raster.overviews(1))) == (("Δh <&>",), overviews)
        assert raster.nodata == pytest.approx(nodata, nan_ok=True)


def test_an_overviews_pixel_is_the_one_under_its_centre(tmp_path):
    values = np.arange(1101 * 2203, dtype=np.uint32).reshape(1101, 2203)
    for level in range(3):
        with rasterio.open(written(tmp_path / "a.tif", values, 7), overview_level=level) as small:
            rows, columns = np.divmod(small.read(1), 2203)
            down, across = (np.arange(side) + 0.5 for side in small.shape)
            assert small.nodata == 7
            assert abs(rows + 0.5 - down[:, None] * small.res[1] / 30).max() <= 0.501
            assert abs(columns + 0.5 - across * small.res[0] / 30).max() <= 0.501


@pytest.mark.skipif(
    not Path("/usr/lib/python3/dist-packages/osgeo_utils").is_dir(),
    reason="needs Debian's python3-gdal",
)
def test_gdals_validator_accepts_it(tmp_path, magic):
    path = written(tmp_path / "a.tif", np.ones((1101, 1300), np.float32), np.nan)
    validator = "osgeo_utils.samples.validate_cloud_optimized_geotiff"
    said = subprocess.check_output(
        ["/usr/bin/python3", "-m", validator, "--full-check=yes", path], text=True
    )
    assert "is a valid cloud optimized GeoTIFF" in said
    assert "warning" not in said
