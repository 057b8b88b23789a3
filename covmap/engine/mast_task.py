"""The mast task: sweep the terrain once, and store the losses of each model that needs it."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from covmap.core import geo
from covmap.core.errors import InputError
from covmap.engine.cache import Workspace
from covmap.engine.entries import write_entry
from covmap.engine.executors import Threads
from covmap.engine.masts import Mast, View
from covmap.inputs.geodata.terrain import GroundNotes, Land
from covmap.models import diffraction
from covmap.models.base import Link
from covmap.models.propagation import total_loss_db
from covmap.network import plane_kernels as planes
from covmap.network.planes import SCALES, plane_count
from covmap.terrain.geometry import Need, PathGeometry
from covmap.terrain.sweep import Fan, PixelFrame, joined, quadrant_fans, sweep

_FANS_JOINED = 4


@dataclass(frozen=True)
class MastJob:
    land: Land
    workspace: Workspace
    sweeps: list[dict[str, Mast]]  # masts with one view, by cache key
    threads: int = 1  # within one sweep


@dataclass(frozen=True)
class MastResult:
    note: dict[str, Any]
    reused: bool


def pixel_frame(view: View) -> PixelFrame:
    disc = view.disc
    column, row = view.lattice.pixel(disc.lon, disc.lat, view.near_lon)
    local, lon_lat = disc.lattice()
    columns, rows = view.lattice.pixel(*lon_lat, view.near_lon)
    to_local, error_m = geo.fit_polynomial((columns - column, rows - row), local)
    pixel_m = min(view.lattice.cell_size_m(column, row))
    if not error_m < pixel_m / 2:
        raise InputError(
            f"grid.crs is too distorted within {disc.radius_m / 1000:g} km of {disc.lat:.4f}, "
            f"{disc.lon:.4f}; use `crs: auto`, or reduce radius_km"
        )
    mast_pixel = float(column - view.box.left), float(row - view.box.top)
    return PixelFrame(view.box.shape, mast_pixel, to_local, disc.radius_m, pixel_m)


def _store_fan(mast: Mast, path: PathGeometry, fan: Fan, rim_m: float, codes: np.ndarray) -> None:
    propagation = mast.propagation
    case = propagation.case(path, Link(mast.frequency_mhz, mast.view.base_m, mast.view.mobile_m))
    terms = propagation.terms(case)
    flags = propagation.range_flags(case)
    flags |= path.line_of_sight.view(np.uint8) * np.uint8(planes.IN_SIGHT)
    flags |= (path.distance_m > rim_m).view(np.uint8) * np.uint8(planes.ON_RIM)
    values = np.empty((codes.shape[2], fan.index.size), np.float32)
    values[planes.LOSS] = total_loss_db(case, terms) + 0 * path.ground_m  # NaN without terrain
    values[planes.AZIMUTH] = fan.azimuth_deg
    values[planes.ELEVATION] = propagation.elevation_deg(path)
    values[planes.LG_DISTANCE] = path.lg_distance_km
    values[planes.SPREAD] = propagation.spread_db(case)
    values[planes.FLAGS] = flags
    if mast.with_terrain:
        for plane, layer in enumerate(
            diffraction.terrain_layers(case).values(), planes.FIRST_TERRAIN
        ):
            values[plane] = layer
    planes.encode(values, SCALES, fan.index, codes.reshape(-1, codes.shape[2]))


def _compute(
    land: Land, masts: list[Mast], threads: Threads
) -> tuple[list[np.ndarray], GroundNotes]:
    view, notes = masts[0].view, GroundNotes()
    frame = pixel_frame(view)
    needs = Need.NOTHING
    for mast in masts:
        needs |= mast.propagation.needs | (Need.DELTA_H if mast.with_terrain else Need.NOTHING)
    results = [
        np.zeros((*frame.shape, plane_count(mast.with_terrain)), np.uint16) for mast in masts
    ]

    def prepare(part: int) -> Any:
        return land.ground(view.disc, notes) if part < 0 else quadrant_fans(frame, part)

    ground, *quadrants = threads.each(prepare, range(-1, 4))

    def fill(fan: Fan) -> None:
        path = sweep(ground, fan, view.base_m, view.mobile_m, needs)
        with np.errstate(all="ignore"):  # paths without terrain hold zeros, and are discarded
            for mast, codes in zip(masts, results, strict=True):
                _store_fan(mast, path, fan, frame.radius_m - frame.pixel_m, codes)

    fans = [fan for quadrant in quadrants for fan in quadrant]
    if threads.workers == 1 and 1 < len(fans) <= _FANS_JOINED:
        fans = [
            joined(fans)
        ]  # fewer, longer numpy calls: other masts' threads wait less for the GIL
    list(threads.each(fill, fans))
    return results, notes


def run_mast_task(job: MastJob, number: int) -> dict[str, MastResult]:
    workspace, wanted = job.workspace, job.sweeps[number]
    results = {key: MastResult(note, True) for key in wanted if (note := workspace.reuse(key))}
    if missing := [key for key in wanted if key not in results]:
        arrays, notes = _compute(job.land, [wanted[key] for key in missing], Threads(job.threads))
        for key, codes in zip(missing, arrays, strict=True):
            write_entry(workspace.path(key), codes, asdict(notes), workspace.store is not None)
            workspace.share(key)
            results[key] = MastResult(asdict(notes), False)
    return results
