"""GeoJSON as people write it. GDAL drops a feature that it does not understand, without a word."""

import json
import re
from pathlib import Path
from typing import Any

from covmap.core.errors import InputError, quoted

_FEATURE = re.compile(rb'"type"\s*:\s*"Feature"')
_GEOMETRY = re.compile(rb'"(?:geometry|Geometry|GEOMETRY)"\s*:')
_PROPERTIES = re.compile(rb'"properties"\s*:')
_CRS = re.compile(rb'"crs"\s*:\s*\{')  # it has properties too
_TEXT_COORDINATE = re.compile(rb'"coordinates"\s*:[\s\[\],\d.eE+-]*+(?:null|"(?![\w]+"\s*:))')
_STARTS = ("{", "[", "jsonp(", "loadGeoJSON(")  # GDAL unwraps the last two
_MEMBERS = {"type", "features", "geometry", "geometries", "properties", "coordinates"}
JSON_CURE = (
    "is JSON, not a table or GeoJSON; flatten it to CSV with a row for each station or reading, as "
    "pandas.json_normalize does"
)
_CITYJSON = re.compile(rb'"type"\s*:\s*"CityJSON|"CityObjects"\s*:')


def refuse_cityjson(content: Any, path: Path) -> None:
    if _CITYJSON.search(content):
        raise InputError(
            f"{path}: is CityJSON, whose solids covmap does not read; load it in QGIS with the CityJSON "
            "Loader plugin and save the footprints with their heights as a GeoPackage, or fetch the "
            "provider's 2D or LoD 1 download"
        )


def is_sequence(start: bytes) -> bool:
    first, second, *_ = [*start.lstrip(b"\x1e\xef\xbb\xbf \r\n").split(b"\n", 2), b""]
    is_feature = (
        first.rstrip().endswith(b"}") and _FEATURE.search(first) and b'"features"' not in first
    )
    return (
        first.startswith(b"{") and bool(is_feature) and second.lstrip(b"\x1e ")[:1] in (b"{", b"")
    )


def is_regular(content: Any) -> bool:
    """Whether each feature has its three members and numbers for coordinates. It parses nothing."""

    def count(member: re.Pattern[bytes]) -> int:
        return sum(1 for _ in member.finditer(content))

    is_complete = 0 < count(_FEATURE) == count(_GEOMETRY) == count(_PROPERTIES) - count(_CRS)
    is_object = content[:100].lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{")
    return is_object and is_complete and not _TEXT_COORDINATE.search(content)


def _members(value: Any) -> dict[str, Any]:
    """An object with GeoJSON's own keys in lower case. Anything else has no members."""
    if not isinstance(value, dict):
        return {}
    return {key.lower() if key.lower() in _MEMBERS else key: item for key, item in value.items()}


def _coordinates(value: Any) -> Any:
    if isinstance(value, list):
        return [_coordinates(item) for item in value]
    try:
        return float(str(value).replace(",", ".").replace("−", "-"))
    except ValueError:
        fault = f"the coordinate {quoted(value)} is not a number; write it like 11.5"
        raise InputError(fault) from None


def _geometry(value: Any) -> Any:
    if value is None:
        return None
    value = _members(value)
    if "type" not in value:
        raise InputError(
            'its geometry has no type; write it like {"type": "Point", "coordinates": …}'
        )
    if isinstance(value.get("geometries"), list):
        return value | {"geometries": [_geometry(part) for part in value["geometries"]]}
    return value | {"coordinates": _coordinates(value.get("coordinates") or [])}


def mended(text: str, path: Path) -> tuple[str, int | None]:
    """The text as regular GeoJSON, and the number of features that it must yield.

    What is not plain JSON, or is Esri's or TopoJSON, is left to GDAL.
    """
    try:
        document = json.loads(text, strict=False)
    except (ValueError, RecursionError):
        if not text.lstrip().startswith(_STARTS):
            raise InputError(
                f"{path}: starts with {quoted(text.strip(), 20)}, but GeoJSON starts with a brace; "
                "remove what stands before it"
            ) from None
        return text, len(_GEOMETRY.findall(text.encode())) or None
    document = {"features": document} if isinstance(document, list) else _members(document)
    features = document.get("features", [document] if "geometry" in document else None)
    if features is None and "type" not in document:
        raise InputError(f"{path}: {JSON_CURE}")
    if not isinstance(features, list) or "geometryType" in document:
        return text, None
    if features and "attributes" in _members(features[0]):
        return text, len(features)
    regular = []
    for number, feature in enumerate(map(_members, features), 1):
        try:
            if number == 1 and not any("geometry" in _members(other) for other in features):
                raise InputError(f"has no `geometry`, so the file {JSON_CURE}")
            if "geometry" not in feature:
                raise InputError("has no `geometry`; give it one, or remove it")
            geometry = _geometry(feature["geometry"])
            regular.append(feature | {"type": "Feature", "geometry": geometry})
        except InputError as error:
            raise InputError(f"{path}, feature {number}: {error}") from None
    head = {key: document[key] for key in ("name", "crs") if key in document}
    return json.dumps({"type": "FeatureCollection", **head, "features": regular}), len(regular)
