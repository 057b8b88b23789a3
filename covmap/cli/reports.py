"""The closing tables of `run` and `check`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from covmap.cli.printing import complain, number, percent, say, table, warn
from covmap.core.errors import describe

if TYPE_CHECKING:
    from covmap import Batch, Check

ROWS_SHOWN = 15


def report_run(summary: dict[str, Any], folder: Path) -> None:
    figures = summary["statistics"]
    coverage = summary["config"]["coverage"]
    masts = summary["masts"]
    say(summary["name"])
    rows = [
        (
            "Covered",
            f"{number(figures['covered_km2'])} of {number(figures['area_km2'])} km² "
            f"({percent(figures['covered_share'])}) at {100 * coverage['reliability']:g} % "
            "reliability",
        ),
        (
            "Interfered",
            f"{percent(figures['interfered_share'])} of that is pushed below an SINR of "
            + " or ".join(
                f"{db:g}" for db in sorted({s["min_sinr_db"] for s in summary["stations"]})
            )
            + " dB",
        ),
    ]
    if "indoor_km2" in figures:
        for label, where in (("Outdoors", "outdoor"), ("Indoors", "indoor")):
            share = percent(figures[f"{where}_covered_share"])
            area = number(figures[f"{where}_km2"], 2)
            rows.append((label, f"{share} of {area} km² covered"))
    if "two_way_km2" in figures:
        rows.append(
            (
                "Both ways",
                f"{number(figures['two_way_km2'])} km²; the uplink alone fails on "
                f"{number(figures['uplink_fails_km2'])}, the downlink alone on "
                f"{number(figures['downlink_fails_km2'])}",
            )
        )
    if "people" in figures:
        rows.append(
            (
                "People",
                f"{number(figures['people_covered'], 0)} of {number(figures['people'], 0)} covered "
                f"({percent(figures['people_covered_share'])})",
            )
        )
    if reasons := figures["out_of_range_reasons"]:
        why = ", ".join(f"{reason} {percent(share)}" for reason, share in reasons.items())
        rows.append(
            (
                "Model range",
                f"{percent(figures['out_of_range_share'])} of the pixels are outside it ({why})",
            )
        )
    rows += [("Read", note) for note in summary["notes"]]
    rows.append(("Ground", summary["ground"]["text"]))
    rows += [("Buildings", summary["buildings"])] if summary["buildings"] else []
    rows.append(("Masts", f"{masts['computed']} computed, {masts['reused']} reused"))
    rows.append(("Warnings", str(len(summary["warnings"]) or "none")))
    table(("", ""), rows, (0, 1))

    if "bands" in summary:
        say()
        table(
            ("Band", "Covered", "Interfered", "Mean SINR dB", "Mean Mbit/s"),
            [
                (
                    band,
                    percent(f["covered_share"]),
                    percent(f["interfered_share"]),
                    number(f["mean_sinr_db"]),
                    number(f.get("mean_throughput_mbps")),
                )
                for band, f in summary["bands"].items()
            ],
        )
    stations = summary["stations"]
    shown = (
        stations
        if len(stations) <= ROWS_SHOWN
        else sorted(stations, key=lambda s: -s["covered_km2"])[:ROWS_SHOWN]
    )
    say()
    table(
        ("Station", "Serves km²", "Share"),
        [(s["id"], number(s["covered_km2"]), percent(s["covered_share"])) for s in shown],
    )
    if len(shown) < len(stations):
        say(f"  and {len(stations) - len(shown):,} more in cells.csv")
    if summary["districts"]:
        say()
        districts = [
            (d["name"], percent(d["covered_share"]), percent(d.get("people_covered_share")))
            for d in summary["districts"]
        ]
        table(("District", "Area", "People"), districts[:ROWS_SHOWN])
    say()
    warn(summary["warnings"])
    has_map = "html" in summary["config"]["output"]["formats"]
    say(f"Map: {(folder / 'map.html').resolve()}" if has_map else f"Results: {folder.resolve()}")


def report_comparison(summary: dict[str, Any]) -> None:
    bands = summary.get("bands", {})
    columns = [summary["statistics"], *bands.values()]
    lines = [(name.title(), f"{name}_km2", "km²") for name in ("gained", "lost", "kept")] + [
        ("Mean difference", "mean_difference_db", "dB"),
        ("  in RSRP", "mean_rsrp_difference_db", "dB"),
        ("  in SINR", "mean_sinr_difference_db", "dB"),
        ("  in throughput", "mean_throughput_difference_mbps", "Mbit/s"),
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
        rows.append(
            (
                label,
                "done",
                number(figures["covered_km2"]),
                percent(figures["interfered_share"]),
                masts["computed"],
                masts["reused"],
                len(result.summary["warnings"]),
            )
        )
    table(
        ("Run", "Status", "Covered km²", "Interfered", "Masts computed", "Reused", "Warnings"),
        rows,
        (0, 1),
    )
    if batch.index:
        say(f"\nIndex: {batch.index.resolve()}")


def report_check(check: "Check", most_rows: int | None) -> None:
    say(check.name)
    rows = []
    for s in check.rows[:most_rows]:
        rows.append(
            (
                s["id"],
                f"{s['lat']:.5f}",
                f"{s['lon']:.5f}",
                number(s["ground_m"], 0),
                number(s["height_m"]),
                f"{s['frequency_mhz']:g}",
                s["channel"],
                number(s["eirp_dbm"]),
                number(s["azimuth_deg"], 0),
                number(s["downtilt_deg"] + s["electrical_tilt_deg"]),
                f"{s['radius_km']:g}",
                s["pattern"],
                s["model"],
            )
        )
    headers = (
        "Station",
        "Lat",
        "Lon",
        "Ground m",
        "Height m",
        "MHz",
        "Ch",
        "EIRP dBm",
        "Azimuth",
        "Tilt",
        "km",
        "Antenna",
        "Model",
    )
    table(headers, rows, (0, 11, 12))
    if len(rows) < len(check.rows):
        say(f"  and {len(check.rows) - len(rows):,} more; --all lists them")
    say()
    table(("", ""), check.facts, (0, 1))
