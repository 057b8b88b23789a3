"""The closing tables of `run` and `check`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from covmap.cli.printing import column_table, complain, number, percent, say, table, warn
from covmap.core.errors import describe

if TYPE_CHECKING:
    from covmap import Batch, Check

ROWS_SHOWN = 15


def _spread(percentiles: dict[str, float | None] | None) -> str:
    if percentiles is None or percentiles["p50"] is None:
        return "–"
    return " / ".join(map(number, percentiles.values()))


def _quality_facts(figures: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for label, name, unit in (
        ("SINR", "sinr_db", "dB"),
        ("Throughput", "throughput_mbps", "Mbit/s"),
        ("Uplink", "uplink_throughput_mbps", "Mbit/s"),
    ):
        if name in figures and figures["covered_km2"]:
            text = f"{_spread(figures[name])} {unit} (5th / 50th / 95th percentile) over covered ground"
            if figures.get("people_covered"):
                text += f"; {_spread(figures[f'people_{name}'])} over its people"
            yield label, text


def _range_facts(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for band, figures in summary.get("bands", {"": summary["statistics"]}).items():
        share = figures["covered_out_of_range_share"]
        if share >= 0.001:
            reasons = figures["covered_out_of_range_reasons"].items()
            why = ", ".join(f"{reason} {percent(part)}" for reason, part in reasons)
            where = f"the covered area of {band}" if band else "the covered area"
            yield "Model range", f"{percent(share)} of {where} is outside it ({why})"


def _band_table(summary: dict[str, Any]) -> None:
    bands = summary["bands"].values()
    columns = {
        "Band": summary["bands"].keys(),
        "Covered km²": [number(band["covered_km2"]) for band in bands],
    }
    if summary["has_fixed_extent"]:
        columns["Share"] = [percent(band["covered_share"]) for band in bands]
    columns["Interfered"] = [percent(band["interfered_share"]) for band in bands]
    columns["SINR dB, 5 / 50 / 95 %"] = [_spread(band["sinr_db"]) for band in bands]
    if "throughput_mbps" in summary["statistics"]:
        columns["Mbit/s, 5 / 50 / 95 %"] = [_spread(band.get("throughput_mbps")) for band in bands]
        columns["Uplink Mbit/s"] = [_spread(band.get("uplink_throughput_mbps")) for band in bands]
    column_table(columns)


def _run_facts(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """The label and the text of each line that sums up a run."""
    figures = summary["statistics"]
    is_fixed = summary["has_fixed_extent"]

    def covered(part: str, whole: str, share: str, places: int, unit: str) -> str:
        """A share only of a fixed extent: any other is as large as the radii make it."""
        if not is_fixed:
            return f"{number(figures[part], places)}{unit}"
        amounts = f"{number(figures[part], places)} of {number(figures[whole], places)}"
        return f"{amounts}{unit} ({percent(figures[share])})"

    area = covered("covered_km2", "area_km2", "covered_share", 1, " km²")
    reliability = f"{100 * summary['config']['coverage']['reliability']:g} % reliability"
    by_any = ", by any site" if summary["config"]["coverage"].get("servers") == "any" else ""
    yield "Covered", f"{area} at {reliability}{by_any}"
    if "covered_km2_range" in figures:
        low, high = map(number, figures["covered_km2_range"])
        error = f"{summary['level_error_db']:.0f} dB"
        yield (
            "Could be",
            f"{low} to {high} km²: uncalibrated, the model is often {error} off either way",
        )
    if "people" in figures:
        people = covered("people_covered", "people", "people_covered_share", 0, "")
        yield "People", f"{people} covered"
    yield from _quality_facts(figures)
    least_db = sorted({station["min_sinr_db"] for station in summary["stations"]})
    least = " or ".join(f"{db:g}" for db in least_db)
    share = percent(figures["interfered_share"])
    yield "Interfered", f"{share} of the covered area is pushed below an SINR of {least} dB"
    if "indoor_km2" in figures:
        for label, where in (("Outdoors", "outdoor"), ("Indoors", "indoor")):
            names = f"{where}_covered_km2", f"{where}_km2", f"{where}_covered_share"
            yield label, f"{covered(*names, 2, ' km²')} covered"
    if "two_way_km2" in figures:
        rest = f"the uplink fails on the other {number(figures['uplink_fails_km2'])} km²"
        yield "Both ways", f"{number(figures['two_way_km2'])} km² of the covered area; {rest}"
    yield from _range_facts(summary)
    for note in summary["notes"]:
        yield "Read", note
    yield "Ground", summary["ground"]["text"]
    if summary["buildings"]:
        yield "Buildings", summary["buildings"]
    yield "Masts", f"{summary['masts']['computed']} computed, {summary['masts']['reused']} reused"
    yield "Warnings", str(len(summary["warnings"]) or "none")


def report_run(summary: dict[str, Any], folder: Path) -> None:
    say(summary["name"])
    table(("", ""), _run_facts(summary), (0, 1))
    if "bands" in summary:
        say()
        _band_table(summary)
    stations = summary["stations"]
    if len(stations) > ROWS_SHOWN:
        stations = sorted(stations, key=lambda s: -s["covered_km2"])
    rows = [(s["id"], number(s["covered_km2"]), percent(s["covered_share"])) for s in stations]
    say()
    table(("Station", "Serves km²", "Share"), rows[:ROWS_SHOWN])
    if len(rows) > ROWS_SHOWN:
        say(f"  and {len(rows) - ROWS_SHOWN:,} more in cells.csv")
    if summary["districts"]:
        say()
        districts = summary["districts"][:ROWS_SHOWN]
        shares = {
            "Mapped": "mapped_share",
            "Of that, covered": "covered_share",
            "Of its people": "people_covered_share",
        }
        columns = {
            label: [percent(district[name]) for district in districts]
            for label, name in shares.items()
            if name in districts[0]
        }
        column_table({"District": [district["name"] for district in districts]} | columns)
    say()
    warn(summary["warnings"])
    has_map = "html" in summary["config"]["output"]["formats"]
    say(f"Map: {(folder / 'map.html').resolve()}" if has_map else f"Results: {folder.resolve()}")


def report_comparison(summary: dict[str, Any]) -> None:
    bands = summary.get("bands", {})
    columns = [summary["statistics"], *bands.values()]
    lines = [(name.title(), f"{name}_km2", "km²") for name in ("gained", "lost", "kept")] + [
        ("Mean change where covered before", "mean_difference_db", "dB"),
        ("  in RSRP", "mean_rsrp_difference_db", "dB"),
        ("  in SINR", "mean_sinr_difference_db", "dB"),
        ("  in throughput", "mean_throughput_difference_mbps", "Mbit/s"),
        ("  in uplink throughput", "mean_uplink_throughput_difference_mbps", "Mbit/s"),
    ]
    rows = [
        (label, *(number(figures.get(key), 2) for figures in columns), unit)
        for label, key, unit in lines
        if key in columns[0]
    ]
    say(summary["name"])
    table(("", "All bands" if bands else "", *bands, ""), rows, (0, len(columns) + 1))


def report_batch(batch: "Batch") -> None:
    rows: list[tuple[Any, ...]] = []
    for label, result in batch.runs:
        if isinstance(result, Exception):
            complain(f"Error: {label}: {describe(result)}")
            rows.append((label, "FAILED", *[None] * 5))
            continue
        warn(result.summary["warnings"], f"{label}: ")
        figures = result.statistics
        masts = result.summary["masts"]
        areas = number(figures["covered_km2"]), percent(figures["interfered_share"])
        counts = masts["computed"], masts["reused"], len(result.summary["warnings"])
        rows.append((label, "done", *areas, *counts))
    headers = ("Run", "Status", "Covered km²", "Interfered", "Masts computed", "Reused", "Warnings")
    table(headers, rows, (0, 1))
    if batch.index:
        say(f"\nIndex: {batch.index.resolve()}")


def report_check(check: "Check", most_rows: int | None) -> None:
    say(check.name)
    rows = check.rows[:most_rows]
    columns = {
        "Station": [s["id"] for s in rows],
        "Lat": [f"{s['lat']:.5f}" for s in rows],
        "Lon": [f"{s['lon']:.5f}" for s in rows],
        "Ground m": [number(s["ground_m"], 0) for s in rows],
        "Height m": [number(s["height_m"]) for s in rows],
        "MHz": [f"{s['frequency_mhz']:g}" for s in rows],
        "Ch": [s["channel"] for s in rows],
        "EIRP dBm": [number(s["eirp_dbm"]) for s in rows],
        "Azimuth": [number(s["azimuth_deg"], 0) for s in rows],
        "Tilt": [number(s["downtilt_deg"] + s["electrical_tilt_deg"]) for s in rows],
        "km": [f"{s['radius_km']:g}" for s in rows],
        "Antenna": [s["pattern"] for s in rows],
        "Model": [s["model"] for s in rows],
    }
    column_table(columns, (0, 11, 12))
    if len(rows) < len(check.rows):
        say(f"  and {len(check.rows) - len(rows):,} more; --all lists them")
    say()
    table(("", ""), check.facts, (0, 1))
