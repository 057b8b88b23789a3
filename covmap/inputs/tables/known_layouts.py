"""Files that many people have in the same form. Each is recognised by some of its headers."""

import re
from dataclasses import dataclass, field

from covmap.inputs.tables.headers import Vocabulary


@dataclass(frozen=True)
class KnownLayout:
    name: str
    signature: str  # headers that it always has
    columns: dict[str, str]  # field to header
    units: dict[str, str] = field(default_factory=dict)  # by field, where the header does not say
    id_parts: tuple[str, ...] = ()  # headers whose cells together name a row
    bare_row: str = ""  # a pattern for its first line, if it may come without its header
    bare_header: str = ""


KNOWN_LAYOUTS = (
    KnownLayout(
        name="OpenCellID",
        signature="radio mcc net area cell lon lat range",
        columns={"lat": "lat", "lon": "lon", "radius_km": "range"},
        units={"radius_km": "m"},
        id_parts=("radio", "mcc", "net", "area", "cell"),
        bare_row=r"(GSM|UMTS|LTE|NR|CDMA)(,-?[\d.]*){13}",
        bare_header="radio mcc net area cell unit lon lat range samples changeable created "
        "updated signal",
    ),
    KnownLayout(
        name="G-NetTrack",
        signature="Longitude Latitude CellID NetworkTech Level",
        columns={
            "station": "Cellname",
            "cell": "CellID",
            "node": "Node",
            "pci": "PSC",
            "earfcn": "ARFCN",
            "technology": "NetworkTech",
            "reported_dbm": "Level",
        },
    ),
    KnownLayout(
        name="Tower Collector",
        signature="mcc mnc cell_id psc dbm lat lon net_type",
        columns={
            "cell": "cell_id",
            "pci": "psc",
            "earfcn": "arfcn",
            "technology": "net_type",
            "reported_dbm": "dbm",
        },
    ),
    KnownLayout(
        name="CellMapper",
        signature="latitude longitude mcc mnc lac cid signal type subtype",
        columns={
            "cell": "cid",
            "earfcn": "arfcn",
            "technology": "type",
            "reported_dbm": "signal",
        },
        bare_row=r"(-?[\d.]+,){3}(-?\d*,){5}(GSM|UMTS|LTE|NR|CDMA),[^,]*(,-?\d*){0,2}",
        bare_header="latitude longitude altitude mcc mnc lac cid signal type subtype arfcn pci",
    ),
    KnownLayout(
        name="Meshtastic range test",
        signature="sender_lat sender_long rx_lat rx_long",
        columns={
            "lat": "rx lat",
            "lon": "rx long",
            "station": "sender name",
            "station_lat": "sender lat",
            "station_lon": "sender long",
            "snr_db": "rx snr",
        },
    ),
)


def known_layout(headers: list[str]) -> KnownLayout | None:
    present = set(map(Vocabulary.key, headers))
    for layout in KNOWN_LAYOUTS:
        if present.issuperset(map(Vocabulary.key, layout.signature.split())):
            return layout
    return None


def missing_header(first_line: str) -> list[str] | None:
    for layout in KNOWN_LAYOUTS:
        if layout.bare_row and re.fullmatch(layout.bare_row, first_line):
            return layout.bare_header.split()[: first_line.count(",") + 1]
    return None
