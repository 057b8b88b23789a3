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
from covmap.inputs.stations.patterns import cuts
from covmap.inputs.stations.patterns.catalogue import Listing
from covmap.radio.antenna import Pattern

_DAMAGE = (zipfile.BadZipFile, zlib.error, ET.ParseError, EOFError, RuntimeError, ValueError)


def _member(path: Path, ending: str) -> Element:
    """The XML of the first file whose path ends so."""
    try:
        with zipfile.ZipFile(path) as archive:
            for member in archive.infolist():
                name = member.filename
                if f"/{name}".lower().endswith(ending.lower()) and "/._" not in name:
                    if member.file_size <= limits.PATTERN_XML_BYTES:
                        return ET.fromstring(archive.read(member))
                    raise InputError(
                        f"{path}: {name} unpacks to {member.file_size / 2**20:,.0f} MB, over the "
                        f"limit of {limits.PATTERN_XML_BYTES // 2**20} MB; check the file"
                    )
        raise InputError(f"{path}: holds no {ending.lstrip('/')} file; fetch it again")
    except PermissionError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except (OSError, *_DAMAGE) as error:
        raise InputError(f"{path}: not a whole .pafx archive ({error}); fetch it again") from None


def _text(parent: Element, tag: str) -> str:
    return (parent.findtext(f"{{*}}{tag}") or "").strip()


def _stated(parent: Element, tag: str, place: str) -> float | None:
    text = _text(parent, tag)
    return cuts.number_in(text, f"{place}, {tag}") if text else None


def _cut(pap: Element, title: str, offset_tag: str, place: str) -> cuts.Cut:
    """The cut in one plane; of several, the one through the boresight."""
    found = pap.findall(f".//{{*}}{title}Pattern")
    if not found:
        raise InputError(f"{place}: has no {title}Pattern; fetch the file again")
    cut = min(found, key=lambda cut: abs(_stated(cut, offset_tag, place) or 0))
    start_deg, end_deg, step_deg = (
        cuts.number_in(_text(cut, tag), f"{place}, {tag}")
        for tag in ("StartAngle", "EndAngle", "Step")
    )
    words = _text(cut, "Gains").split(";")
    gains_db = np.array([cuts.number_in(word, place) for word in words if word.strip()])
    announced = round((end_deg - start_deg) / (step_deg or 1)) + 1
    cuts.check_count(gains_db.size, announced, f"{title}Pattern", place)
    angles_deg = start_deg + step_deg * np.arange(gains_db.size)
    if title == "Horizontal" or not (start_deg == -90 and end_deg == 90 and step_deg > 0):
        cuts.check_complete(angles_deg, title.lower(), place)
    return angles_deg, cuts.as_attenuation(gains_db)


def _pattern(path: Path, name: str, entry: Element) -> Pattern:
    place = f"{path}, {name}"
    pap = _member(path, "/" + (_text(entry, "AntennaPatternsEntryName") or f"{name}.pap"))
    horizontal = _cut(pap, "Horizontal", "Inclination", place)
    vertical = _cut(pap, "Vertical", "Orientation", place)
    gain_dbi = cuts.gain_dbi_in(
        _text(entry, "BoresightGain"), _text(entry, "BoresightGainUnit"), place
    )
    pattern = Pattern.from_cuts(name, horizontal, vertical, gain_dbi)
    return cuts.tilted_as_stated(pattern, _stated(entry, "ElectricalTiltDegrees", place))


def list_pafx(path: Path) -> list[Listing]:
    """The patterns in an archive, but for the cross-polar ones."""
    index = _member(path, ".paf")
    listings = []
    for entry in index.findall("{*}Patterns/{*}Pattern"):
        name = _text(entry, "Name")
        stated = partial(_stated, entry, place=f"{path}, {name}")
        lowest_mhz, highest_mhz = stated("MinimumFrequencyMHz"), stated("MaximumFrequencyMHz")
        if not _text(entry, "PolarizationType").lower().startswith(("cross", "x")):
            listing = Listing(
                name=name,
                path=path,
                read=partial(_pattern, path, name, entry),
                model=_text(index, "Name") or path.stem,
                lowest_mhz=lowest_mhz,
                highest_mhz=highest_mhz,
                measured_mhz=stated("MeasurementFrequencyMHz") or None,
                tilt_deg=stated("ElectricalTiltDegrees"),
            )
            listings.append(listing)
    if not listings:
        raise InputError(f"{path}: lists no co-polar pattern; check that it is the right file")
    return listings
