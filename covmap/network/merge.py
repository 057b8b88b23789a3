"""From the masts that reach one tile to a band's best server, runner-up and interference."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np

from covmap.core.grid import Box
from covmap.network.diversity import find_best_uplink, find_spare_of_any
from covmap.network.interference import Interference, Unwanted
from covmap.network.mast_window import Heard, MastLosses, MastWindow, weakened
from covmap.network.merge_kernels import Merged, compete, keep_paths
from covmap.network.network import NO_SERVER, Network, sites_of

_KEPT_LEVELS_BYTES = 80 * 2**20  # beyond this, levels are computed twice instead of kept
_MOST_STATIONS_HEARD = 255  # of one mast at a time


def _keep_servers_paths(
    network: Network, masts: Sequence[MastLosses], tile: Box, merged: Merged
) -> None:
    if len(masts) == 1:  # what lies in a pixel without a server means nothing
        window = MastWindow(masts[0], tile, network, None)
        merged.codes[window.in_tile.slices] = window.codes[window.in_mast.slices]
        return
    mast_of = np.full(len(network.stations) + 1, len(masts), np.int32)
    for index, mast in enumerate(masts):
        mast_of[list(mast.stations)] = index
    serving = mast_of[merged.server]
    for index in np.flatnonzero(np.bincount(serving.ravel())[: len(masts)]).tolist():
        window = MastWindow(masts[index], tile, network, None)
        keep_paths(window.codes, window.in_mast, window.in_tile, index, serving, merged.codes)


def unserved(shape: tuple[int, int], quantities: int) -> Merged:
    return Merged(
        signal_dbm=np.full(shape, -np.inf, np.float32),
        second_dbm=np.full(shape, -np.inf, np.float32),
        server=np.full(shape, NO_SERVER, np.int32),
        second_server=np.full(shape, NO_SERVER, np.int32),
        server_count=np.zeros(shape, np.int32),
        codes=np.zeros((*shape, quantities), np.uint16),
        seen=np.zeros(shape, np.uint8),
        best_uplink_db=np.full(shape, np.nan, np.float32),
        spare_of_any=np.full(shape, np.nan, np.float32),
    )


def _chosen(masts: Sequence[MastLosses], keep: Callable[[int], Any]) -> list[MastLosses]:
    chosen = []
    for mast in masts:
        numbers = tuple(filter(keep, mast.stations))
        for start in range(0, len(numbers), _MOST_STATIONS_HEARD):
            chosen.append(replace(mast, stations=numbers[start : start + _MOST_STATIONS_HEARD]))
    return chosen


def _by_site(network: Network, masts: Sequence[MastLosses]) -> list[list[MastLosses]]:
    sites: dict[Hashable, list[MastLosses]] = {}
    for mast in masts:
        for site, places in sites_of([network.stations[n] for n in mast.stations]).items():
            numbers = tuple(mast.stations[place] for place in places)
            sites.setdefault(site, []).append(replace(mast, stations=numbers))
    return list(sites.values())


def merge(
    network: Network,
    band: str,
    masts: Sequence[MastLosses],
    tile: Box,
    quantities: int,
    window_of: Callable[[MastLosses], MastWindow],
    hear: Callable[[MastLosses], Heard],
    interference_at: Callable[[str, np.ndarray], Interference],
) -> tuple[Merged, Unwanted] | None:
    """None if no station of the band reaches the tile.

    Two passes: interference depends on the channel of the winner, known only after the first.
    `interference_at` gives what gathers it, for the band and its servers.
    """
    stations = network.stations
    receivers = _chosen(masts, lambda n: stations[n].band == band)
    if not receivers:
        return None
    own = _chosen(receivers, lambda n: not stations[n].receive_only)
    merged = unserved(tile.shape, quantities)
    kept: list[Heard | None] = []
    room_bytes = _KEPT_LEVELS_BYTES
    for mast in own:
        heard = hear(mast)
        for number, codes in zip(mast.stations, heard.wanted, strict=True):
            compete(codes, number, stations[number].budget.broadcast_loss_db, heard.reach, merged)
        merged.seen[heard.reach.in_tile.slices] |= heard.seen
        merged.server_count[heard.reach.in_tile.slices] += heard.covering
        room_bytes -= heard.nbytes
        kept.append(heard if room_bytes >= 0 else None)
    _keep_servers_paths(network, own, tile, merged)
    if band in network.voting_bands:
        find_best_uplink(map(window_of, receivers), merged)
    if network.criteria.servers == "any":
        find_spare_of_any((map(window_of, site) for site in _by_site(network, own)), merged)

    interference = interference_at(band, merged.server)
    interferes = network.interferers(band)
    foreign = _chosen(masts, lambda n: stations[n].band != band and interferes[n])
    is_aimed = stations[0].budget.mobile.beamwidth_deg is not None
    if sum(len(mast.stations) for mast in own + foreign) > 1:
        for mast, earlier in zip_longest(own + foreign, kept):
            heard = earlier or hear(mast)
            levels = heard.unwanted
            if is_aimed:
                window = window_of(mast)
                off_aim_db = np.asarray(window.off_aim_db(merged))
                levels = weakened(levels, off_aim_db[heard.reach.in_tile.within(window.in_tile)])
            for number, codes in zip(mast.stations, levels, strict=True):
                interference.add(number, codes, heard.reach)
    return merged, interference.sums
