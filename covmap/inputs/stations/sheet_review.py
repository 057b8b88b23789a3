"""A station table as a whole: its own fields become a station's, and odd columns draw a warning."""

import statistics
from collections.abc import Iterator

from covmap.core.errors import Findings, some
from covmap.inputs.stations.sheet_clues import (
    FIRST_NR_ARFCN,
    LAST_GSM_ARFCN,
    Shared,
    is_channel_number,
)
from covmap.inputs.tables import advice
from covmap.inputs.tables.columns import Layout
from covmap.inputs.tables.reader import Record, Table
from covmap.inputs.tables.words import normalised, notions_of
from covmap.radio import bands

TILTS = ("downtilt_deg", "electrical_tilt_deg")
_AGREEMENT_DEG = 0.26  # sheets round
_STEEPEST_USUAL_DEG = 20
_LTE_RESOURCE_BLOCKS = {25: 5, 50: 10, 75: 15, 100: 20}


def _split_total_tilt(record: Record) -> bool:
    """The total gives the part that is missing, or else all is electrical. False if they disagree."""
    values = record.values
    total_deg = values.pop("total_tilt_deg", None)
    if total_deg is None:
        return True
    if "electrical_tilt_deg" in values:
        values.setdefault("downtilt_deg", round(total_deg - values["electrical_tilt_deg"], 9))
    else:
        values["electrical_tilt_deg"] = round(total_deg - values.setdefault("downtilt_deg", 0.0), 9)
    return abs(sum(values[name] for name in TILTS) - total_deg) < _AGREEMENT_DEG


def _column(table: Table, name: str) -> list[float]:
    return [record.values[name] for record in table.records if name in record.values]


def _is_untold(layout: Layout, name: str) -> bool:
    return name in layout.columns and name not in layout.keys.columns


def _doubts_of_sign_and_size(table: Table) -> Iterator[str]:
    layout = table.layout
    names = [name for name in (*TILTS, "total_tilt_deg") if _column(table, name)]
    rows = [[r.values[name] for name in names if name in r.values] for r in table.records]
    tilted = [sum(row) for row in rows if sum(row)]
    point_up = sum(tilt_deg < 0 for tilt_deg in tilted) > max(len(tilted) / 2, 1)
    for name in names:
        told = layout.told(name)
        usual_deg = statistics.median(
            [tilt_deg for tilt_deg in _column(table, name) if tilt_deg] or [0]
        )
        if "scale" in told.model_fields_set:
            continue
        confirming = layout.advice_on(name, scale=1)
        if point_up and usual_deg < 0:
            yield (
                f"most sectors point up by {layout.header_of(name)!r}; if it is positive up, write "
                f"{layout.advice_on(name, scale=-1)}; and if they do point up, {confirming}"
            )
        elif usual_deg > _STEEPEST_USUAL_DEG:
            yield (
                f"most tilts in {layout.header_of(name)!r} are over {_STEEPEST_USUAL_DEG}°; if they are "
                f"tenths, write {layout.advice_on(name, scale=0.1)}; and if not, {confirming}"
            )


def _doubts_of_double_tilts(table: Table, shared: Shared) -> Iterator[str]:
    layout = table.layout
    if "electrical_tilt_deg" not in layout.columns:
        return
    electrical = layout.header_of("electrical_tilt_deg")
    has_files = "pattern" in layout.columns or "pattern" in shared.fields
    if has_files and "additional" in electrical.lower() and _is_untold(layout, TILTS[1]):
        yield (
            f"{electrical!r} is taken as the whole electrical tilt, in place of a pattern file's own; "
            f"add that to it, or confirm this with {layout.advice_on(TILTS[1])}"
        )
    if not _is_untold(layout, "downtilt_deg") or "total_tilt_deg" in layout.columns:
        return
    header = layout.header_of("downtilt_deg")
    pairs = [[record.values.get(name, 0) for name in TILTS] for record in table.records]
    is_vague = "mechanical" not in notions_of(header) and normalised(header) != "downtilt_deg"
    if is_vague and all(one >= other for one, other in pairs) and any(other for _, other in pairs):
        yield (
            f"{header!r} is taken as mechanical, so {electrical!r} adds to it; if it is their sum, "
            f"write {advice.column_line('total_tilt_deg', header)}; and if not, "
            f"{layout.advice_on('downtilt_deg')}"
        )


def _doubts_of_carriers(table: Table, shared: Shared) -> Iterator[str]:
    layout = table.layout
    is_cellular = shared.standard in bands.BANDS or "pci" in layout.columns
    has_frequency = not layout.columns.keys().isdisjoint(("frequency_mhz", "earfcn", "nr_arfcn"))
    numbers = set(_column(table, "channel")) if _is_untold(layout, "channel") else set()
    are_carriers = max(numbers, default=0) > LAST_GSM_ARFCN and all(map(is_channel_number, numbers))
    if is_cellular and are_carriers and not has_frequency:
        header = layout.header_of("channel")
        yield (
            f"{header!r} only tells channels apart, and sets no frequency; if it holds EARFCNs or "
            f"NR-ARFCNs, write {advice.column_line('earfcn', header)}; and if not, "
            f"{layout.advice_on('channel')}"
        )
    widths = set(_column(table, "bandwidth_mhz")) if _is_untold(layout, "bandwidth_mhz") else set()
    is_lte = "standard" not in layout.columns and shared.standard in ("lte", None)
    is_lte &= (
        shared.standard == "lte" or 0 < max(_column(table, "earfcn"), default=0) < FIRST_NR_ARFCN
    )
    if is_lte and widths and widths <= _LTE_RESOURCE_BLOCKS.keys():
        yield (
            f"no LTE carrier is as wide as {layout.header_of('bandwidth_mhz')!r} says; if it counts "
            f"resource blocks, write {layout.advice_on('bandwidth_mhz', scale=0.2)}"
        )


def _doubts_of_range(layout: Layout) -> Iterator[str]:
    if _is_untold(layout, "radius_km") and not layout.known:
        header = layout.header_of("radius_km")
        if normalised(header) == "range":
            yield (
                f"the column {header!r} is taken as radius_km; if it is in metres, rename it to "
                f"range_m or write {layout.advice_on('radius_km', unit='m')}; and if it is no radius, "
                f"{advice.ignore_line([header])}"
            )


def review(table: Table, shared: Shared, findings: Findings) -> None:
    records, layout = table
    doubts = [
        *_doubts_of_sign_and_size(table),
        *_doubts_of_double_tilts(table, shared),
        *_doubts_of_carriers(table, shared),
        *_doubts_of_range(layout),
    ]
    if unequal := [record for record in records if not _split_total_tilt(record)]:
        header = layout.header_of("total_tilt_deg")
        lines = some(dict.fromkeys(record.place.rpartition(", ")[2] for record in unequal))
        doubts.append(
            f"{header!r} is not the sum of the mechanical and electrical tilts in {lines}, and those "
            f"two are used; correct one, or write {advice.ignore_line([header])}"
        )
    findings.warn_all(f"{layout.path.name}: {doubt}" for doubt in doubts)
    for record in records:
        values = record.values
        if "active" in values and not values.pop("active"):
            values["switched_off"] = True
        # One column often holds both kinds of number. Only an uplink's EARFCN is this high.
        number = values.get("earfcn", 0)
        if number >= FIRST_NR_ARFCN and not bands.lte_channel(int(number)):
            values.setdefault("nr_arfcn", values.pop("earfcn"))
