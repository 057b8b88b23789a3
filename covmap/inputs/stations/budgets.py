"""A station's link budget, from its fields and the config's receiver."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from covmap.core.errors import InputError
from covmap.inputs.config.schema import Receiver
from covmap.radio.budget import PENETRATION_LOSS_DB, Budget, Mobile
from covmap.radio.building_entry import entry_loss_db, entry_spread_db
from covmap.radio.ofdm import Ofdm
from covmap.radio.standards import STANDARDS
from covmap.radio.units import DIPOLE_GAIN_DBI, microvolts_to_dbm, watts_to_dbm

Values = dict[str, Any]
AGREEMENT_DB = 0.25  # between two ways of giving one value; spreadsheets round
_NOMINAL_EIRP_DBM = 40.0


def _agreed(ways: dict[str, float], what: str) -> float:
    """The one value that several fields give."""
    if max(ways.values()) - min(ways.values()) > AGREEMENT_DB:
        shown = ", ".join(f"{name} gives {value:.1f}" for name, value in ways.items())
        raise InputError(f"contradictory {what}: {shown}; keep one")
    return next(iter(ways.values()))


def _ways(values: Values, **conversions: Callable[[float], float]) -> dict[str, float]:
    return {name: convert(values[name]) for name, convert in conversions.items() if name in values}


def mobile_for(
    receiver: Receiver, standard: str | None, frequency_mhz: float, change_db: float
) -> Mobile:
    """`change_db` moves a preset's sensitivity."""
    preset = dict(STANDARDS[standard].receiver) if standard else {}
    if preset:
        preset["sensitivity_dbm"] += change_db
    own_keys = {"location", "sensitivity_uv", "building_type"}
    given = receiver.model_dump(exclude=own_keys, exclude_none=True)
    if receiver.sensitivity_uv is not None:
        given["sensitivity_dbm"] = microvolts_to_dbm(receiver.sensitivity_uv)
    kind = receiver.building_type or "traditional"
    usual = {
        "penetration_loss_db": PENETRATION_LOSS_DB[receiver.location],
        "entry_loss_db": entry_loss_db(frequency_mhz, kind),
        "entry_spread_db": entry_spread_db(frequency_mhz, kind),
    }
    mobile = Mobile(**(usual | preset | given))
    if receiver.location != "indoor":
        return mobile
    if receiver.building_type and receiver.penetration_loss_db is None:
        return mobile.indoors
    # Indoors everywhere, at a fixed loss: a footprint adds nothing to it.
    return replace(mobile, entry_loss_db=mobile.penetration_loss_db, entry_spread_db=0.0)


def budget_of(values: Values, height_m: float, mobile: Mobile, ofdm: Ofdm | None) -> Budget:
    if "rs_power_dbm" in values and ofdm is None:
        raise InputError("rs_power_dbm needs `standard: lte` or `nr`; give that, or power_dbm")
    subcarriers_db = -ofdm.per_subcarrier_db if ofdm else 0.0
    gains = _ways(values, gain_dbi=float, gain_dbd=lambda gain: gain + DIPOLE_GAIN_DBI)
    length_m = values.get("feeder_length_m", height_m)
    feeders = _ways(values, feeder_loss_db=float, feeder_db_per_100m=lambda db: db * length_m / 100)
    sensitivities = _ways(values, base_sensitivity_dbm=float, base_sensitivity_uv=microvolts_to_dbm)
    names = ("duplexer_loss_db", "combiner_loss_db", "loss_db", "lna_gain_db")
    budget = Budget(
        0.0,
        mobile,
        _agreed(gains, "gains in dBi") if gains else 0.0,
        _agreed(feeders, "feeder losses") if feeders else 0.0,
        base_sensitivity_dbm=_agreed(sensitivities, "sensitivities") if sensitivities else None,
        broadcast_loss_db=float(values.get("broadcast_loss_db", 0)) if ofdm else 0.0,
        noise_rise_db=values.get("noise_rise_db"),
        **{name: values.get(name, 0.0) for name in names},
    )
    if values.get("receive_only"):
        return replace(budget, eirp_dbm=_NOMINAL_EIRP_DBM)
    net_gain_db = -budget.power_dbm
    eirps = _ways(
        values,
        eirp_dbm=float,
        erp_w=lambda watts: watts_to_dbm(watts) + DIPOLE_GAIN_DBI,
        power_dbm=lambda power: power + net_gain_db,
        power_w=lambda watts: watts_to_dbm(watts) + net_gain_db,
        rs_power_dbm=lambda power: power + subcarriers_db + net_gain_db,
    )
    return replace(budget, eirp_dbm=_agreed(eirps, "powers, as EIRP in dBm"))
