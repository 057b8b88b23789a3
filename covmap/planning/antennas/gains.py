"""What a plan changes on the ground that was covered before it."""

import numpy as np

from covmap.core.grid import Box
from covmap.engine.runner import Runner
from covmap.engine.tasks.tile_task import PathLosses


def gain_task(both: tuple[PathLosses, PathLosses], tile: Box) -> dict[str, np.ndarray]:
    """For each band, a row by area and one by people: the amount, and the dB and Mbit/s gained."""
    before, after = both
    old_services, new_services = before.services(tile), after.services(tile)
    people = before.people.read(tile) if before.people else np.zeros(tile.shape)
    sums = {}
    for band, old in old_services.items():
        new = new_services[band]
        at = old.covered
        with np.errstate(all="ignore"):  # in pixels without a server
            sinr_db = (new.sinr_db - old.sinr_db)[at]
            mbps = np.nan_to_num((new.throughput_mbps - old.throughput_mbps)[at])
        weights = np.full(sinr_db.size, before.grid.pixel_area_km2(tile)), people[at]
        sums[band] = np.array([[w.sum(), (w * sinr_db).sum(), (w * mbps).sum()] for w in weights])
    return sums


def gains_where_covered(
    before: PathLosses, after: PathLosses, runner: Runner
) -> dict[str, dict[str, float | None]]:
    """Mean gains by band. Both must have the same masts and the same map."""
    sums = {band: np.zeros((2, 3)) for band in before.network.bands}
    for part in runner.map("Measuring the gain", gain_task, (before, after), before.tiles):
        for band, amounts in part.items():
            sums[band] += amounts
    gains: dict[str, dict[str, float | None]] = {band: {} for band in sums}
    for band, rows in sums.items():
        prefixes = ("", "people_") if before.people else ("",)
        for prefix, (whole, sinr_db, mbps) in zip(prefixes, rows.tolist(), strict=False):
            gains[band][f"{prefix}sinr_gain_db"] = round(sinr_db / whole, 3) if whole else None
            if "ofdm" in before.network.band_features[band]:
                gains[band][f"{prefix}throughput_gain_mbps"] = (
                    round(mbps / whole, 3) if whole else None
                )
    return gains
