"""The page's own words for covmap's keys, and for the messages that name them."""

import os
import re
from pathlib import Path

from covmap.inputs.stations.records import FIELDS
from covmap.project.open_project import SETTINGS_PLACE

_UNITS = {
    "db_per_100m": "dB per 100 m", "s_m": "S/m", "m": "m", "km": "km", "km2": "km²", "mhz": "MHz",
    "khz": "kHz", "dbm": "dBm", "db": "dB", "dbi": "dBi", "dbd": "dBd", "w": "W", "uv": "µV",
    "deg": "°", "percent": "%", "mbps": "Mbit/s",
}  # fmt: skip
_ACRONYMS = "crs earfcn eirp erp lna mimo pci prach rs rsrp rsrq sinr tdd url"
_SPELLINGS = {
    **{word: word.upper() for word in _ACRONYMS.split()},
    "min": "least",
    "max": "most",
}
_NAMES = {
    "id": "Cell",
    "lat": "Latitude",
    "lon": "Longitude",
    "x": "Easting",
    "y": "Northing",
    "height_asl": "Height above sea level",
    "downtilt": "Mechanical tilt",
    "nr_arfcn": "NR-ARFCN",
    "lrp_file": "SPLAT! .lrp file",
    "environment": "Land class",
    "mbps_per_person": "Demand per person, Mbit/s",
    "z_unit": "Unit of heights",
    "name": "Name",
    "model.name": "Model",
    "dem.path": "Terrain",
    "land_cover.path": "Land cover",
    "buildings.path": "Buildings",
    "population.path": "Population",
    "districts.path": "Districts",
    "water.path": "Water",
    "grid.like": "Pixels like those of",
    "grid.resolution": "Pixel size",
    "output.tile_url": "Street tiles, URL",
    "output.tile_attribution": "Their credit",
}
_PHRASES = {
    "the change: ": "",
    f"{SETTINGS_PLACE}: ": "",
    "Give that here or under `defaults:`": "Give that for the cell, or under “Usual cell”",
    "`defaults`": "“Usual cell”",
    "`population:`": "a population under “Settings”",
    "`land_cover:`": "land cover under “Settings”",
    "`standard: lte` or `nr`": "the standard LTE or NR",
    "give the latitude first, or add terrain": "choose a nearer spot, or add terrain",
    "see cells.csv": "see the table",
    "--find": "“High points to try”",
    "--count": "the number of sites",
    "--add": "the number to add",
    "--channels": "the number of channels",
    "--replan": "“Start afresh”",
    "--link": "the direction",
    "--noise-floor-dbm": "the noise floor",
}
_SECTIONS = "defaults|model|receiver|coverage|grid|traffic|dem|output"
_KEY = re.compile(
    rf"`[^`]*`|'[^']*'|(?<![\w./-])((?:{_SECTIONS})\.[a-z_0-9]+|[a-z]+_[a-z_0-9]+)(?![\w/]|\.\w)"
)


def label_of(key: str) -> str:
    """`electrical_tilt_deg` is "Electrical tilt, °". The key may be a config's dotted one."""
    suffix = next((unit for unit in _UNITS if key.endswith(f"_{unit}")), None)
    stem = key.removesuffix(f"_{suffix}") if suffix else key
    last = stem.rpartition(".")[2]
    words = " ".join(_SPELLINGS.get(word, word) for word in last.split("_"))
    name = _NAMES.get(stem) or _NAMES.get(last) or words[0].upper() + words[1:]
    return f"{name}, {_UNITS[suffix]}" if suffix else name


def _as_label(match: re.Match[str]) -> str:
    key = match[1]
    is_key = key and ("." in key or key in FIELDS) and not key.endswith(("yaml", "tif", "csv"))
    return f"“{label_of(key)}”" if is_key else match[0]


def in_page_words(message: str, folder: Path) -> str:
    """What is in quotes is the user's, and stays."""
    message = message.replace(f"{folder}{os.sep}", "")
    for phrase, words in _PHRASES.items():
        message = message.replace(phrase, words)
    message = re.sub(r"(station [^:\n]+: )\1", r"\1", message)
    return _KEY.sub(_as_label, message)
