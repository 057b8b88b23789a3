"""A transmitter as covmap understood it."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from covmap.core.geo import Disc
from covmap.models.base import Link
from covmap.models.propagation import Propagation
from covmap.radio.antenna import Antenna, Directions, left_by_scattering
from covmap.radio.budget import Budget
from covmap.radio.ofdm import Ofdm, throughput_mbps
from covmap.radio.spectrum import Carrier
from covmap.radio.standards import STANDARDS, Standard
from covmap.radio.units import noise_dbm

_OFDM_FIELDS = ("subcarrier_khz", "resource_blocks", "mimo_layers", "tdd_share", "beam_columns")


@dataclass(frozen=True, slots=True)
class Station:
    """Two are equal if they give the same map, so a field must be marked if it has no part in that."""

    id: str
    site: str | None
    lat: float
    lon: float
    height_m: float  # above the ground
    frequency_mhz: float
    bandwidth_mhz: float
    channel: int | None
    radius_km: float
    budget: Budget
    antenna: Antenna | None  # None radiates equally in all directions
    propagation: Propagation
    standard_key: str | None = None
    band: str = ""
    ofdm: Ofdm | None = None
    pci: int | None = None
    load: float = 1.0
    min_sinr_db: float = 9.0
    duplex_mhz: float | None = None
    receive_only: bool = False  # its power is nominal, and serves only to find its coupling loss
    ground_m: float = math.nan
    offset_db: float = 0.0  # added to its path losses by a calibration
    prach_root: int | None = field(default=None, compare=False)
    panel: str | None = field(default=None, compare=False)
    locked: bool = field(default=False, compare=False)
    cost: float = field(default=1.0, compare=False)
    place: str = field(default="", compare=False)  # file and line, for messages
    given: dict[str, Any] = field(default_factory=dict, compare=False)  # its own fields
    extra: dict[str, str] = field(default_factory=dict, compare=False)  # the user's own columns

    def __hash__(self) -> int:
        return hash((self.id, self.lat, self.lon))  # all its fields would take long

    @property
    def standard(self) -> Standard | None:
        return STANDARDS[self.standard_key] if self.standard_key else None

    @property
    def carrier(self) -> Carrier:
        channel = math.nan if self.channel is None else self.channel
        return Carrier(self.frequency_mhz, self.bandwidth_mhz, channel)

    @property
    def link(self) -> Link:
        return Link(self.frequency_mhz, self.height_m, self.budget.mobile.height_m)

    @property
    def ground_key(self) -> tuple[Disc, float, tuple[float, ...]]:
        """Equal for stations whose paths to any point have the same geometry."""
        return self.disc, self.height_m, self.propagation.roofs_m

    @property
    def disc(self) -> Disc:
        return Disc(self.lat, self.lon, self.radius_km * 1000)

    @property
    def site_key(self) -> str | tuple[float, float]:
        """Equal for the stations of one site: its name, or else its position."""
        return self.site or (self.lat, self.lon)

    @property
    def lossless_dbm(self) -> float:
        """The level in the main beam, before the loss of the path that its mast's stations share."""
        return self.budget.lossless_signal_dbm - self.offset_db

    @property
    def rsrp_offset_db(self) -> float | None:
        """From the whole carrier's level to RSRP; None unless it is LTE or NR."""
        return self.ofdm.per_subcarrier_db - self.budget.broadcast_loss_db if self.ofdm else None

    @property
    def is_lora(self) -> bool:
        return self.standard is not None and self.standard.is_lora

    @property
    def sending_share(self) -> float:
        """Of its power. LTE's reference signals go on without any load."""
        idle = self.ofdm.reference_share if self.ofdm and self.standard_key == "lte" else 0.0
        return self.load + idle * (1 - self.load)

    @property
    def isolation_db(self) -> float:
        return self.ofdm.isolation_db if self.ofdm else 0.0

    def with_noise_rise(self, noise_rise_db: float | None) -> "Station":
        return replace(self, budget=replace(self.budget, noise_rise_db=noise_rise_db))

    @property
    def noise_dbm(self) -> float:
        return noise_dbm(self.bandwidth_mhz, self.budget.mobile.noise_figure_db)

    @property
    def azimuth_deg(self) -> float | None:
        """Where the antenna points; None if it has no preferred direction."""
        if self.antenna is None or self.antenna.pattern.is_omnidirectional:
            return None
        return self.antenna.azimuth_deg

    @property
    def peak_mbps(self) -> float:
        """Whatever the SINR; 0 unless it is LTE or NR."""
        return float(self.throughput_mbps(100.0)) if self.ofdm else 0.0

    def throughput_mbps(self, sinr_db: Any) -> Any:
        assert self.ofdm is not None
        ofdm = self.ofdm
        return throughput_mbps(
            sinr_db, self.bandwidth_mhz * ofdm.tdd_share, ofdm.peak_bits_per_hz, ofdm.mimo_layers
        )

    def antenna_loss_db(self, directions: Directions, scattered_share: Any = 0.0) -> Any:
        if self.antenna is None:
            return 0.0
        loss_db = self.antenna.attenuation_db(directions, self.propagation.tuning.antenna_weights)
        if not np.any(scattered_share):
            return loss_db
        return loss_db * left_by_scattering(
            self.antenna.attenuation_db(directions), scattered_share
        )

    def describe(self) -> dict[str, Any]:
        """Every value in force, for the summary, the map and the GeoPackage."""
        budget = self.budget
        mobile = self.budget.mobile
        antenna = self.antenna
        values = {
            "id": self.id,
            "site": self.site,
            "lat": self.lat,
            "lon": self.lon,
            "ground_m": round(self.ground_m, 1),
            "height_m": self.height_m,
            "frequency_mhz": self.frequency_mhz,
            "bandwidth_mhz": self.bandwidth_mhz,
            "duplex_mhz": self.duplex_mhz,
            "channel": self.channel,
            "eirp_dbm": None if self.receive_only else budget.eirp_dbm,
            "power_dbm": None if self.receive_only else budget.power_dbm,
            "gain_dbi": budget.gain_dbi,
            "pattern": antenna.pattern.name if antenna else "isotropic",
            "azimuth_deg": self.azimuth_deg,
            "downtilt_deg": antenna.downtilt_deg if antenna else 0.0,
            "electrical_tilt_deg": antenna.pattern.peak_down_deg if antenna else 0.0,
            "panel": self.panel,
            "radius_km": self.radius_km,
            "model": self.propagation.name,
            "environment": self.propagation.options.environment,
            "standard": self.standard_key,
            "band": self.band,
            "pci": self.pci,
            "prach_root": self.prach_root,
            "load": self.load,
            "min_sinr_db": self.min_sinr_db,
            **{name: self.ofdm and getattr(self.ofdm, name) for name in _OFDM_FIELDS},
            "broadcast_loss_db": self.ofdm and budget.broadcast_loss_db,
            "noise_rise_db": budget.noise_rise_db,
            "receive_only": self.receive_only,
            "feeder_loss_db": budget.feeder_loss_db,
            "duplexer_loss_db": budget.duplexer_loss_db,
            "combiner_loss_db": budget.combiner_loss_db,
            "loss_db": budget.loss_db,
            "lna_gain_db": budget.lna_gain_db,
            "base_sensitivity_dbm": budget.base_sensitivity_dbm,
            "mobile_power_dbm": mobile.power_dbm,
            "mobile_sensitivity_dbm": mobile.sensitivity_dbm,
            "body_loss_db": mobile.body_loss_db,
            "penetration_loss_db": mobile.penetration_loss_db,
        }
        return {k: round(v, 9) if isinstance(v, float) else v for k, v in values.items()}
