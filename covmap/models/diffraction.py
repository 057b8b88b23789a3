"""Losses over obstacles. ν is the Fresnel parameter, positive when the path is blocked."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from covmap.core.numbers import Values, flat32, lg, ramp, through
from covmap.models.base import Case, Diffraction, Link
from covmap.models.diffraction_kernels import add_bullington_db, fill_knife_edge_db
from covmap.terrain.flat import flat_reference, on_flat_ground
from covmap.terrain.geometry import Need

CLEAR_NU = -0.78  # below this an obstacle costs nothing

NEEDS: dict[Diffraction, Need] = {
    "none": Need.NOTHING,
    "bullington": Need.NOTHING,
    "knife_edge": Need.WORST_EDGE,
    "epstein_peterson": Need.THREE_EDGES,
    "deygout": Need.THREE_EDGES,
}


def knife_edge_db(nu: Values) -> Values:
    """J(ν) = 6.9 + 20 lg(√((ν − 0.1)² + 1) + ν − 0.1), from ITU-R P.526.

    >>> round(float(knife_edge_db(0.0)), 1)
    6.0
    """
    return through(fill_knife_edge_db, flat32(nu), like=nu)


def lee_knife_edge_db(nu: Values) -> Values:
    """Lee's piecewise fit to the Fresnel integral.

    As published it steps by 0.3 dB at ν = 1 and 0.8 dB at 2.4, which would draw contours on a map;
    here the pieces are blended over ±0.1. Its gain of up to 1 dB near ν = −1 is left out.

    >>> round(float(lee_knife_edge_db(3.0)), 1)
    22.5
    """
    clear = np.minimum(0.5 - 0.62 * nu, 1)
    field = np.where(nu <= 0, clear, 0.5 * np.exp(-0.95 * np.clip(nu, 0, 2)))
    middle = 0.4 - np.sqrt(0.1184 - (0.38 - 0.1 * np.clip(nu, 0.9, 2.5)) ** 2)
    field = field + (middle - field) * ramp(nu, 0.9, 1.1)
    far = ramp(nu, 2.3, 2.5)
    return -20 * lg(field * (1 - far) + far * 0.225 / np.maximum(nu, 2.3))


def bullington_loss_db(nu: Values, distance_km: Values) -> Values:
    """J + (1 − exp(−J/6)) (10 + 0.02 d)."""
    if np.shape(nu) != np.shape(distance_km):
        nu, distance_km = map(np.array, np.broadcast_arrays(nu, distance_km))
    loss_db = flat32(knife_edge_db(nu))
    add_bullington_db(flat32(distance_km), loss_db)
    return loss_db.reshape(np.shape(nu))[()]


def _bullington_db(case: Case, edge: np.ndarray) -> Values:
    return bullington_loss_db(case.nu(edge), case.path.distance_km)


def bullington_db(case: Case) -> Values:
    """Bullington's loss, for the one edge where the horizon rays cross."""
    return _bullington_db(case, case.path.bullington_edge)


def worst_edge_db(case: Case) -> Values:
    """J(ν) of the one obstacle that reaches farthest into the Fresnel zone."""
    return knife_edge_db(case.nu(case.path.worst_edge))


def _side_edges_db(case: Case) -> Values:
    path = case.path
    return knife_edge_db(case.nu(path.edge_before)) + knife_edge_db(case.nu(path.edge_after))


def deygout_db(case: Case) -> Values:
    """Three edges, as in ITU-R P.452-14: Jp + (1 − exp(−Jp/6)) (Jt + Jr + 10 + 0.04 d)."""
    main_db = worst_edge_db(case)
    rest_db = _side_edges_db(case) + 10 + 0.04 * case.path.distance_km
    return main_db + (1 - np.exp(main_db * (-1 / 6))) * rest_db


def epstein_peterson_db(case: Case) -> Values:
    """Three edges, each between its neighbours; at least the worst edge alone.

    Every sample on a rounded hilltop is an edge of 6 dB, so counting them all would diverge. The
    side edges fade in with the main one, which keeps a clear path free of loss.
    """
    main_db = worst_edge_db(case)
    sides_db = np.minimum(main_db * (1 / 6), 1.0) * _side_edges_db(case)
    return np.maximum(knife_edge_db(case.nu(case.path.edge_between)) + sides_db, main_db)


METHODS: dict[Diffraction, Callable[[Case], Values]] = {
    "bullington": bullington_db,
    "knife_edge": worst_edge_db,
    "epstein_peterson": epstein_peterson_db,
    "deygout": deygout_db,
}


@lru_cache(maxsize=256)
def _flat_ground_db(method: Callable[[Case], Values], link: Link) -> np.ndarray:
    return method(Case(flat_reference(link.base_m, link.mobile_m), link))


def _flat_to_roofs_db(method: Callable[[Case], Values], case: Case) -> np.ndarray:
    """A method's loss over flat ground, up to where each path's diffraction ends."""
    path, link = case.path, case.link
    ends_m = np.maximum(path.roofs_m or 0.0, link.mobile_m, dtype=float).reshape(-1)
    heights_m, kind = np.unique(ends_m if path.has_cover else ends_m[:1], return_inverse=True)
    tables = [_flat_ground_db(method, replace(link, mobile_m=h)) for h in heights_m.tolist()]
    if len(tables) == 1:
        return on_flat_ground(path, tables[0])
    return on_flat_ground(path, np.array(tables), kind[case.class_index])


def excess_db(method: Callable[[Case], Values], case: Case) -> Values:
    """A method's loss beyond what it gives on flat ground, which empirical medians contain."""
    if method not in case.remembered:
        flat_db = _flat_to_roofs_db(method, case)
        case.remembered[method] = np.maximum(method(case) - flat_db, 0.0)
    return case.remembered[method]


def excess_to_mobile_db(case: Case) -> Values:
    """Bullington's excess on the path to the mobile itself, whatever the roof level."""
    if not case.path.roofs_m:
        return excess_db(bullington_db, case)
    flat_db = on_flat_ground(case.path, _flat_ground_db(bullington_db, case.link))
    return np.maximum(_bullington_db(case, case.path.mobile_edge) - flat_db, 0.0)


def terrain_layers(case: Case) -> dict[str, Values]:
    """The parameters of a path that maps and point predictions report, whatever the model."""
    path = case.path
    layers = {
        "delta_h_m": path.delta_h_m,
        "slope_mrad": path.slope_mrad,
        "effective_height_m": path.effective_height_m,
        "water_fraction": path.water_fraction,
        "diffraction_db": excess_to_mobile_db(case),
    }
    if path.building_depth_m is not None:
        layers["building_depth_m"] = path.building_depth_m
    return layers
