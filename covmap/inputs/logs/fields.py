"""The fields of a log, and how its headers speak of them."""

import re

from covmap.inputs.files import values
from covmap.inputs.stations.sheet_clues import is_channel_number
from covmap.inputs.tables.cells import Fields
from covmap.inputs.tables.clues import Clue, Evidence
from covmap.inputs.tables.columns import GROUP_FIELD, POSITION
from covmap.inputs.tables.reader import Rules

FIELDS: Fields = POSITION | {
    **dict.fromkeys(("station", "cell", "node", "technology", "operator", "mcc", "mnc"), "text"),
    **dict.fromkeys(("pci", "earfcn", "nr_arfcn", "station_lat", "station_lon"), "number"),
    "band": "text",
    "carrier_mhz": "number",
    "rsrp_dbm": "number",
    "ss_rsrp_dbm": "number",  # NR's, where the log has LTE's too
    "reported_dbm": "number",  # as a phone shows it: RSRP for LTE and NR, else the carrier's level
    "rx_dbm": "number",
    "snr_db": "number",
    "path_loss_db": "number",
    "near_noise_floor": "flag",
    GROUP_FIELD: "text",
}
_LEVELS_DBM = (-200, 0)
_UNAVAILABLE = {"2147483647", "-2147483648", "9223372036854775807"}  # as Android reports it


def _is_name(evidence: Evidence) -> bool:
    return not any(re.fullmatch(r"[\d.]+", text) for text in evidence.values)


_CLUES = [
    Clue("ss_rsrp_dbm", "ssb rsrp", "mean", _LEVELS_DBM),
    Clue("rsrp_dbm", "rsrp", "mean signal", _LEVELS_DBM),
    Clue("rx_dbm", "rssi", "mean received signal", _LEVELS_DBM),
    Clue("snr_db", "snr", "mean received", (-35, 50)),
    Clue("pci", "pci", "", (0, 1007)),
    Clue("pci", "physical id", "layer", (0, 1007)),
    Clue("pci", "scrambling", "pci", (0, 1007)),
    Clue("earfcn", "arfcn", "channel number ssb", fits=is_channel_number, cure=None),
    Clue("earfcn", "channel", "number", fits=is_channel_number, cure=None),
    Clue("carrier_mhz", "frequency", "carrier centre", (100, 6000), units="ghz hz", cure=None),
    Clue("band", "band", "number frequency name", cure=None),
    Clue("cell", "identity", "id"),
    Clue("technology", "technology", "network model"),
    Clue("technology", "network model"),
    Clue("operator", "operator", "name network id"),
    Clue("operator", "plmn", "id"),
    Clue("operator", "carrier", "name", applies=_is_name),
]
RULES = Rules(
    takes_options=True,
    say_every_column=True,
    clues=_CLUES,
    warns_of_unused=True,
    blanks=values.FAILED | _UNAVAILABLE,
)
