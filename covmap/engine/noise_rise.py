"""Each LTE and NR cell's uplink noise rise, from the users of the other cells."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from covmap.core.numbers import from_db, lg
from covmap.core.progress import Progress
from covmap.engine.job import Job
from covmap.engine.runner import Runner
from covmap.engine.tasks.users_task import Users, users_task
from covmap.network.station import Station
from covmap.radio.uplink import block_noise_dbm

_TILE_PIXELS = 256


def _received_mw_per_khz(parts: list[Users], loads: np.ndarray) -> np.ndarray:
    """Each cell sends as its mean user does, by people if it has any, for its load's share of time."""
    amounts = np.zeros((2, loads.size))
    for users in parts:
        amounts[:, users.cells] += users.amounts
    amounts[0, amounts[1] > 0] = 0
    weights = loads / np.where(amounts > 0, amounts, np.inf)
    received = np.zeros(loads.size)
    for users in parts:
        received[users.receivers] += (users.received_mw_per_khz * weights[:, users.cells]).sum(
            (1, 2)
        )
    return received


def _sample_users(job: Job, runner: Runner) -> list[Users]:
    runner.compute_masts(job)
    losses = replace(runner.losses_of(job), people=runner.people_of(job), tile_pixels=_TILE_PIXELS)
    return [
        users for part in runner.executor.map(users_task, losses, losses.tiles) for users in part
    ]


def with_noise_rise(
    stations: Sequence[Station], users: Job | None, runner: Runner
) -> list[Station]:
    """The stations, which have their loads, with a rise for each cell that was not given one."""
    numbers = [number for number, station in enumerate(stations) if station.ofdm]
    received = np.zeros(len(numbers))
    if users:
        with runner.progress.stage("Uplink noise rise"):
            parts = _sample_users(users, replace(runner, progress=Progress()))
        received = _received_mw_per_khz(parts, np.array([stations[n].load for n in numbers]))
    noise_mw_per_khz = from_db(block_noise_dbm(1.0))
    rises_db = (10 * lg(1 + received / noise_mw_per_khz)).round(2).tolist()
    risen = list(stations)
    for number, rise_db in zip(numbers, rises_db, strict=True):
        if stations[number].budget.noise_rise_db is None:
            risen[number] = stations[number].with_noise_rise(rise_db)
    return risen
