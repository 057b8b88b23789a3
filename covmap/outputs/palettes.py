"""The one table of colours for QGIS, the web map and Google Earth. All are colour-blind-safe."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import cycle, pairwise

import numpy as np

from covmap.core.numbers import flat32
from covmap.inputs.config.schema import Legend
from covmap.network.layers import LAYERS, Layer
from covmap.network.network import Network
from covmap.network.station import Station
from covmap.outputs.picture_kernels import count_exceeded, look_up
from covmap.radio.ofdm import LOWEST_SINR_DB

VIRIDIS = "440154 46327e 365c8d 277f8e 1fa187 4ac16d a0da39 fde725"
MAGMA = "fcfdbf febb81 f8765c d3436e 982d80 5f187f 221150"
BLUES = "deebf7 9ecae1 4292c6 08519c 08306b"
RED_TO_BLUE = "b2182b d6604d f4a582 f7f7f7 92c5de 4393c3 2166ac"
RED_TO_BLUE_NO_WHITE = "b2182b ef8a62 fddbc7 d1e5f0 67a9cf 2166ac"
# Paul Tol's muted and light schemes
_TOL = "332288 ee8866 44aa99 ddcc77 aa4499 88ccee 117733 cc6677 999933 882255 77aadd ffaabb"
DISTINCT = [f"#{colour}" for colour in _TOL.split()]
BUILDING = "#16212e"
LONGEST_LEGEND = 30


def looked_up(table: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The entries at some places in a table of bytes."""
    found = np.empty(places.shape, np.uint8)
    look_up(table, places.ravel(), found.reshape(-1))
    return found


@dataclass(frozen=True)
class Swatch:
    upper: float  # inclusive, as in QGIS; for classes, the value itself
    colour: str | None  # None is transparent
    label: str


@dataclass(frozen=True)
class Palette:
    swatches: tuple[Swatch, ...]
    is_exact: bool = False
    opacity: float = 0.8

    @property
    def colours(self) -> list[str]:
        return list(dict.fromkeys(swatch.colour for swatch in self.swatches if swatch.colour))

    @property
    def legend(self) -> tuple[Swatch, ...]:
        """The swatches as a legend lists them: classes in their order, grades from the highest."""
        return self.swatches if self.is_exact else self.swatches[::-1]

    def paint(self, values: np.ndarray, nodata: float) -> np.ndarray:
        """Each value's position in `colours`, from 1; 0 is transparent."""
        numbers = {colour: number for number, colour in enumerate(self.colours, 1)}
        table = np.array([numbers.get(s.colour or "", 0) for s in self.swatches] + [0], np.uint8)
        if self.is_exact:  # the values run from the first swatch's without gaps
            table = np.append(np.zeros(int(self.swatches[0].upper), np.uint8), table)
        return looked_up(table, values if self.is_exact else self.positions(values, nodata))

    def positions(self, values: np.ndarray, nodata: float) -> np.ndarray:
        """Each value's swatch in a graded palette, from 0; nodata is one past the last."""
        position = np.empty(values.shape, np.uint8)
        edges = [s.upper for s in self.swatches[:-1]]
        count_exceeded(flat32(edges), flat32(values), len(self.swatches), position.reshape(-1))
        if not np.isnan(nodata):
            position[values == nodata] = len(self.swatches)
        return position


def _shades(anchors: str, count: int, hide_lowest: bool = False) -> list[str | None]:
    if hide_lowest:
        return [None, *_shades(anchors, count - 1)]
    rgb = np.array([list(bytes.fromhex(anchor)) for anchor in anchors.split()])
    at = np.linspace(0, len(rgb) - 1, count)
    mixed = np.array([np.interp(at, np.arange(len(rgb)), channel) for channel in rgb.T]).T
    return ["#" + bytes(row.round().astype(np.uint8)).hex() for row in mixed]


def graded(
    edges: Sequence[float], anchors: str, unit: str, hide_lowest: bool = False, scale: float = 1
) -> Palette:
    """Bands between the edges, open at both ends."""
    words = [f"{round(edge * scale, 2):g}".replace("-", "−") for edge in edges]
    labels = [f"≤ {words[0]}", *(f"{a} to {b}" for a, b in pairwise(words)), f"> {words[-1]}"]
    colours = _shades(anchors, len(labels), hide_lowest)
    rows = zip([*edges, 1e30], colours, labels, strict=True)
    return Palette(tuple(Swatch(edge, colour, f"{label} {unit}") for edge, colour, label in rows))


def classes(*rows: tuple[str | None, str], first: int = 0) -> Palette:
    return Palette(tuple(Swatch(value, *row) for value, row in enumerate(rows, first)), True)


def restyled(palette: Palette, layer: Layer, legend: Legend) -> Palette:
    """The palette with the user's breaks and colours. Too few or too many colours are blended."""
    colours = [swatch.colour for swatch in palette.swatches]
    if legend.breaks:
        is_share = layer.unit == "0-1"
        unit, scale = ("%", 100) if is_share else (layer.unit, 1)
        anchors = " ".join(colour[1:] for colour in colours if colour)
        palette = graded(sorted(legend.breaks), anchors, unit, colours[0] is None, scale)
        colours = [swatch.colour for swatch in palette.swatches]
    if legend.colours and len(legend.colours) == len(colours):
        colours = [None if colour == "none" else colour for colour in legend.colours]
    elif legend.colours:
        anchors = " ".join(colour[1:] for colour in legend.colours if colour != "none") or "ffffff"
        hidden = colours[0] is None or legend.colours[0] == "none"
        colours = _shades(anchors, len(colours), hidden)
    pairs = zip(palette.swatches, colours, strict=True)
    return replace(palette, swatches=tuple(replace(s, colour=colour) for s, colour in pairs))


def _sinr_edges_db(stations: Sequence[Station]) -> list[float]:
    least_db = min(station.min_sinr_db for station in stations)
    if all(station.ofdm for station in stations) and least_db < 0:
        return [least_db, 0, 5, 13, 20]
    return [least_db + step for step in (-9, -4, 0, 6, 12)]


def palettes_for(
    network: Network, colours: Sequence[str], legends: dict[str, Legend], band: str | None = None
) -> dict[str, Palette]:
    """Palettes for one band's layers, or else for all bands together. `colours` are the stations'."""
    stations = network.stations
    if band is not None:
        stations = [network.stations[n] for n in network.bands[band]]
    floor_dbm = round(min(station.budget.mobile.sensitivity_dbm for station in stations), 1)
    first_dbm = 10 * np.ceil(floor_dbm / 10 + 0.5)
    levels_dbm = [floor_dbm, *(first_dbm + 10 * np.arange(5)).tolist()]
    noise_dbm = 10 * round(min(station.noise_dbm for station in stations) / 10)
    sinr = graded(_sinr_edges_db(stations), RED_TO_BLUE_NO_WHITE, "dB")
    peak_mbps = max(station.peak_mbps for station in stations)
    rates_mbps = [0, 2, 5, 10, 20, 40, 100] if peak_mbps < 250 else [0, 10, 20, 50, 100, 200, 400]
    red, blue, orange, purple = "#cc3311", "#0077bb", "#ee9933", "#aa4499"
    names = [station.id for station in network.stations]
    band_colours = cycle(DISTINCT[:1] + DISTINCT[2:] + DISTINCT[1:2])
    grade_labels = ("good: 90 %", "excellent: 95 %", "best: 99 %")
    grades = zip(_shades(VIRIDIS, 4)[1:], grade_labels, strict=True)
    count_labels = ("none", "1", "2", "3", "4 or 5", "6 to 9", "10 or more")
    counts = map(Swatch, (0, 1, 2, 3, 5, 9, 65534), _shades(VIRIDIS, 7, True), count_labels)
    handover = f"another within {network.criteria.handover_margin_db:g} dB"
    directions = (blue, "both ways"), (orange, "uplink fails"), (purple, "downlink fails")
    usual = {
        "signal_dbm": graded(levels_dbm, VIRIDIS, "dBm", hide_lowest=True),
        "covered": classes((red, "not covered"), (blue, "covered")),
        "best_server": classes(*zip(colours, names, strict=True), first=1),
        "sinr_db": sinr,
        "rs_sinr_db": sinr,
        "ss_sinr_db": sinr,
        "uplink_sinr_db": graded([LOWEST_SINR_DB, -5, 0, 5, 10], RED_TO_BLUE_NO_WHITE, "dB"),
        "uplink_throughput_mbps": graded([0, 0.1, 0.3, 1, 3, 10, 30], VIRIDIS, "Mbit/s", True),
        "interference_dbm": graded(range(noise_dbm, noise_dbm + 51, 10), MAGMA, "dBm", True),
        "coverage_probability": graded([0.1, 0.5, 0.75, 0.9, 0.95, 0.99], VIRIDIS, "%", True, 100),
        "service_class": classes((None, "none"), *grades),
        "server_count": Palette(tuple(counts)),
        "handover": classes((None, "one clear server"), (purple, handover)),
        "uplink_margin_db": graded([-20, -10, 0, 10, 20], RED_TO_BLUE_NO_WHITE, "dB"),
        "two_way_coverage": classes((None, "neither"), *directions),
        "rsrp_dbm": graded(range(-125, -74, 10), VIRIDIS, "dBm", True),
        "rsrq_db": graded([-19, -16, -14, -12, -10], VIRIDIS, "dB"),
        "throughput_mbps": graded(rates_mbps, VIRIDIS, "Mbit/s", True),
        "total_throughput_mbps": graded(rates_mbps, VIRIDIS, "Mbit/s", True),
        "best_band": classes(*zip(band_colours, network.bands, strict=False), first=1),
        "field_strength_dbuv_m": graded(range(30, 91, 10), VIRIDIS, "dBµV/m", True),
        "path_loss_db": graded(range(100, 171, 10), " ".join(VIRIDIS.split()[::-1]), "dB"),
        "line_of_sight": classes((None, "hidden"), (orange, "a mast is in sight")),
        "indoor": replace(classes((None, "outdoors"), (BUILDING, "building")), opacity=0.35),
        "building_depth_m": graded([0, 10, 30, 100, 200, 400], MAGMA, "m", True),
        "delta_h_m": graded([20, 40, 80, 150, 300, 700], MAGMA, "m"),
        "slope_mrad": graded([-50, -20, -5, 5, 20, 50], RED_TO_BLUE, "mrad"),
        "effective_height_m": graded([0, 20, 50, 100, 200, 400], VIRIDIS, "m"),
        "water_fraction": graded([0, 0.05, 0.1, 0.25, 0.5], BLUES, "%", True, 100),
        "diffraction_db": graded([1, 5, 10, 20, 30, 40], MAGMA, "dB", True),
    }
    return usual | {name: restyled(usual[name], LAYERS[name], legends[name]) for name in legends}
