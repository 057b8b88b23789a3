import json
import zipfile

import pytest

import covmap
from covmap.inputs.files.vectors import read_features

NAME = "Niño Müller"


def features():
    return [
        {
            "type": "Feature",
            "properties": {"name": NAME},
            "geometry": {"type": "Point", "coordinates": [8.5, lat]},
        }
        for lat in (46, 47, 48)
    ]


def write_geojson(path, listed, encoding="utf-8"):
    path.write_text(
        json.dumps({"type": "FeatureCollection", "features": listed}, ensure_ascii=False), encoding
    )
    return path


def check(path, column="name"):
    frame = read_features(path, "Point")
    assert list(zip(frame[column], frame.geometry.x, frame.geometry.y, strict=True)) == [
        (NAME, 8.5, lat) for lat in (46, 47, 48)
    ]


@pytest.mark.parametrize(
    "change",
    [
        lambda feature: feature.update(type="feature"),
        lambda feature: feature.pop("type"),
        lambda feature: feature.update(Geometry=feature.pop("geometry"), Type=feature.pop("type")),
        lambda feature: feature.update(Properties=feature.pop("properties")),
        lambda feature: feature["geometry"].update(coordinates=["8.5", "47"]),
        lambda feature: feature["geometry"].update(coordinates=[8.5, "47"]),
    ],
)
def test_an_irregular_feature_is_not_dropped(tmp_path, change):
    change((listed := features())[1])
    check(write_geojson(tmp_path / "a.geojson", listed))


def test_a_bad_feature_is_named(tmp_path):
    (listed := features())[1]["geometry"]["coordinates"][0] = "east"
    with pytest.raises(covmap.InputError, match="feature 2: the coordinate 'east'"):
        read_features(write_geojson(tmp_path / "a.geojson", listed), "Point")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_geojson_encodings(tmp_path, encoding):
    check(write_geojson(tmp_path / "a.geojson", features(), encoding))


@pytest.mark.parametrize(
    ("declared", "encoding"),
    [("windows-1252", "cp1252"), ("UTF-16", "utf-16"), ("UTF-8", "cp1252")],
)
def test_kml_encodings(tmp_path, declared, encoding):
    marks = "".join(
        f"<Placemark><name>{NAME}</name><Point><coordinates>8.5,{lat}</coordinates></Point></Placemark>"
        for lat in (46, 47, 48)
    )
    text = f'<?xml version="1.0" encoding="{declared}"?>\n<kml><Document>{marks}</Document></kml>'
    (tmp_path / "a.kml").write_text(text, encoding)
    with zipfile.ZipFile(tmp_path / "a.kmz", "w") as archive:
        archive.write(tmp_path / "a.kml", "doc.kml")
    check(tmp_path / "a.kml", "Name")
    check(tmp_path / "a.kmz", "Name")


@pytest.mark.parametrize("name", ["a.geojson", "a.gpkg", "a.shp", "a.shp.zip", "a.fgb"])
def test_an_exclamation_mark_in_a_folders_name(tmp_path, name):
    (tmp_path / "new").mkdir()
    frame = read_features(write_geojson(tmp_path / "a.geojson", features()), "Point")
    frame.to_file(tmp_path / "new" / name, **({"SPATIAL_INDEX": "NO"} if "fgb" in name else {}))
    check((tmp_path / "new").rename(tmp_path / "new!") / name)


def test_text_before_the_json_is_named(tmp_path):
    path = write_geojson(tmp_path / "a.geojson", features())
    path.write_bytes(b"# sites\n" + path.read_bytes())
    with pytest.raises(covmap.InputError, match="starts with '# sites"):
        read_features(path, "Point")


def test_no_placemark_is_dropped_or_moved(tmp_path):
    marks = [("placemark", "8.5,46"), ("Placemark", "8.5 47"), ("Placemark", "8.5,48")]
    text = "".join(
        f"<{tag}><Point><coordinates>{at}</coordinates></Point></{tag}>" for tag, at in marks
    )
    (tmp_path / "a.kml").write_text(f"<kml><Document>{text}</Document></kml>", "utf-8")
    assert [point and point.y for point in read_features(tmp_path / "a.kml", "Point").geometry] == [
        46,
        None,
        48,
    ]


def test_a_shapefile_cut_short(tmp_path):
    read_features(write_geojson(tmp_path / "a.geojson", features()), "Point").to_file(
        path := tmp_path / "a.shp"
    )
    path.write_bytes(path.read_bytes()[:-10])
    with pytest.raises(covmap.InputError, match="cut short"):
        read_features(path, "Point")
