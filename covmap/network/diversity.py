"""What a band gains from stations other than a pixel's server: other receivers, and other sites."""

from collections.abc import Iterable

import numpy as np

from covmap.network.mast_window import MastWindow
from covmap.network.merge_kernels import Merged
from covmap.radio import fading

_SITES = 3  # further ones add under 0.011 to the probability


def find_best_uplink(windows: Iterable[MastWindow], merged: Merged) -> None:
    for window in windows:
        best_db = merged.best_uplink_db[window.in_tile.slices]
        off_aim_db = window.off_aim_db(merged)
        for number in window.mast.stations:
            margin_db = window.reception(number).uplink_margin_db - off_aim_db
            np.fmax(best_db, margin_db, out=best_db, where=margin_db > -np.inf)


def _keep_better(kept: np.ndarray, rival: np.ndarray) -> np.ndarray:
    """Both are planes of margin and deviations. Returns the worse one of each pixel."""
    wins = rival[0] > kept[0]
    worse = np.where(wins, kept, rival)
    np.copyto(kept, rival, where=wins)
    return worse


def _nobody(shape: tuple[int, ...]) -> np.ndarray:
    planes = np.zeros((3, *shape), np.float32)
    planes[0] = -np.inf
    return planes


def find_spare_of_any(sites: Iterable[Iterable[MastWindow]], merged: Merged) -> None:
    """A site counts once, by its best station, since its sectors share their shadowing."""
    shape = merged.server.shape
    ranks = [_nobody(shape) for _ in range(_SITES)]
    for windows in sites:
        site = _nobody(shape)
        for window in windows:
            for number in window.mast.stations:
                heard = window.reception(number)
                planes = heard.median_margin_db, window.outdoor_spread_db, heard.walls_spread_db
                _keep_better(
                    site[:, *window.in_tile.slices], np.stack(np.broadcast_arrays(*planes))
                )
        for kept in ranks:
            site = _keep_better(kept, site)
    has_choice = ranks[1][0] > -np.inf
    margins_db, outdoor_db, walls_db = np.stack([planes[:, has_choice] for planes in ranks], 1)
    merged.spare_of_any[has_choice] = fading.spare_of_any(margins_db, outdoor_db, walls_db[0])
