"""`covmap plan channels`: an interference matrix from the predictions, and channels from that."""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from covmap.core.errors import Findings, InputError, some
from covmap.core.numbers import from_db
from covmap.engine.evaluate import evaluate
from covmap.engine.job import Job
from covmap.engine.runner import Runner
from covmap.inputs.edits import Change, edited
from covmap.network.network import Criteria, sites_of
from covmap.network.station import Station
from covmap.planning.channel_solver import ChannelProblem, solve_channels
from covmap.planning.overlap import Rivalry, overlap_matrices
from covmap.planning.proposal import Proposal, Table
from covmap.radio.spectrum import Carrier, coupling

LONGEST_NEIGHBOUR_LIST = 32
NEIGHBOUR_COLUMNS = ("station", "neighbour", "rank", "handover_km2", "neighbour_channel")


def _in_band(carrier: Carrier) -> Carrier:
    return carrier._replace(channel=np.nan)


def _harm(share: np.ndarray) -> np.ndarray:
    """What one interferer costs a pixel, from the share of the tolerable interference that it uses.

    Squared: several weak interferers seldom add up to a failure, and one strong one is one.
    """
    return np.minimum(share, 1.0) ** 2


def _weights(rivalry: Rivalry, criteria: Criteria) -> tuple[np.ndarray, ...]:
    """Co-channel harm, adjacent-channel harm, and the handover zone."""
    tolerable_mw = from_db(rivalry.signal_dbm - rivalry.least_sinr_db) - rivalry.noise_mw
    share = (
        from_db(rivalry.level_dbm)
        * rivalry.overlap
        / np.where(tolerable_mw > 0, tolerable_mw, np.inf)
    )
    return (
        _harm(share),
        _harm(share * from_db(-criteria.adjacent_channel_rejection_db)),
        np.abs(rivalry.signal_dbm - rivalry.level_dbm) <= criteria.handover_margin_db,
    )


def carrier_rasters(stations: list[Station]) -> dict[int, tuple[float, float]]:
    """For stations whose frequency follows their channel, as with GSM's ARFCN: that of channel 0, and
    the step. Such a station gets a new frequency with its new channel."""
    rasters: dict[tuple[float, float], list[int]] = {}
    for number, s in enumerate(stations):
        if s.channel is not None:
            zero_mhz = round(s.frequency_mhz - s.channel * s.bandwidth_mhz, 6)
            rasters.setdefault((zero_mhz, s.bandwidth_mhz), []).append(number)
    return {
        number: raster
        for raster, numbers in rasters.items()
        if len({stations[n].channel for n in numbers}) > 1
        for number in numbers
    }


def _on_one_carrier(
    stations: list[Station], rasters: dict[int, tuple[float, float]], findings: Findings
) -> list[Station]:
    """The stations as the matrix must see them: those of one raster could meet on any channel."""
    kept_mhz = np.unique([s.frequency_mhz for n, s in enumerate(stations) if n not in rasters])
    if (np.diff(kept_mhz) < 0.03 * kept_mhz[1:]).any():
        findings.warn(
            "the stations keep their differing frequencies, and only those whose bands overlap are "
            "kept apart; to plan a whole band, give all its stations one frequency_mhz"
        )
    return [
        replace(s, frequency_mhz=rasters[n][0]) if n in rasters else s
        for n, s in enumerate(stations)
    ]


def _co_site_pairs(stations: list[Station]) -> list[tuple[int, int]]:
    sites = sites_of(stations)
    pairs = (pair for numbers in sites.values() for pair in itertools.combinations(numbers, 2))
    return [
        (i, j)
        for i, j in pairs
        if coupling(_in_band(stations[i].carrier), np.array([stations[j].carrier]), 0.0)[0]
    ]


def _spacing(
    pairs: list[tuple[int, int]], channel_count: int, asked: int | None, findings: Findings
) -> int:
    others = int(np.bincount(np.ravel(pairs).astype(int)).max(initial=0))  # on the fullest site
    spacing = asked or (2 if channel_count > 2 * others else 1)
    if channel_count <= spacing * others:
        cure = "raise --channels, or lower --co-site-spacing" if spacing > 1 else "raise --channels"
        raise InputError(
            f"a site has {others + 1} stations in one band, which need {spacing * others + 1} "
            f"channels to be {spacing} apart; {cure}"
        )
    if asked is None and spacing == 1:
        findings.warn(
            f"with {channel_count} channels, the stations of one site have to take adjacent ones"
        )
    return spacing


def _neighbour_rows(
    handover_km2: sparse.csr_array, stations: list[Station], channels: list[int]
) -> list[dict[str, Any]]:
    shared_km2 = (handover_km2 + handover_km2.T).tocsr()
    rows = []
    for number, station in enumerate(stations):
        edges = slice(*shared_km2.indptr[number : number + 2])
        ranked = sorted(zip(-shared_km2.data[edges], shared_km2.indices[edges], strict=True))
        rows += [
            {"station": station.id, "neighbour": stations[other].id, "rank": rank,
             "handover_km2": round(-float(area_km2), 4), "neighbour_channel": channels[other]}
            for rank, (area_km2, other) in enumerate(ranked[:LONGEST_NEIGHBOUR_LIST], 1)
            if area_km2
        ]  # fmt: skip
    return rows


def plan_channels(
    job: Job,
    runner: Runner,
    channel_range: range,
    spacing: int | None,
    seed: int,
    findings: Findings,
) -> Proposal:
    stations = job.scenario.stations
    first = channel_range.start
    if any(station.ofdm for station in stations):
        findings.warn(
            "channels are separate carriers, so LTE and NR cells that get different ones no longer "
            "interfere at all; for physical cell identities use `covmap plan pci`"
        )
    job.scenario.refuse_override(["channel"])
    rasters = carrier_rasters(stations)
    nominal = _on_one_carrier(stations, rasters, findings)
    pairs = _co_site_pairs(nominal)
    spacing = _spacing(pairs, len(channel_range), spacing, findings)
    before = evaluate(job, runner)
    findings.warn_all(before.warnings)
    losses = before.losses.with_stations(nominal)
    co_channel, adjacent, handover = overlap_matrices(losses, runner, _weights, 3)

    locked = {
        n: s.channel - first for n, s in enumerate(stations) if s.locked and s.channel is not None
    }
    problem = ChannelProblem(
        co_channel=co_channel,
        adjacent=adjacent,
        co_site=pairs,
        spacing=spacing,
        locked=locked,
        channel_count=len(channel_range),
    )
    is_plan = all(n in locked or s.channel in channel_range for n, s in enumerate(stations))
    current = np.array([(s.channel or 0) - first for s in stations]) if is_plan else None
    with runner.progress.stage("Assigning channels"):
        solution = solve_channels(problem, seed, current)
    if clashes := problem.violations(solution):
        names = some(f"{stations[i].id} and {stations[j].id}" for i, j in clashes)
        raise InputError(
            f"cannot keep {names} {spacing} channels apart; unlock some, or raise --channels"
        )

    channels = (solution + first).tolist()
    changes: list[dict[str, Any]] = [{"channel": channel} for channel in channels]
    for number, (zero_mhz, step_mhz) in rasters.items():
        changes[number]["frequency_mhz"] = round(zero_mhz + step_mhz * channels[number], 6)
    edits = [Change(station.id, change) for station, change in zip(stations, changes, strict=True)]
    after = evaluate(Job(edited(job.scenario, edits)), runner)
    neighbours = Table(_neighbour_rows(handover, stations, channels), NEIGHBOUR_COLUMNS)
    return Proposal(edits, neighbours, before.statistics(), after.statistics(), neighbours)
