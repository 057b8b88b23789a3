"""Every raster that a run can write."""

import math
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Layer:
    name: str
    title: str
    unit: str
    description: str
    dtype: str = "float32"
    nodata: float = math.nan
    folder: str = ""
    only_with: str = ""  # what the scenario must have for it to apply, as in "uplink"
    across_bands: bool = False  # says something only when there are several

    @property
    def path(self) -> str:
        return f"{self.folder}{self.name}.tif"

    @property
    def is_class(self) -> bool:
        return self.dtype != "float32"


def _classes(name: str, title: str, description: str, only_with: str = "") -> Layer:
    return Layer(
        name,
        title=title,
        unit="class",
        description=description,
        dtype="uint8",
        nodata=255,
        only_with=only_with,
    )


def _terrain(name: str, title: str, unit: str, description: str, only_with: str = "") -> Layer:
    return Layer(
        name,
        title,
        unit,
        f"{description}, on the path to the best server",
        folder="terrain/",
        only_with=only_with,
    )


LAYERS = {
    layer.name: layer
    for layer in (
        Layer("signal_dbm", "Signal", "dBm", "Median level of the best server at the receiver"),
        _classes("covered", "Coverage", "1 where the best server reaches the required reliability"),
        Layer(
            "best_server",
            title="Best server",
            unit="station",
            description="Strongest station, by position in the list from 1",
            dtype="uint16",
            nodata=0,
        ),
        Layer("sinr_db", "SINR", "dB", "Signal over interference plus noise"),
        Layer(
            "interference_dbm",
            "Interference",
            "dBm",
            "Power sum of the interferers on the best server's channel",
        ),
        Layer(
            "coverage_probability",
            "Coverage probability",
            "0-1",
            "Share of locations above the receiver's sensitivity",
        ),
        _classes(
            "service_class",
            "Service class",
            "0 none, 1 good (90 %), 2 excellent (95 %), 3 best (99 % of locations and time)",
        ),
        Layer(
            "server_count",
            title="Server count",
            unit="stations",
            description="Stations that would each cover the pixel",
            dtype="uint16",
            nodata=65535,
        ),
        _classes(
            "handover", "Handover zones", "1 where another station is within the handover margin"
        ),
        Layer(
            "uplink_margin_db",
            "Uplink margin",
            "dB",
            "What the uplink has to spare after the fade margin",
            only_with="uplink",
        ),
        _classes(
            "two_way_coverage",
            "Two-way coverage",
            "0 neither, 1 both ways, 2 the uplink fails, 3 the downlink fails",
            "uplink",
        ),
        Layer("rsrp_dbm", "RSRP", "dBm", "Level of one LTE or NR subcarrier", only_with="ofdm"),
        Layer(
            "rsrq_db",
            "RSRQ",
            "dB",
            "RSRP over all the power in the carrier, per resource block",
            only_with="ofdm",
        ),
        Layer(
            "rs_sinr_db",
            "RS-SINR",
            "dB",
            "SINR of LTE's reference signals, which collide if PCIs are equal mod 3",
            only_with="pci",
        ),
        Layer(
            "ss_sinr_db",
            "SS-SINR",
            "dB",
            "SINR of NR's broadcast beams, which meet each other whatever the load",
            only_with="nr",
        ),
        Layer(
            "throughput_mbps",
            "Throughput",
            "Mbit/s",
            "Estimate for one user who has the cell alone, under the other cells' load",
            only_with="ofdm",
        ),
        Layer(
            "total_throughput_mbps",
            "Total throughput",
            "Mbit/s",
            "Sum over the bands that cover the pixel, as with carrier aggregation",
            only_with="ofdm",
            across_bands=True,
        ),
        Layer(
            "uplink_sinr_db",
            "Uplink SINR",
            "dB",
            "At the server, under power control and the noise rise from other cells' users",
            only_with="ofdm",
        ),
        Layer(
            "uplink_throughput_mbps",
            "Uplink throughput",
            "Mbit/s",
            "Estimate for one user who has the cell alone, under that noise rise",
            only_with="ofdm",
        ),
        Layer(
            "best_band",
            "Best band",
            "band",
            "Covering band with the most throughput, or else the most margin, from 1 for the lowest",
            dtype="uint8",
            nodata=0,
            across_bands=True,
        ),
        Layer(
            "field_strength_dbuv_m",
            "Field strength",
            "dBµV/m",
            "Median outdoor field of the best server",
        ),
        Layer(
            "path_loss_db",
            "Path loss",
            "dB",
            "Basic loss to the best server, between isotropic antennas",
        ),
        _classes(
            "line_of_sight",
            "Line of sight",
            "1 where at least one mast is in sight over the terrain and any buildings",
        ),
        _classes("indoor", "Buildings (indoors)", "1 within a building's footprint", "buildings"),
        _terrain(
            "delta_h_m",
            "Roughness Δh",
            "m",
            "90 % minus 10 % quantile of the ground over the last 10 km",
        ),
        _terrain(
            "slope_mrad",
            "Slope",
            "mrad",
            "Rise of the ground towards the mobile over the last 5 km",
        ),
        _terrain(
            "effective_height_m", "Effective height", "m", "Base antenna over the mean ground"
        ),
        _terrain("water_fraction", "Water fraction", "0-1", "Share of the length over water"),
        _terrain(
            "diffraction_db", "Diffraction loss", "dB", "Bullington loss beyond that of flat ground"
        ),
        _terrain(
            "building_depth_m",
            "Building depth",
            "m",
            "Length of the direct ray within buildings",
            "buildings",
        ),
    )
}
TERRAIN_LAYERS = tuple(name for name, layer in LAYERS.items() if layer.folder)


# Kept for the page's list of the strongest cells, and never written.
_RUNNER_UP = {
    "second_server": replace(LAYERS["best_server"], name="second_server"),
    "second_dbm": replace(LAYERS["signal_dbm"], name="second_dbm"),
}


def layer_for(name: str, station_count: int) -> Layer:
    layer = LAYERS.get(name) or _RUNNER_UP[name]
    is_too_narrow = layer.unit == "station" and station_count > 65535
    return replace(layer, dtype="uint32") if is_too_narrow else layer


# Of a comparison of two runs.
CHANGE = Layer(
    "change",
    title="Coverage gained and lost",
    unit="class",
    description="0 never covered, 1 kept, 2 gained, 3 lost",
    dtype="uint8",
    nodata=255,
)
DIFFERENCES = {
    "signal_dbm": Layer(
        "difference_db", "Signal difference", "dB", "The second run's signal minus the first's"
    ),
    "rsrp_dbm": Layer(
        "rsrp_difference_db", "RSRP difference", "dB", "The second run's RSRP minus the first's"
    ),
    "sinr_db": Layer(
        "sinr_difference_db", "SINR difference", "dB", "The second run's SINR minus the first's"
    ),
    "throughput_mbps": Layer(
        "throughput_difference_mbps",
        "Throughput difference",
        "Mbit/s",
        "The second run's throughput minus the first's",
    ),
    "uplink_throughput_mbps": Layer(
        "uplink_throughput_difference_mbps",
        "Uplink throughput difference",
        "Mbit/s",
        "The second run's uplink throughput minus the first's",
    ),
}
