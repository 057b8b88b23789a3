"""The fields of a station, whether it stands in the YAML, in `defaults` or in a table."""

from collections.abc import Iterable

from covmap.core import limits
from covmap.inputs.config.schema_base import Section, key
from covmap.radio.bands import LAST_NR_ARFCN
from covmap.radio.standards import LISTED

DEFAULT_RADIUS_KM = 15.0
DEFAULT_BANDWIDTH_MHZ = 0.2
NULL_DEPTH_DB = 25.0
PATH_FIELDS = ("pattern", "lrp_file")

Optional = float | None


class StationFields(Section):
    id: str | None = key(None, "Unique name. Default: the position in the list.")
    site: str | None = key(None, "Groups the stations of one site. Default: their position.")
    lat: Optional = key(None, "WGS 84 latitude, as 49.5 or 49°30'00\"N.")
    lon: Optional = key(None, "WGS 84 longitude, east positive.")
    x: Optional = key(None, "Easting in `crs`, in place of `lon`.")
    y: Optional = key(None, "Northing in `crs`, in place of `lat`.")
    crs: str | None = key(None, "CRS of `x` and `y`, such as EPSG:25832.")
    height_m: Optional = key(None, "Antenna above the ground.", gt=0, le=30_000)
    height_asl_m: Optional = key(
        None, "Antenna above sea level, in place of `height_m`.", le=30_000
    )
    frequency_mhz: Optional = key(None, "Centre frequency of the downlink.", ge=10, le=100_000)
    bandwidth_mhz: Optional = key(
        None, f"Sets noise and band overlap. Default {DEFAULT_BANDWIDTH_MHZ}.", gt=0, le=3_000
    )
    duplex_mhz: Optional = key(
        None, "How far below that the base receives; for `emc`.", ge=-1e4, le=1e4
    )
    channel: int | None = key(
        None, "Channel number within the band. Absent: meets all.", ge=0, le=10**7
    )
    radius_km: Optional = key(
        None, f"How far to compute. Default {DEFAULT_RADIUS_KM:g}.", ge=0.01, le=limits.RADIUS_KM
    )
    power_dbm: Optional = key(
        None, "Transmitter output. Give one of the five powers.", ge=-60, le=100
    )
    power_w: Optional = key(None, "Transmitter output.", gt=0, le=1e7)
    eirp_dbm: Optional = key(None, "Peak EIRP; gain and losses are already in it.", ge=-60, le=120)
    erp_w: Optional = key(None, "Peak ERP, against a dipole.", gt=0, le=1e8)
    rs_power_dbm: Optional = key(
        None, "LTE and NR: the output in one subcarrier of the reference signal.", ge=-60, le=60
    )
    gain_dbi: Optional = key(None, "Peak gain. Default: the pattern file's, else 0.", ge=-30, le=70)
    gain_dbd: Optional = key(None, "Peak gain against a dipole.", ge=-30, le=70)
    loss_db: Optional = key(
        None, "Loss between radio and antenna, beyond those below.", ge=0, le=100
    )
    feeder_loss_db: Optional = key(None, "Feeder loss in all.", ge=0, le=100)
    feeder_db_per_100m: Optional = key(None, "Feeder loss by length, in its place.", ge=0, le=1000)
    feeder_length_m: Optional = key(None, "Default: the antenna's height.", ge=0, le=5000)
    duplexer_loss_db: Optional = key(None, "Counts in both directions.", ge=0, le=100)
    combiner_loss_db: Optional = key(None, "Counts on the downlink.", ge=0, le=100)
    lna_gain_db: Optional = key(None, "Net benefit of a low-noise amplifier, uplink.", ge=0, le=60)
    base_sensitivity_dbm: Optional = key(
        None, "The base's sensitivity, for the uplink.", ge=-180, lt=0
    )
    base_sensitivity_uv: Optional = key(None, "The same, across 50 Ω.", gt=0)
    noise_rise_db: Optional = key(
        None,
        "At the base; comes off the uplink. Default: computed for LTE and NR, else 0.",
        ge=0,
        le=60,
    )
    receive_only: bool | None = key(None, "A voting receiver, which needs no power.")
    standard: str | None = key(None, f"Preset: {', '.join(LISTED)}.")
    band: str | None = key(None, "A label; each band is mapped by itself. Default: by frequency.")
    earfcn: int | None = key(
        None, "LTE channel number; gives the frequency.", ge=0, le=LAST_NR_ARFCN
    )
    nr_arfcn: int | None = key(None, "The same for NR.", ge=0, le=LAST_NR_ARFCN)
    pci: int | None = key(None, "Physical cell identity.", ge=0, le=1007)
    prach_root: int | None = key(
        None, "The first of its logical PRACH root sequences, for `plan pci`.", ge=0, le=837
    )
    load: Optional = key(
        None, "Share of its resources in use, which scales its interference. Default 1.", ge=0, le=1
    )
    subcarrier_khz: Optional = key(None, "LTE and NR. Default: the band's.", ge=1, le=960)
    mimo_layers: int | None = key(
        None, "Default 2, or 4 in NR's TDD bands below 7 GHz.", ge=1, le=8
    )
    antenna_ports: int | None = key(
        None, "That send reference signals, for RSRQ. Default 2.", ge=1, le=64
    )
    tdd_share: Optional = key(
        None, "The downlink's share of the time. Default: the band's.", gt=0, le=1
    )
    beam_columns: int | None = key(
        None,
        "Of an array that steers its beams. Default 1, or 8 with the `nr` preset's gain.",
        ge=1,
        le=256,
    )
    broadcast_loss_db: Optional = key(
        None, "How far the SSB lies under the traffic beams. Default 0.", ge=0, le=40
    )
    spreading_factor: int | None = key(None, "LoRa. Default 12.", ge=5, le=12)
    azimuth_deg: Optional = key(
        None,
        "Clockwise from true north. Absent: omnidirectional. A list gives a sector for each.",
        ge=-360,
        le=360,
    )
    beamwidth_deg: Optional = key(
        None, "Horizontal, at −3 dB. Default 65; 0 is all round.", ge=0, le=360
    )
    vertical_beamwidth_deg: Optional = key(None, "Vertical, at −3 dB. Default 10.", ge=1, le=360)
    downtilt_deg: Optional = key(None, "Mechanical tilt, positive down.", ge=-90, le=90)
    electrical_tilt_deg: Optional = key(
        None, "Positive down. With a pattern file: the total, not an addition.", ge=-45, le=45
    )
    panel: str | None = key(
        None, "Cells of a site with one label turn together. Default: by height and azimuth."
    )
    pattern: str | None = key(None, "Pattern file; see [Antennas](antennas.md).")
    pattern_name: str | None = key(
        None, "One of a file's patterns. Default: by frequency and tilt."
    )
    null_depth_db: Optional = key(
        None,
        f"The most that the pattern takes off; scattering fills its nulls. Default {NULL_DEPTH_DB:g}.",
        ge=0,
        le=100,
    )
    lrp_file: str | None = key(None, "A SPLAT! `.lrp` file with options for the model `itm`.")
    model: str | None = key(None, "A model for this station in place of `model.name`.")
    environment: str | None = key(None, "In place of `model.environment`.")
    switched_off: bool | None = key(None, "Stays in the list, but is left out of everything.")
    locked: bool | None = key(
        None, "`plan` keeps this station's site, channel, PCI, PRACH root and antenna."
    )
    cost: Optional = key(None, "Cost of its site, for `plan sites`. Default 1.", ge=0)


ALTERNATIVES = (
    ("height_m", "height_asl_m"),
    ("power_dbm", "power_w", "eirp_dbm", "erp_w", "rs_power_dbm"),
    ("gain_dbi", "gain_dbd"),
    ("feeder_loss_db", "feeder_db_per_100m"),
    ("base_sensitivity_dbm", "base_sensitivity_uv"),
    ("frequency_mhz", "earfcn", "nr_arfcn"),
)
"""Ways to say one thing. Giving one sets aside the others in `defaults` and in a preset."""


def overridden_by(fields: Iterable[str]) -> set[str]:
    """Those fields, and the other ways to say the same."""
    given = set(fields)
    return given.union(*(group for group in ALTERNATIVES if given.intersection(group)))
