"""Rasters as they are published: cut short, behind a VRT, as colours, as text, with gaps at sea."""

import os
import zipfile
from pathlib import Path

import numpy as np
import pyproj
import pytest
import rasterio.shutil
from support import HOME, config, place, surface_grid, write_dem, write_raster

import covmap
from covmap.inputs.geodata.rasters import open_rasters


def write_as(path, driver, height_m=100):
    source = write_dem(Path("source.tif"), lambda east, north: height_m + 0 * east, cell_m=100)
    rasterio.shutil.copy(source, path, driver=driver)
    return Path(path)


def write_vrt(source, relative=1):
    _, crs, transform = surface_grid(cell_m=100)
    Path("d.vrt").write_text(
        f'<VRTDataset rasterXSize="100" rasterYSize="100"><SRS>{crs}</SRS><GeoTransform>'
        f"{', '.join(str(float(v)) for v in transform.to_gdal())}</GeoTransform>"
        '<VRTRasterBand dataType="Float32" band="1"><SimpleSource>'
        f'<SourceFilename relativeToVRT="{relative}">{source}</SourceFilename>'
        "</SimpleSource></VRTRasterBand></VRTDataset>",
        "utf-8",
    )
    return "d.vrt"


def zipped(name, *members):
    with zipfile.ZipFile(name, "w") as archive:
        for member in members:
            archive.write(member)
    return name


def ground_m(load, dem):
    return load(config(dem)).stations[0].ground_m


@pytest.mark.parametrize(
    ("name", "driver"),
    [
        ("d.nc", "netCDF"),
        ("d.bil", "ENVI"),
        ("d.bil", "EHdr"),
        ("d.sdat", "SAGA"),
        ("d.asc", "AAIGrid"),
        ("d.map", "PCRaster"),
        ("d.pix", "PCIDSK"),
    ],
)
def test_a_file_cut_short(load, name, driver):
    assert ground_m(load, write_as(name, driver)) == 100
    os.truncate(name, os.path.getsize(name) * 3 // 4)
    with pytest.raises(covmap.InputError, match=f"{name}.*truncated"):
        load(config(name))


def test_a_cut_file_behind_a_vrt_or_in_an_archive(load):
    write_as("d.bil", "ENVI")
    assert ground_m(load, zipped("whole.zip", "d.bil", "d.hdr")) == 100
    os.truncate("d.bil", 39_990)
    for dem in (write_vrt("d.bil"), zipped("d.zip", "d.bil", "d.hdr")):
        with pytest.raises(covmap.InputError, match="truncated"):
            load(config(dem))


@pytest.mark.parametrize("kind", ["variable", "member", "header"])
def test_a_vrt_changes_with_all_that_lies_behind_it(tmp_path, kind):
    sources = {
        "variable": 'NETCDF:"d.nc":Band1',
        "member": f"/vsizip/{{{tmp_path}/d.ZIP}}/source.tif",
        "header": "d.bil",
    }
    write_as("d.nc", "netCDF")
    write_as("d.bil", "EHdr")
    zipped("d.ZIP", "source.tif")
    write_vrt(sources[kind], int(kind != "member"))
    (before,) = open_rasters(["d.vrt"], tmp_path)
    assert before.read(before.box).mean() == 100
    assert open_rasters(["d.vrt"], tmp_path) == [before]
    changed = {"variable": "d.nc", "member": "d.ZIP", "header": "d.hdr"}[kind]
    os.utime(changed, (1e9, 1e9))
    assert open_rasters(["d.vrt"], tmp_path) != [before]


@pytest.mark.parametrize(
    ("encoding", "colour", "other"),
    [("terrain-rgb", (1, 150, 64), "terrarium"), ("terrarium", (129, 144, 0), "terrain-rgb")],
)
def test_heights_as_colours(load, tmp_path, encoding, colour, other):
    values, crs, transform = surface_grid()
    bands = np.array([np.full(values.shape, band, "uint8") for band in colour])
    path = write_raster(tmp_path / "rgb.tif", bands, crs, transform, nodata=0)
    assert ground_m(load, {"path": path, "encoding": encoding}) == pytest.approx(400, abs=0.01)
    for dem in (path, {"path": path, "encoding": other}):
        with pytest.raises(covmap.InputError, match=r"rgb\.tif.*dem\.encoding"):
            load(config(dem))


def test_xyz_tiles_named_txt(load):
    x, y = np.round(pyproj.Transformer.from_crs(4326, 25832).transform(*HOME), -2)
    steps = range(-1000, 1001, 100)
    lines = [f"{x + east} {y + north} 472.00\n" for north in steps for east in steps]
    Path("tiles").mkdir()
    Path("tiles/t.txt").write_text("".join(lines), "utf-8")
    Path("tiles/readme.txt").write_text("Heights of 2020\n", "utf-8")
    for path in ("tiles", zipped("t.zip", "tiles/t.txt", "tiles/readme.txt")):
        assert ground_m(load, {"path": path, "crs": "EPSG:25832"}) == 472
    Path("mixed.xyz").write_text("".join(lines[200:] + lines[:200]), "utf-8")
    with pytest.raises(covmap.InputError, match=r"GDAL: .*line.*sort its lines"):
        load(config({"path": "mixed.xyz", "crs": "EPSG:25832"}))


def test_a_dem_without_read_permission(load, flat_dem, monkeypatch):
    def refuse(path, *arguments, opened=Path.open, **options):
        if path == flat_dem:
            raise PermissionError(13, "Permission denied")
        return opened(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", refuse)  # root, as in CI, ignores permissions
    with pytest.raises(covmap.InputError, match=r"flat\.tif: cannot be read: permission denied"):
        load(config(flat_dem))


def classes_at(scenario, east_m):
    terrain = scenario.terrain
    box = terrain.dem.lattice.box_around(scenario.stations[0].disc, HOME[1])
    lat, lon = place(east_m, 0)
    columns, rows = terrain.dem.lattice.pixel(lon, lat, HOME[1])
    cover = terrain.cover(terrain.dem.lattice, box)
    return [
        terrain.classes[n]
        for n in cover[(rows - box.top).astype(int), (columns - box.left).astype(int)]
    ]


def write_cover(path, codes_of):
    values, crs, transform = surface_grid(codes_of)
    return write_raster(path, values.astype("uint8"), crs, transform)


def test_a_gap_in_worldcover_is_water_at_sea_level_but_not_on_a_hill(load, tmp_path):
    dem = write_dem(tmp_path / "d.tif", lambda east, north: np.maximum(-east / 20, 0))
    cover = write_cover(tmp_path / "c.tif", lambda east, north: 30 * (np.abs(east) < 1000))
    scenario = load(config(dem, land_cover={"path": cover, "classes": "worldcover"}))
    assert [land.water for land in classes_at(scenario, [-2000, 500, 2000])] == [False, False, True]


def test_corine_numbered_as_the_eea_ships_it(load, flat_dem, tmp_path):
    numbers = np.array([1, 2, 12, 23, 35, 44, 48])
    cover = write_cover(
        tmp_path / "c.tif", lambda east, north: numbers[np.clip(east // 400, 0, 6).astype(int)]
    )
    keys = {"path": cover, "classes": "corine", "adjust": {"111": {"extra_loss_db": 3}}}
    found = classes_at(load(config(flat_dem, land_cover=keys)), np.arange(200, 2800, 400))
    assert [land.name for land in found[:6]] == [
        "dense_urban",
        "sparse_urban",
        "crops",
        "forest",
        "wetland",
        "water",
    ]
    assert (found[0].extra_loss_db, found[6].environment) == (3, None)
