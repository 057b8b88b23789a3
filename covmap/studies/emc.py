"""Compatibility between our stations and other systems, in both directions."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from covmap.core.errors import Findings, InputError
from covmap.core.numbers import Values
from covmap.inputs.geodata.terrain import Terrain
from covmap.inputs.other_systems import Terminal
from covmap.inputs.scenario import Scenario
from covmap.models.base import Link
from covmap.models.propagation import Propagation
from covmap.models.registry import FREQUENCY_TOLERANCE, models_for
from covmap.network.station import Station
from covmap.radio.fading import quantile
from covmap.radio.spectrum import overlap_share
from covmap.studies.cell_range import DISTANCES_KM, flat_loss_db, reach_km
from covmap.studies.mast_paths import MAST_TO_MAST_MODEL, mast_to_mast
from covmap.studies.points import Paths, trace
from covmap.studies.predict import range_reasons

MOST_PAIRS = 1_000_000
COLUMNS = (
    "direction",
    "interferer",
    "victim",
    "verdict",
    "distance_km",
    "offset_mhz",
    "eirp_towards_dbm",
    "path_loss_db",
    "victim_gain_db",
    "rejection_db",
    "interference_dbm",
    "allowed_dbm",
    "margin_db",
    "passes_from_km",
    "passes_from_offset_mhz",
    "model",
    "note",
)
_SKIRT_BANDWIDTHS = 2.0


@dataclass(frozen=True)
class Protection:
    ratio_db: float = 9.0
    adjacent_rejection_db: float = 45.0
    far_rejection_db: float = 80.0


def rejection_db(
    offset_mhz: Values, transmit_mhz: float, receive_mhz: float, protection: Protection
) -> Values:
    """−10 lg(overlap / Btx) for rectangular shapes, limited by leakage: no filter is perfect.

    The limit runs from the adjacent figure, where the bands touch, to the far one two of the wider
    bandwidths later.
    """
    gap_mhz = np.abs(offset_mhz) - (transmit_mhz + receive_mhz) / 2
    skirt_mhz = _SKIRT_BANDWIDTHS * max(transmit_mhz, receive_mhz)
    limits_db = protection.adjacent_rejection_db, protection.far_rejection_db
    leakage = 10 ** (-np.interp(gap_mhz, (0, skirt_mhz), limits_db) / 10)
    return -10 * np.log10(np.maximum(overlap_share(offset_mhz, transmit_mhz, receive_mhz), leakage))


def allowed_interference_dbm(
    sensitivity_dbm: float, ratio_db: float, probability: float, spread_db: float
) -> float:
    """The most at the edge of a victim's coverage, both levels log-normal: Pmin − A − (√2 − 1) z σ."""
    return sensitivity_dbm - ratio_db - (math.sqrt(2) - 1) * quantile(probability) * spread_db


@lru_cache(maxsize=256)
def _flat_db(propagation: Propagation, link: Link) -> np.ndarray:
    return flat_loss_db(propagation, link, DISTANCES_KM)


def _separations(
    sender: Station, receiver: Station, row: dict[str, Any], protection: Protection
) -> dict[str, Any]:
    """The least distance, and the least offset, at which the pair would pass; None if there is none.

    The distance keeps this path's terrain and antenna losses, and moves along the flat-ground curve.
    """
    flat_db = _flat_db(sender.propagation, sender.link)
    needed_db = np.interp(row["distance_km"], DISTANCES_KM, flat_db) - row["margin_db"]
    distance_km = reach_km(flat_db, needed_db)
    widths_mhz = sender.bandwidth_mhz, receiver.bandwidth_mhz
    offsets_mhz = np.linspace(0, sum(widths_mhz) / 2 + _SKIRT_BANDWIDTHS * max(widths_mhz), 3001)
    needed_rejection_db = row["rejection_db"] - row["margin_db"]
    enough = rejection_db(offsets_mhz, *widths_mhz, protection) >= needed_rejection_db
    return {
        "passes_from_km": distance_km if distance_km < DISTANCES_KM[-1] else None,
        "passes_from_offset_mhz": float(offsets_mhz[enough][0]) if enough.any() else None,
    }


def _trace_between(
    terrain: Terrain, sources: list[Terminal], victims: list[Terminal]
) -> list[Paths]:
    """Each source's paths to all the victims."""
    places = [(v.station.lat, v.station.lon, v.station.height_m) for v in victims]
    lat, lon, height_m = np.array(places).T
    geometries: dict[object, Paths] = {}
    traced = []
    for source in (terminal.station for terminal in sources):
        key = source.ground_key, source.propagation.survey
        if key not in geometries:
            geometries[key] = trace(terrain, source, lat, lon, height_m)
        traced.append(geometries[key].of(source))
    return traced


def _assess(
    path: Paths, victim: Terminal, pattern_db: float, protection: Protection, probability: float
) -> dict[str, Any]:
    """One pair's row. `pattern_db` is the loss of the victim's antenna towards the sender."""
    sender, receiver = path.station, victim.station
    offset_mhz = victim.receive_mhz - sender.frequency_mhz
    row: dict[str, Any] = {
        "interferer": sender.id,
        "victim": receiver.id,
        "distance_km": float(path.geometry.distance_km[0]),
        "offset_mhz": offset_mhz,
    }
    if not (path.has_terrain[0] and math.isfinite(pattern_db)):
        return row | {"verdict": "unknown", "note": "the path leaves the DEM"}
    budget = receiver.budget
    gain_db = budget.gain_dbi - pattern_db
    gain_db = gain_db - budget.feeder_loss_db - budget.duplexer_loss_db - budget.loss_db
    loss_db = float(path.loss_db[0])
    eirp_dbm = sender.budget.eirp_dbm - float(path.antenna_loss_db[0])
    widths_mhz = sender.bandwidth_mhz, receiver.bandwidth_mhz
    rejected_db = float(rejection_db(offset_mhz, *widths_mhz, protection))
    interference_dbm = eirp_dbm - loss_db + gain_db - rejected_db
    assert victim.sensitivity_dbm is not None
    sensitivity_dbm = victim.sensitivity_dbm - budget.lna_gain_db
    ratio_db = protection.ratio_db if victim.protection_db is None else victim.protection_db
    spread_db = 6.0 if sender.propagation.options.environment in ("urban", "large_city") else 4.0
    allowed_dbm = allowed_interference_dbm(sensitivity_dbm, ratio_db, probability, spread_db)
    margin_db = allowed_dbm - interference_dbm
    reasons = range_reasons(sender.propagation.range_flags(path.case))[0]
    row |= {
        "verdict": "pass" if margin_db >= 0 else "fail",
        "eirp_towards_dbm": eirp_dbm,
        "path_loss_db": loss_db,
        "victim_gain_db": gain_db,
        "rejection_db": rejected_db,
        "interference_dbm": interference_dbm,
        "allowed_dbm": allowed_dbm,
        "margin_db": margin_db,
        "model": sender.propagation.name,
        "note": f"outside {sender.propagation.name}'s range: {reasons}" if reasons else None,
    }
    if row["verdict"] == "fail":
        row |= _separations(sender, receiver, row, protection)
    return row


def _under_model(terminal: Terminal, propagation: Propagation, fallback: Propagation) -> Terminal:
    fits = propagation.name in models_for(terminal.station.frequency_mhz, FREQUENCY_TOLERANCE)
    chosen = (propagation if fits else fallback).of_interferers
    return replace(terminal, station=replace(terminal.station, propagation=chosen))


def check_compatibility(
    scenario: Scenario, others: list[Terminal], protection: Protection, findings: Findings
) -> list[dict[str, Any]]:
    """A row for each interferer and victim, worst first."""
    if len(others) * len(scenario.stations) > MOST_PAIRS:
        raise InputError(f"over the limit of {MOST_PAIRS:,} pairs; choose stations with `filter:`")
    # Mobile models count clutter that two masts stand above, and would pass what fails.
    configured = scenario.builder.choose_model(None, None)
    fallback = mast_to_mast(configured)
    is_chosen = bool(scenario.config.model.model_fields_set & {"name", "calibration"})
    model = configured if is_chosen else fallback
    any_transmits = any(other.transmits for other in others)
    ours = []
    for station in scenario.stations:
        sensitivity_dbm = station.budget.base_sensitivity_dbm
        if sensitivity_dbm is None and any_transmits:
            findings.warn_about(
                station.id, "no base_sensitivity_dbm; the mobile's sensitivity stands in"
            )
        if station.duplex_mhz is None and any_transmits:
            findings.warn_about(
                station.id, "no duplex_mhz; taken to receive on the frequency that it sends on"
            )
        terminal = Terminal(
            station, not station.receive_only, station.budget.receive_sensitivity_dbm
        )
        own_model = station.propagation if is_chosen else fallback
        ours.append(_under_model(terminal, own_model, fallback))
    theirs = [_under_model(other, model, fallback) for other in others]

    outward = _trace_between(scenario.terrain, ours, theirs)
    inward = _trace_between(scenario.terrain, theirs, ours)
    rows = []
    probability = scenario.config.coverage.reliability
    directions = (
        ("ours to theirs", ours, theirs, outward, inward),
        ("theirs to ours", theirs, ours, inward, outward),
    )
    for direction, sources, victims, forth, back in directions:
        for i, source in enumerate(sources):
            for j, victim in enumerate(victims):
                if source.transmits and victim.sensitivity_dbm is not None:
                    path = forth[i].single(j, victim.station.height_m)
                    is_known = back[j].has_terrain[i]
                    pattern_db = float(back[j].antenna_loss_db[i]) if is_known else math.nan
                    row = _assess(path, victim, pattern_db, protection, probability)
                    rows.append({"direction": direction} | row)
    channels = {station.channel for station in scenario.stations}
    if len(channels) > len({station.frequency_mhz for station in scenario.stations}):
        findings.warn("channel numbers play no part here; give each station its true frequency_mhz")
    senders = [terminal.station.propagation for terminal in ours + theirs if terminal.transmits]
    all_know_time = all(p.model.time_percent for p in senders)
    if configured.options.interferer_time_percent and not all_know_time:
        findings.warn(
            "some paths are at 50 % of time, since their model knows no other; "
            "model.interferer_time_percent needs itm or p1812, within their bands"
        )
    if any(p.understates_interference for p in senders):
        findings.warn(
            "the model's percentages above 50 understate interference, so a pass is not safe; set "
            "model.interferer_time_percent, such as 10"
        )
    if unknown := sum(row["verdict"] == "unknown" for row in rows):
        findings.warn(f"{unknown} pairs are unknown because their paths leave the DEM; add terrain")
    if any("mobile height" in (row["note"] or "") for row in rows):
        findings.warn(
            "the model is for low mobiles and overstates the loss between masts, so a pass is not "
            f"safe; use --set model.name={MAST_TO_MAST_MODEL}"
        )
    return sorted(rows, key=lambda row: row.get("margin_db", math.inf))
