"""Planet .pafx archives: the index `antenna.paf` and a .pap file for each pattern, all XML."""

import zipfile
import zlib
from functools import partial
from pathlib import Path
from xml.etree import ElementTree as ET
from xml.etree.ElementTree import Element

import numpy as np

from covmap.core import limits
from covmap.core.errors import InputError
from covmap.inputs.stations.patterns.catalogue import Listing
from covmap.inputs.stations.patterns.cuts import (
    Cut,
    as_attenuation,
    check_complete,
    check_count,
    gain_dbi_in,
    number_in,
    tilted_as_stated,
)
from covmap.radio.antenna import Pattern


def _member(path: Path, ending: str) -> Element:
    try:
        with zipfile.ZipFile(path) as archive:
            members = [
                m
                for m in archive.infolist()
                if f"/{m.filename}".lower().endswith(ending.lower()) and "/._" not in m.filename
            ]
            if not members:
                raise InputError(f"{path}: holds no {ending.lstrip('/')} file; fetch it again")
            if members[0].file_size > limits.PATTERN_BYTES:
                raise InputError(
                    f"{path}: {members[0].filename} is too large for a pattern; check the file"
                )
            return ET.fromstring(archive.read(members[0]))
    except PermissionError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except (
        zipfile.BadZipFile,
        zlib.error,
        ET.ParseError,
        OSError,
        EOFError,
        RuntimeError,
        ValueError,
    ) as error:
        raise InputError(f"{path}: not a whole .pafx archive ({error}); fetch it again") from None


def _text(parent: Element, tag: str) -> str:
    return (parent.findtext(f"{{*}}{tag}") or "").strip()


def _stated(parent: Element, tag: str, place: str) -> float | None:
    return number_in(text, f"{place}, {tag}") if (text := _text(parent, tag)) else None


def _cut(cuts: Element, title: str, offset_tag: str, place: str) -> Cut:
    """Of several cuts in one plane, the one through the boresight."""
    found = cuts.findall(f".//{{*}}{title}Pattern")
    if not found:
        raise InputError(f"{place}: has no {title}Pattern; fetch the file again")
    cut = min(found, key=lambda cut: abs(_stated(cut, offset_tag, place) or 0))
    start_deg, end_deg, step_deg = (
        number_in(_text(cut, tag), f"{place}, {tag}") for tag in ("StartAngle", "EndAngle", "Step")
    )
    gains_db = np.array(
        [number_in(word, place) for word in _text(cut, "Gains").split(";") if word.strip()]
    )
    check_count(
        gains_db.size, round((end_deg - start_deg) / (step_deg or 1)) + 1, f"{title}Pattern", place
    )
    angles_deg = start_deg + step_deg * np.arange(gains_db.size)
    if title == "Horizontal" or not (start_deg == -90 and end_deg == 90 and step_deg > 0):
        check_complete(angles_deg, title.lower(), place)
    return angles_deg, as_attenuation(gains_db)


def _pattern(path: Path, name: str, entry: Element) -> Pattern:
    place = f"{path}, {name}"
    cuts = _member(path, "/" + (_text(entry, "AntennaPatternsEntryName") or f"{name}.pap"))
    pattern = Pattern.from_cuts(
        name,
        _cut(cuts, "Horizontal", "Inclination", place),
        _cut(cuts, "Vertical", "Orientation", place),
        gain_dbi_in(_text(entry, "BoresightGain"), _text(entry, "BoresightGainUnit"), place),
    )
    return tilted_as_stated(pattern, _stated(entry, "ElectricalTiltDegrees", place))


def list_pafx(path: Path) -> list[Listing]:
    """Cross-polar patterns are left out."""
    index = _member(path, ".paf")
    listings = []
    for entry in index.findall("{*}Patterns/{*}Pattern"):
        name = _text(entry, "Name")
        stated = partial(_stated, entry, place=f"{path}, {name}")
        edges_mhz = stated("MinimumFrequencyMHz"), stated("MaximumFrequencyMHz")
        if not _text(entry, "PolarizationType").lower().startswith(("cross", "x")):
            listings.append(
                Listing(
                    name=name,
                    path=path,
                    read=partial(_pattern, path, name, entry),
                    model=_text(index, "Name") or path.stem,
                    band_mhz=tuple(edge for edge in edges_mhz if edge),
                    measured_mhz=stated("MeasurementFrequencyMHz") or None,
                    tilt_deg=stated("ElectricalTiltDegrees"),
                )
            )
    if not listings:
        raise InputError(f"{path}: lists no co-polar pattern; check that it is the right file")
    return listings
