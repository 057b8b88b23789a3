"""The mast task: sweep the terrain once, and store the losses of each model that needs it."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from covmap.core import geo
from covmap.core.errors import InputError
from covmap.engine.tasks.cache import Workspace
from covmap.engine.tasks.entries import write_entry
from covmap.engine.tasks.executors import Threads
from covmap.engine.tasks.masts import Mast, Viewpoint
from covmap.inputs.geodata.terrain import GroundNotes, Terrain
from covmap.models import diffraction
from covmap.models.base import Link
from covmap.models.propagation import total_loss_db
from covmap.models.residuals import MastResiduals
from covmap.network import code_kernels as kernels
from covmap.network.path_codes import QUANTITIES, store_paths
from covmap.terrain.geometry import Need, PathGeometry
from covmap.terrain.ray_kernels import Fan
from covmap.terrain.survey import Origin
from covmap.terrain.sweep.fans import PixelFrame, joined, quadrant_fans, sweep

_JOINED_PIXELS = 400_000


@dataclass(frozen=True)
class MastWork:
    terrain: Terrain
    workspace: Workspace
    sweeps: list[dict[str, Mast]]  # masts with one viewpoint, by cache key
    threads: int = 1  # within one sweep


@dataclass(frozen=True)
class MastResult:
    note: dict[str, Any]
    reused: bool


def pixel_frame(viewpoint: Viewpoint) -> PixelFrame:
    disc = viewpoint.disc
    column, row = viewpoint.lattice.pixel(disc.lon, disc.lat, viewpoint.near_lon)
    local, lon_lat = disc.lattice()
    columns, rows = viewpoint.lattice.pixel(*lon_lat, viewpoint.near_lon)
    to_local, error_m = geo.fit_polynomial((columns - column, rows - row), local)
    pixel_m = min(viewpoint.lattice.cell_size_m(column, row))
    if not error_m < pixel_m / 2:
        raise InputError(
            f"grid.crs is too distorted within {disc.radius_m / 1000:g} km of {disc.lat:.4f}, "
            f"{disc.lon:.4f}; use `crs: auto`, or reduce radius_km"
        )
    mast_pixel = float(column - viewpoint.box.left), float(row - viewpoint.box.top)
    return PixelFrame(
        shape=viewpoint.box.shape,
        mast_pixel=mast_pixel,
        to_local=to_local,
        radius_m=disc.radius_m,
        pixel_m=pixel_m,
    )


def _store_fan(
    mast: Mast,
    local: MastResiduals | None,
    path: PathGeometry,
    fan: Fan,
    rim_m: float,
    codes: np.ndarray,
) -> None:
    propagation = mast.propagation
    case = propagation.case(
        path, Link(mast.frequency_mhz, mast.viewpoint.base_m, mast.viewpoint.mobile_m)
    )
    terms = propagation.terms(case)
    if local:
        terms["local"] = local.loss_db(fan.azimuth_deg, fan.distance_m)
    flags = propagation.range_flags(case).astype(np.uint16)
    flags |= path.line_of_sight * np.uint16(kernels.IN_SIGHT)
    flags |= (path.distance_m > rim_m) * np.uint16(kernels.ON_RIM)
    flags |= propagation.lacks_troposcatter(case) * np.uint16(kernels.BEYOND_HORIZON)
    flags |= propagation.lacks_buildings(case) * np.uint16(kernels.BEYOND_BUILDINGS)
    loss_db = total_loss_db(case, terms)
    np.copyto(loss_db, np.nan, where=np.isnan(path.ground_m))
    values = {
        kernels.LOSS: loss_db,
        kernels.AZIMUTH: fan.azimuth_deg,
        kernels.ELEVATION: propagation.elevation_deg(path),
        kernels.LG_DISTANCE: path.lg_distance_km,
        kernels.SPREAD: propagation.spread_db(case),
        kernels.FLAGS: flags,
    }
    if mast.quantities > kernels.FIRST_TERRAIN:
        layers = diffraction.terrain_layers(case)
        names = list(QUANTITIES)
        if propagation.has_interferer_loss:
            layers["interferer_excess_db"] = propagation.interferer_excess_db(case)
        layers["scattered_share"] = propagation.scattered_share(case)
        for quantity in range(kernels.FIRST_TERRAIN, mast.quantities):
            values[quantity] = layers.get(names[quantity], np.nan)
    store_paths(values, fan.pixel, codes)


def _compute(
    terrain: Terrain, masts: list[Mast], threads: Threads
) -> tuple[list[np.ndarray], GroundNotes]:
    viewpoint = masts[0].viewpoint
    notes = GroundNotes()
    frame = pixel_frame(viewpoint)
    needs = Need.NOTHING
    for mast in masts:
        needs |= mast.propagation.needs
        if mast.quantities > kernels.FIRST_TERRAIN:
            needs |= Need.DELTA_H | Need.MOBILE_EDGE
    results = [np.zeros((*frame.shape, mast.quantities), np.uint16) for mast in masts]

    corrections = [mast.propagation.residuals_around(viewpoint.disc) for mast in masts]

    def prepare(part: int) -> Any:
        if part < 0:
            return terrain.around(viewpoint.disc, viewpoint.roofs_m, notes)
        return quadrant_fans(frame, part)

    around, *quadrants = threads.each(prepare, range(-1, 4))

    def fill(fan: Fan) -> None:
        path = sweep(around, fan, viewpoint.base_m, viewpoint.mobile_m, needs)
        origin = Origin(around, viewpoint.disc.lat, viewpoint.base_m, needs)
        paths = {
            survey: path.with_survey(survey.of_fan(origin, fan, viewpoint.mobile_m))
            if survey
            else path
            for survey in {mast.propagation.survey for mast in masts}
        }
        with np.errstate(all="ignore"):  # paths without terrain hold zeros, and are discarded
            for mast, local, codes in zip(masts, corrections, results, strict=True):
                path = paths[mast.propagation.survey]
                _store_fan(mast, local, path, fan, frame.radius_m - frame.pixel_m, codes)

    fans = [fan for quadrant in quadrants for fan in quadrant]
    if (
        threads.workers == 1
        and len(fans) > 1
        and sum(fan.pixel.size for fan in fans) <= _JOINED_PIXELS
    ):
        fans = [joined(fans)]  # longer numpy calls: other masts' threads wait less for the GIL
    list(threads.each(fill, fans))
    return results, notes


def run_mast_task(work: MastWork, number: int) -> dict[str, MastResult]:
    workspace = work.workspace
    wanted = work.sweeps[number]
    results = {key: MastResult(note, True) for key in wanted if (note := workspace.reuse(key))}
    if missing := [key for key in wanted if key not in results]:
        arrays, notes = _compute(
            work.terrain, [wanted[key] for key in missing], Threads(work.threads)
        )
        for key, codes in zip(missing, arrays, strict=True):
            write_entry(workspace.path(key), codes, asdict(notes), workspace.store is not None)
            workspace.share(key)
            results[key] = MastResult(asdict(notes), False)
    return results
